"""Reads the stored bids, and turns them into the offers that the rules take."""

from collections.abc import Collection, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from operator import attrgetter
from typing import Any, NamedTuple

from django.db.models import Max, Min, QuerySet, Sum

from markets.activation.bids.rules.offers import Condition, EnergyOffer
from markets.activation.bids.rules.table import cells_of
from markets.activation.models import EnergyBid
from markets.bidding.market import Kept
from markets.prices.models import DayAheadPrice
from portal.rules.markettime import DAY, Period, legal
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.storage import columns

_RARE = (
    "exclusive",
    "multipart",
    "inclusive",
    "conditions",
    "shift_links",
    "max_quarters",
    "rest_quarters",
    "activation_time",
    "shift_start",
    "shift_end",
    "shift_only",
)
_MINUTES = ("max_duration", "rest", "activation_time")
_RARE_COLUMNS = (*_RARE[:5], *_MINUTES, "period_shift", "shift_only")
_COLUMNS = ("ref", "product", "group__code", "zone", "direction", "start", "mw", "min_mw", "price", "direct", "link")
_REPEATED = {"ref", "group__code", "zone", "start"}
_rare_of = attrgetter(*_RARE)
_PRODUCTS = {str(product): product for product in Product}
_DIRECTIONS = {str(direction): direction for direction in Direction}


class Bid(NamedTuple):
    """A stored bid, lighter than its model."""

    id: int
    party_id: int
    group_id: int
    offer: EnergyOffer


def standing(period: Period) -> QuerySet[EnergyBid]:
    """The bids in the market, of the parties in scope."""
    return EnergyBid.objects.filter(start__gte=period.start, start__lt=period.end, state=EnergyBid.State.STANDING)


def listed(period: Period | None) -> QuerySet[EnergyBid]:
    """What a list shows: not what the provider has replaced or withdrawn."""
    bids = EnergyBid.objects.exclude(state__in=[EnergyBid.State.REPLACED, EnergyBid.State.WITHDRAWN])
    bids = bids.filter(start__gte=period.start, start__lt=period.end) if period else bids
    return bids.order_by("start", "party_id", "ref", "pk")


def load(rows: QuerySet[EnergyBid]) -> list[Bid]:
    found = rows.order_by("pk").values_list("pk", "party", "group", "attributes", *_COLUMNS)
    return [Bid(row[0], row[1], row[2], _offer(*row[3:])) for row in found]


def kept(rows: QuerySet[EnergyBid]) -> list[Kept]:
    """Equal values are shared, since a whole day may be sent again."""
    names = ("pk", "version", "attributes", *_COLUMNS)
    found = columns.batches(rows.order_by(), names, [_shared if name in _REPEATED else None for name in names])
    return [Kept(row[0], row[1], _offer(*row[2:])) for row in columns.each_row(found)]


def _shared(value: object) -> object:
    return value


def plainly_offered(rows: QuerySet[EnergyBid]) -> dict[tuple[Any, ...], Decimal]:
    """MW by party, zone, direction and quarter, of the bids that are open to direct activation and tied to nothing."""
    plain = rows.filter(direct=True, attributes__isnull=True).order_by()
    return {row[:4]: row[4] for row in plain.values_list("party", "zone", "direction", "start").annotate(Sum("mw"))}


def one(row: EnergyBid) -> Bid:
    return load(EnergyBid.objects.filter(pk=row.pk))[0]


def _offer(
    rare: dict[str, Any] | None,
    ref: str,
    product: str,
    group: str,
    zone: str,
    direction: str,
    start: datetime,
    mw: Decimal,
    min_mw: Decimal,
    price: Decimal | None,
    direct: bool,
    link: str,
) -> EnergyOffer:
    return EnergyOffer(
        ref=ref,
        product=_PRODUCTS[product],
        station_group=group,
        zone=zone,
        direction=_DIRECTIONS[direction],
        start=start,
        mw=mw,
        min_mw=min_mw,
        price=price,
        direct=direct,
        link=link,
        **(_unpack(rare) if rare else {}),
    )


def _unpack(rare: dict[str, Any]) -> dict[str, Any]:
    seconds = rare.get("activation_time")
    return rare | {
        "conditions": tuple(Condition(*pair) for pair in rare.get("conditions", ())),
        "shift_links": tuple(rare.get("shift_links", ())),
        "activation_time": None if seconds is None else timedelta(seconds=seconds),
    }


def rare_columns(stored: Sequence[dict[str, Any] | None]) -> dict[str, list[Any]]:
    """The table's columns that these bids' `attributes` stand for."""
    found: dict[str, list[Any]] = {name: [None] * len(stored) for name in _RARE_COLUMNS}
    for n, rare in enumerate(stored):
        if rare:  # the rest of the offer has no bearing on these cells
            cells = cells_of(
                _offer(
                    rare, "", Product.MFRR, "", "", Direction.UP, legal(date(2024, 1, 1)), ZERO, ZERO, None, True, ""
                )
            )
            for name in _RARE_COLUMNS:
                found[name][n] = cells[name] and (Decimal(cells[name]) if name in _MINUTES else cells[name])
    return found


def attributes_of(offer: EnergyOffer) -> dict[str, Any] | None:
    if not any(values := _rare_of(offer)):
        return None
    rare = {name: value for name, value in zip(_RARE, values, strict=True) if value}
    if offer.activation_time:
        rare["activation_time"] = offer.activation_time.total_seconds()
    return rare


def day_ahead(period: Period, zones: Collection[str] | None = None) -> dict[tuple[str, datetime], Decimal]:
    """By zone and quarter."""
    rows = DayAheadPrice.objects.filter(start__gte=period.start, start__lt=period.end)
    rows = rows if zones is None else rows.filter(zone__in=zones)
    return {(zone, start): price for zone, start, price in rows.values_list("zone", "start", "price")}


def day_ahead_range(day: date) -> dict[str, tuple[Decimal, Decimal]]:
    """By zone, the lowest and highest price of the week that ends with this day."""
    rows = DayAheadPrice.objects.filter(start__gte=legal(day - 6 * DAY), start__lt=legal(day + DAY))
    return {zone: (low, high) for zone, low, high in rows.values_list("zone").annotate(Min("price"), Max("price"))}
