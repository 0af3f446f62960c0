"""What a provider is told after the quarter: which bids were unavailable, and what was activated at which price."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from markets.activation.energy.rules.profiles import Process
from markets.documents.rules.codes import (
    DIRECTION_CODES,
    EIC_SCHEME,
    ENERGY_AUCTION,
    IEC,
    MFRR_D_REASON,
    MFRR_PROCESS,
    NORDIC_MARKET_AREA,
    NORWAY,
    Purpose,
    Role,
)
from markets.documents.rules.elements import Element, add, add_interval, add_point, add_reason, serialise
from markets.documents.rules.header import Envelope, Party, add_party, begin
from portal.rules.markettime import QUARTER, Period
from portal.rules.numbers import plain
from portal.rules.products import Direction
from portal.rules.zones import EIC

_TSO_ROLE = "A49"
_PROCESS_REASONS = {
    Process.SCHEDULED: "Z58",
    Process.DIRECT: "Z59",
    Process.FASTER: "Z60",
    Process.PERIOD_SHIFT: "Z63",
    Process.DISTURBANCE: MFRR_D_REASON,
}


class Cause(Enum):
    """Why a bid was unavailable: business type, reason code, and the role of the party that caused it."""

    OWN_TERMS = ("C40", "B16", Role.BSP)  # its links, group, maximum duration or resting time
    PROVIDER = ("C40", "Z81", Role.BSP)  # a missed heartbeat or a reported fault
    CONGESTION = ("C41", "B46", _TSO_ROLE)
    SECURITY = ("C46", "B47", _TSO_ROLE)


class UnavailableBid(NamedTuple):
    ref: str
    zone: str
    cause: Cause
    text: str = ""


class PaidPeriod(NamedTuple):
    """The part of a block that lies in one quarter."""

    period: Period
    mw: Decimal
    price: Decimal | None  # None while it is not known


@dataclass(frozen=True, kw_only=True)
class Allocation:
    id: str
    ref: str
    zone: str
    direction: Direction
    process: Process
    periods: Sequence[PaidPeriod]
    purpose: Purpose = Purpose.BALANCING


def write_availability(envelope: Envelope, quarter: datetime, bids: Sequence[UnavailableBid]) -> bytes:
    if not bids:
        raise ValueError("The schema has no availability document without a bid")
    root = begin("BidAvailability_MarketDocument", IEC + "451-n:bidavailabilitydocument:1:1", "B45", envelope)
    add_interval(root, "time_Period.timeInterval", Period(quarter, quarter + QUARTER))
    for bid in bids:
        business, reason, role = bid.cause.value
        series = add(root, "BidTimeSeries")
        add(series, "mRID", bid.ref)
        add(series, "bidDocument_MarketDocument.mRID", "NA")
        add(series, "bidDocument_MarketDocument.revisionNumber", "1")
        add_party(series, "requestingParty", Party(envelope.provider if role == Role.BSP else envelope.tso, role))
        add(series, "businessType", business)
        add(series, "domain.mRID", EIC[bid.zone], scheme=EIC_SCHEME)
        add_reason(series, reason, bid.text)
    return serialise(root)


def begin_allocations(envelope: Envelope, period: Period, *, process: str = MFRR_PROCESS, revision: int = 1) -> Element:
    name, namespace = "ReserveAllocationResult_MarketDocument", IEC + "451-7:reserveallocationresultdocument:6:4"
    root = begin(name, namespace, "A38", envelope, process=process, revision=revision)
    add_interval(root, "reserveBid_Period.timeInterval", period)
    add(root, "domain.mRID", NORWAY, scheme=EIC_SCHEME)
    return root


def write_allocations(envelope: Envelope, period: Period, allocations: Sequence[Allocation]) -> bytes:
    root = begin_allocations(envelope, period)
    for allocation in allocations:
        series = add(root, "TimeSeries")
        add(series, "mRID", allocation.id)
        add(series, "bid_Original_MarketDocument.bid_BidTimeSeries.mRID", allocation.ref)
        add_party(series, "bid_Original_MarketDocument.tendering", Party(envelope.provider, ""))
        add(series, "auction.mRID", ENERGY_AUCTION)
        add(series, "businessType", "A97")
        add(series, "acquiring_Domain.mRID", NORDIC_MARKET_AREA, scheme=EIC_SCHEME)
        add(series, "connecting_Domain.mRID", EIC[allocation.zone], scheme=EIC_SCHEME)
        add(series, "quantity_Measurement_Unit.name", "MAW")
        add(series, "currency_Unit.name", "EUR")
        add(series, "energy_Measurement_Unit.name", "MWH")
        add(series, "flowDirection.direction", DIRECTION_CODES[allocation.direction])
        for paid in allocation.periods:
            point = add_point(series, paid.period, plain(paid.mw))
            if paid.price is not None:
                add(point, "energy_Price.amount", plain(paid.price))
        add_reason(series, allocation.purpose)
        add_reason(series, _PROCESS_REASONS[allocation.process])
    return serialise(root)
