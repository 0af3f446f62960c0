"""A Bid_TimeSeries as an aFRR or mFRR capacity bid. No sample of this layout is published, so it is unconfirmed."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from markets.documents.rules.codes import DIRECTIONS
from markets.documents.rules.elements import Element, Fields
from markets.documents.rules.series import (
    YES_NO,
    Articles,
    Point,
    check_units,
    named_faults,
    open_bid,
    read_limit,
    read_points,
    read_zone,
)
from portal.rules.markettime import HOUR, Period
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, gettext_noop

AUCTIONS = {"AFRR_CAPACITY_MARKET": Product.AFRR, "MFRR_CAPACITY_MARKET": Product.MFRR}
_WITHDRAWN = "A09"


@dataclass(frozen=True, slots=True, kw_only=True)
class CapacityRow:
    """A row of the `capacity-bids` table. A bid whose volume or price changes over the day gives several."""

    id: str
    product: Product
    station_group: str
    zone: str
    direction: Direction
    start: datetime
    end: datetime
    mw: Decimal
    price: Decimal
    min_mw: Decimal
    block: bool = False
    curve: str = ""
    link: str = ""
    limit_group: str = ""
    max_duration: int | None = None  # hours
    rest: int | None = None  # hours
    row: int | None = None


def read_capacity_bids(
    elements: Iterable[Element], product: Product, period: Period | None, faults: list[Refusal]
) -> list[CapacityRow]:
    rows: list[CapacityRow] = []
    for element in elements:
        bid = open_bid(element)
        ref = bid.identifier("mRID")
        if bid.status() != _WITHDRAWN:
            rows += _rows(bid, ref, product, period)
        faults.extend(named_faults(bid, ref, "19(1)(a)" if product == Product.AFRR else "34(1)(a)"))
    # One element does two jobs. Shared within the document it makes a curve; else it meets the other product (Art. 13).
    members = Counter(curve for curve, _ref in {(row.curve, row.id) for row in rows})
    return [replace(row, curve="", link=row.curve) if members[row.curve] == 1 else row for row in rows]


def _rows(bid: Fields, ref: str, product: Product, period: Period | None) -> list[CapacityRow]:
    articles = Articles()
    bid.expect("businessType", "B74")
    bid.expect("auction.mRID", next(name for name, sold in AUCTIONS.items() if sold == product))
    check_units(bid, articles)
    zone, station_group = read_zone(bid, articles), bid.identifier("registeredResource.mRID")
    direction = bid.code("flowDirection.direction", DIRECTIONS)
    block = bool("blockBid" in bid.one and bid.code("blockBid", YES_NO))
    longest = read_limit(bid, "maximum_ConstraintDuration.duration", HOUR)
    rest = read_limit(bid, "resting_ConstraintDuration.duration", HOUR)
    points = read_points(bid, "price.amount", articles)
    runs = _runs(points)
    for broken, message in (
        (bid.status() not in ("", "A06"), gettext_noop("The status of a capacity bid must be A06, or A09 to withdraw")),
        (
            bid.optional("multipartBidIdentification")
            or bid.optional("inclusiveBidsIdentification")
            or "Linked_BidTimeSeries" in bid.many,
            gettext_noop("A capacity bid cannot be multipart, inclusive or conditionally linked"),
        ),
        (any(point.end - point.start != HOUR for point in points), gettext_noop("Capacity is bid by the hour (PT60M)")),
        (any(point.price is None and point.mw for point in points), gettext_noop("Each Point needs price.amount")),
        (len({point.start for point in points}) < len(points), gettext_noop("An hour is given twice")),
        (block and len(runs) > 1, gettext_noop("A block bid has the same volume and price in consecutive hours")),
        (
            period and any(point.start not in period for point in points),
            gettext_noop("The bid lies outside the document's reserveBid_Period.timeInterval"),
        ),
    ):
        if broken:
            bid.fault(message)
    if bid.faults or direction is None:
        return []
    return [
        CapacityRow(
            id=ref,
            product=product,
            station_group=station_group,
            zone=zone,
            direction=direction,
            start=run.start,
            end=run.end,
            mw=run.mw,
            price=run.price,
            min_mw=run.min_mw,
            block=block,
            curve=bid.optional("exclusiveBidsIdentification"),
            limit_group=bid.optional("linkedBidsIdentification"),
            max_duration=longest,
            rest=rest,
            row=bid.element.sourceline,
        )
        for run in runs
        if run.price is not None
    ]


def _runs(points: Sequence[Point]) -> list[Point]:
    """Joins consecutive hours with the same values. An hour of 0 MW is no bid, and must not withdraw the others."""
    runs: list[Point] = []
    for point in sorted((point for point in points if point.mw), key=lambda point: point.start):
        last = runs[-1] if runs else None
        if (
            last
            and last.end == point.start
            and (last.mw, last.min_mw, last.price) == (point.mw, point.min_mw, point.price)
        ):
            runs[-1] = last._replace(end=point.end)
        else:
            runs.append(point)
    return runs
