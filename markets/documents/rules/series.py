"""What every bid in a ReserveBid document has, whichever market it is for."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from markets.documents.rules.elements import Element, Fields
from portal.rules.markettime import HOUR, QUARTER, floor
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, gettext_noop
from portal.rules.zones import ZONE_BY_EIC

# Version 7.4 spells out "Measurement" where 7.2 has "Measure".
_UNITS = {
    "quantity_Measurement_Unit.name": "MAW",
    "quantity_Measure_Unit.name": "MAW",
    "energyPrice_Measurement_Unit.name": "MWH",
    "energyPrice_Measure_Unit.name": "MWH",
    "currency_Unit.name": "EUR",
}
BID_ELEMENTS = frozenset(
    {
        *_UNITS, "mRID", "auction.mRID", "businessType", "acquiring_Domain.mRID", "connecting_Domain.mRID",
        "provider_MarketParticipant.mRID", "price_Measurement_Unit.name", "price_Measure_Unit.name", "divisible",
        "linkedBidsIdentification", "multipartBidIdentification", "exclusiveBidsIdentification",
        "inclusiveBidsIdentification", "blockBid", "status", "priority", "registeredResource.mRID",
        "flowDirection.direction", "stepIncrementQuantity", "marketAgreement.type", "marketAgreement.mRID",
        "marketAgreement.createdDateTime", "activation_ConstraintDuration.duration",
        "resting_ConstraintDuration.duration", "minimum_ConstraintDuration.duration",
        "maximum_ConstraintDuration.duration", "standard_MarketProduct.marketProductType",
        "original_MarketProduct.marketProductType", "validity_Period.timeInterval", "mktPSRType.psrType",
        "ProcuredFor_MarketParticipant",
    }
)  # fmt: skip
_POINT_ELEMENTS = frozenset(
    {"position", "quantity.quantity", "minimum_Quantity.quantity", "price.amount", "energy_Price.amount"}
)
YES_NO = {"A01": True, "A02": False}


class Point(NamedTuple):
    start: datetime
    end: datetime
    mw: Decimal
    min_mw: Decimal
    price: Decimal | None


class Articles(NamedTuple):
    """Where the terms ask for each part of a bid."""

    volume: str = ""
    price: str = ""
    direction: str = ""
    period: str = ""
    divisibility: str = ""
    location: str = ""


def open_bid(element: Element) -> Fields:
    """With a list of faults of its own, so that they can be given the bid's id."""
    return Fields(element, [], BID_ELEMENTS)


def named_faults(bid: Fields, ref: str, article: str) -> Iterator[Refusal]:
    """`article` is the one that binds bids to the message format, for faults that break no other."""
    for fault in bid.faults:
        yield Refusal(fault.message, fault.args, fault.article or article, bid.element.sourceline, subject=ref)


def check_units(bid: Fields, articles: Articles) -> None:
    for name, code in _UNITS.items():
        bid.expect(name, code, articles.volume if code == "MAW" else articles.price)


def read_zone(bid: Fields, articles: Articles) -> str:
    eic = bid.identifier("connecting_Domain.mRID", articles.location)
    if eic and eic not in ZONE_BY_EIC:
        bid.fault(gettext_noop("%(text)s is not the code of a Nordic bidding zone"), articles.location, text=eic)
    return ZONE_BY_EIC.get(eic, "")


def read_points(bid: Fields, price_name: str, articles: Articles, *, minimum_required: bool = False) -> list[Point]:
    divisible = bid.code("divisible", YES_NO, articles.divisibility)
    periods = bid.each("Period")
    if not periods or not all("Point" in period.many for period in periods):
        bid.fault(gettext_noop("A bid needs a Period with a Point"), articles.period)
    points = []
    for period in periods:
        span, step = period.interval("timeInterval", articles.period), period.duration("resolution", articles.period)
        if span is None or step is None:
            continue
        if not (count := _steps(span.start, span.end, step)):
            message = gettext_noop("A Period must consist of whole quarters (PT15M) or whole hours (PT60M)")
            bid.fault(message, articles.period)
            continue
        for point in period.each("Point", _POINT_ELEMENTS):
            position, mw = point.number("position"), point.number("quantity.quantity", articles.volume)
            price = point.number(price_name, articles.price) if price_name in point.one else None
            if position is None or mw is None:
                continue
            if position % 1 or not 1 <= position <= count:
                bid.fault(
                    gettext_noop("Position %(position)s lies outside its Period"), articles.period, position=position
                )
                continue
            start = span.start + (int(position) - 1) * step
            if minimum_required and divisible and mw and "minimum_Quantity.quantity" not in point.one:
                message = gettext_noop("A divisible bid needs minimum_Quantity.quantity, which may be 0")
                bid.fault(message, articles.divisibility)
            points.append(Point(start, start + step, mw, _minimum(point, mw, divisible, articles), price))
    return points


@lru_cache(maxsize=512)
def _steps(start: datetime, end: datetime, step: timedelta) -> int:
    """0 unless it consists of whole quarters or hours."""
    is_whole = step in (QUARTER, HOUR) and floor(start, step) == start and not (end - start) % step
    return (end - start) // step if is_whole else 0


def read_limit(bid: Fields, name: str, unit: timedelta, article: str = "") -> int | None:
    """A maximum duration or resting time, in market periods. A rest of no time is no limit."""
    if name not in bid.one or (length := bid.duration(name, article)) is None:
        return None
    if length % unit:
        message = gettext_noop("%(element)s must be a multiple of %(minutes)s minutes")
        bid.fault(message, article, element=name, minutes=unit // timedelta(minutes=1))
    return length // unit if length or not name.startswith("resting") else None


def _minimum(point: Fields, mw: Decimal, divisible: bool | None, articles: Articles) -> Decimal:
    if not mw or divisible is None:
        return ZERO
    if "minimum_Quantity.quantity" not in point.one:
        return ZERO if divisible else mw
    minimum = point.number("minimum_Quantity.quantity", articles.divisibility)
    if not divisible and minimum is not None and minimum != mw:
        point.fault(
            gettext_noop("An indivisible bid cannot have a minimum other than its volume"), articles.divisibility
        )
    return minimum or ZERO
