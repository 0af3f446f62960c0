"""A provider's capacity obligations for one day, as a ReserveAllocationResult. No sample of it is published."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple
from uuid import NAMESPACE_URL, uuid5

from markets.documents.rules.capacity_bids import AUCTIONS
from markets.documents.rules.codes import (
    AFRR_PROCESS,
    DIRECTION_CODES,
    EIC_SCHEME,
    MFRR_PROCESS,
    NORDIC_MARKET_AREA,
    NORWEGIAN_SCHEME,
)
from markets.documents.rules.elements import add, add_point, add_reason, serialise
from markets.documents.rules.header import Envelope
from markets.documents.rules.reports import begin_allocations
from portal.rules.markettime import HOUR, Period, day_period
from portal.rules.numbers import plain
from portal.rules.products import Direction, Product
from portal.rules.zones import EIC

_PROCURED, _NOTE = "B95", "A95"


class Held(NamedTuple):
    start: datetime
    mw: Decimal
    price: Decimal | None  # what the provider is paid


class Holding(NamedTuple):
    """What one station group must deliver of one of the provider's bids, or of all that it took over from others."""

    station_group: str
    zone: str
    direction: str
    ref: str  # empty for what was taken over, whose bid and price are another's
    hours: Sequence[Held]


def write_position(envelope: Envelope, product: str, day: date, revision: int, holdings: Sequence[Holding]) -> bytes:
    process = AFRR_PROCESS if product == Product.AFRR else MFRR_PROCESS
    auction = next(name for name, sold in AUCTIONS.items() if sold == product)
    root = begin_allocations(envelope, day_period(day), process=process, revision=revision)
    for number, holding in enumerate(holdings):
        series = add(root, "TimeSeries")
        add(series, "mRID", str(uuid5(NAMESPACE_URL, f"{envelope.id} {number}")))
        if holding.ref:
            add(series, "bid_Original_MarketDocument.bid_BidTimeSeries.mRID", holding.ref)
        add(series, "auction.mRID", auction)
        add(series, "businessType", _PROCURED)
        add(series, "acquiring_Domain.mRID", NORDIC_MARKET_AREA, scheme=EIC_SCHEME)
        add(series, "connecting_Domain.mRID", EIC[holding.zone], scheme=EIC_SCHEME)
        add(series, "quantity_Measurement_Unit.name", "MAW")
        add(series, "currency_Unit.name", "EUR")
        add(series, "price_Measurement_Unit.name", "MAW")
        add(series, "registeredResource.mRID", holding.station_group, scheme=NORWEGIAN_SCHEME)
        add(series, "flowDirection.direction", DIRECTION_CODES[Direction(holding.direction)])
        for held in holding.hours:
            point = add_point(series, Period(held.start, held.start + HOUR), plain(held.mw))
            if held.price is not None:
                add(point, "price.amount", plain(held.price))
        if not holding.ref:
            add_reason(series, _NOTE, "Taken over from another provider")
    return serialise(root)
