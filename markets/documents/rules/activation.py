"""Activation documents: orders, heartbeats and the responses to both (Art. 59(1)(b), 64-66 and 68(3))."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from markets.activation.energy.rules.profiles import Process
from markets.documents.rules.codes import (
    DIRECTION_CODES,
    DIRECTIONS,
    EIC_SCHEME,
    IEC,
    MFRR_D_REASON,
    NORDIC_MARKET_AREA,
    NORWAY,
    NORWEGIAN_SCHEME,
    Purpose,
    Role,
)
from markets.documents.rules.elements import (
    ID_LENGTH,
    TEXT_LENGTH,
    Element,
    Fields,
    add,
    add_interval,
    add_point,
    add_reason,
    serialise,
)
from markets.documents.rules.header import Document, Envelope, Party, add_party, begin, read_header, read_revision
from portal.rules.markettime import QUARTER, Period, floor
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Direction
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.zones import EIC, ZONE_BY_EIC

ROOT = "Activation_MarketDocument"
NAMESPACE = IEC + "451-7:activationdocument:6:2"
HEARTBEAT = "ACTIVATION_HEARTBEAT"

_RESPONSE, _DEACTIVATION = "A41", "Z38"
_ORDERED, _ACTIVATED, _UNAVAILABLE = "A10", "A07", "A11"
# mFRR-D has a type of its own, Z43, which the published code list lacks. So it goes as direct, with reason Z74.
TYPES = {
    Process.SCHEDULED: "A39",
    Process.DIRECT: "A40",
    Process.FASTER: "Z37",
    Process.PERIOD_SHIFT: "Z40",
    Process.DISTURBANCE: "A40",
}
_KNOWN_TYPES = {code: code for code in (*TYPES.values(), _RESPONSE, _DEACTIVATION, "Z43", "Z44")}


@dataclass(frozen=True, slots=True, kw_only=True)
class OrderLine:
    """One bid in an order."""

    ref: str
    zone: str  # empty in a heartbeat
    station_group: str
    direction: Direction
    period: Period  # the block
    mw: Decimal
    purpose: Purpose | None = Purpose.BALANCING


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """A provider's word on one bid of an order."""

    ref: str
    confirmed: bool
    mw: Decimal | None  # as echoed
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Order(Document):
    """An order or a heartbeat, as a provider reads it."""

    order_id: str
    order_revision: int
    period: Period
    lines: tuple[OrderLine, ...]


@dataclass(frozen=True, kw_only=True)
class Response(Document):
    """Match it on `order_id` and `order_revision`: its own id may repeat the order's."""

    order_id: str
    order_revision: int
    answers: tuple[Answer, ...]


def write_order(
    envelope: Envelope,
    *,
    order_id: str,
    process: Process,
    lines: Sequence[OrderLine],
    revision: int = 1,
    deactivates: bool = False,
) -> bytes:
    """An early deactivation is the order again, with a higher `revision` and lines that end sooner."""
    first = floor(min(line.period.start for line in lines), QUARTER)
    quarters = 1 if process in (Process.SCHEDULED, Process.PERIOD_SHIFT) else 2
    period = Period(first, max(first + quarters * QUARTER, *(line.period.end for line in lines)))
    root = _begin(_DEACTIVATION if deactivates else TYPES[process], envelope, period, order_id, revision)
    for line in lines:
        series = _add_line(root, envelope, line)
        if line.purpose:
            add_reason(series, line.purpose)
        if process == Process.DISTURBANCE:
            add_reason(series, MFRR_D_REASON)
    return serialise(root)


def write_heartbeat(envelope: Envelope, *, order_id: str, quarter: datetime) -> bytes:
    period = Period(quarter, quarter + QUARTER)
    line = OrderLine(
        ref=HEARTBEAT, zone="", station_group="", direction=Direction.UP, period=period, mw=ZERO, purpose=None
    )
    return write_order(envelope, order_id=order_id, process=Process.SCHEDULED, lines=[line])


def read_activation(root: Element) -> Document:
    faults: list[Refusal] = []
    fields = Fields(root, faults)
    header = read_header(fields)
    if header.type:
        fields.code("type", _KNOWN_TYPES)
    order_id = fields.identifier("order_MarketDocument.mRID")
    revision = read_revision(fields, "order_MarketDocument.revisionNumber")
    period = fields.interval("activation_Time_Period.timeInterval")
    lines, answers, seen = [], [], set()
    for element in fields.many.get("TimeSeries", ()):
        series = Fields(element, [])
        ref = series.identifier("mRID")
        if header.type == _RESPONSE:
            if ref in seen:
                series.fault(gettext_noop("The response answers this bid twice"))
            answers.append(_answer(series, ref))
            seen.add(ref)
        elif line := _line(series, ref):
            lines.append(line)
        faults += (replace(fault, subject=ref) for fault in series.faults)
    if faults or revision is None or period is None:
        return Document(header=header, faults=tuple(faults))
    if header.type == _RESPONSE:
        return Response(header=header, order_id=order_id, order_revision=revision, answers=tuple(answers))
    return Order(header=header, order_id=order_id, order_revision=revision, period=period, lines=tuple(lines))


def _answer(series: Fields, ref: str) -> Answer:
    confirmed = series.code("marketObjectStatus.status", {_ACTIVATED: True, _UNAVAILABLE: False}, "59(1)(b)")
    points = [point for period in series.each("Period") for point in period.each("Point")]
    reason = "; ".join(reason.optional("text") or reason.optional("code") for reason in series.each("Reason"))
    mw = points[0].number("quantity") if points else None
    return Answer(ref=ref, confirmed=bool(confirmed), mw=mw, reason=reason[:TEXT_LENGTH])


def _line(series: Fields, ref: str) -> OrderLine | None:
    direction = series.code("flowDirection.direction", DIRECTIONS)
    points = [(period, point) for period in series.each("Period") for point in period.each("Point")]
    if len(points) != 1:
        series.fault(gettext_noop("An ordered bid has one Period with one Point"))
        return None
    period, mw = points[0][0].interval("timeInterval"), points[0][1].number("quantity")
    if direction is None or period is None or mw is None:
        return None
    reasons = {reason.optional("code") for reason in series.each("Reason")}
    return OrderLine(
        ref=ref,
        zone=ZONE_BY_EIC.get(series.optional("connecting_Domain.mRID"), ""),
        station_group=series.optional("registeredResource.mRID")[:ID_LENGTH],
        direction=direction,
        period=period,
        mw=mw,
        purpose=next((purpose for purpose in Purpose if purpose in reasons), None),
    )


def _begin(type_code: str, envelope: Envelope, period: Period, order_id: str, revision: int) -> Element:
    root = begin(ROOT, NAMESPACE, type_code, envelope)
    add_interval(root, "activation_Time_Period.timeInterval", period)
    add(root, "domain.mRID", NORWAY, scheme=EIC_SCHEME)
    add_party(root, "subject", Party(envelope.provider, Role.BSP))
    add(root, "order_MarketDocument.mRID", order_id)
    add(root, "order_MarketDocument.revisionNumber", str(revision))
    return root


def _add_line(root: Element, envelope: Envelope, line: OrderLine) -> Element:
    series = add(root, "TimeSeries")
    add(series, "mRID", line.ref)
    add_party(series, "resourceProvider", Party(envelope.provider, ""))
    add(series, "businessType", "A97")
    add(series, "acquiring_Domain.mRID", NORDIC_MARKET_AREA, scheme=EIC_SCHEME)
    add(series, "connecting_Domain.mRID", EIC[line.zone] if line.zone else NORWAY, scheme=EIC_SCHEME)
    add(series, "measurement_Unit.name", "MAW")
    add(series, "flowDirection.direction", DIRECTION_CODES[line.direction])
    add(series, "marketObjectStatus.status", _ORDERED)
    if line.station_group:
        add(series, "registeredResource.mRID", line.station_group, scheme=NORWEGIAN_SCHEME)
    add_point(series, line.period, plain(line.mw))
    return series
