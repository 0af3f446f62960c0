"""The dominant direction and the imbalance price of one period (Art. 96-99)."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from portal.rules.editions import Figure
from portal.rules.markettime import HOUR, QUARTER
from portal.rules.numbers import ZERO, cents
from portal.rules.refusals import gettext_noop
from portal.rules.zones import NEIGHBOURS, ZONES

PERIOD = Figure(
    "imbalance.period",
    gettext_noop("Imbalance settlement period"),
    HOUR,
    "",
    "94",
    {"2025": (QUARTER, "94")},
    settles=True,
)
UP, DOWN, NONE = "up", "down", "none"
FEWEST_PROVIDERS = 3  # on each side, before the components of Art. 98 and 99 give no bid away (Art. 5)

Border = frozenset[str]


@dataclass(frozen=True, slots=True)
class Regulation:
    """What the activation market did in one zone. The volumes have no sign, and include mFRR-D that balanced."""

    day_ahead: Decimal
    up_price: Decimal
    down_price: Decimal
    up_mwh: Decimal = ZERO
    down_mwh: Decimal = ZERO
    lowest_up_bid: Decimal | None = None
    highest_down_bid: Decimal | None = None
    providers: int = 0  # of those bids, on the side that had fewest
    disturbance_up_price: Decimal | None = None
    disturbance_down_price: Decimal | None = None

    @property
    def avoided_activation(self) -> Decimal:
        """Art. 98. The day-ahead price stands in for a side that has no bid."""
        bids = (self.lowest_up_bid, self.highest_down_bid)
        return sum((self.day_ahead if bid is None else bid for bid in bids), ZERO) / 2

    @property
    def incentive(self) -> Decimal:
        """Art. 99."""
        return self.day_ahead - self.avoided_activation


@dataclass(frozen=True, slots=True)
class Price:
    direction: str
    price: Decimal
    article: str
    mfrr_price: Decimal  # what the price would be without that of mFRR-D
    area: tuple[str, ...]  # the zones whose energy was netted
    net_mwh: Decimal
    regulation: Regulation


def imbalance_prices(zones: Mapping[str, Regulation], uncongested: Collection[Border] = ()) -> dict[str, Price]:
    prices = {}
    for area in _areas(zones, uncongested):
        net = sum((zones[zone].up_mwh - zones[zone].down_mwh for zone in area), ZERO)
        for zone in area:
            prices[zone] = _price(zones[zone], area, net)
    return prices


def _price(zone: Regulation, area: tuple[str, ...], net: Decimal) -> Price:
    if net > 0:
        direction, mfrr, article = UP, zone.up_price, "97(1)(a)"
        price = max(_given(mfrr, zone.disturbance_up_price))
    elif net < 0:
        direction, mfrr, article = DOWN, zone.down_price, "97(1)(b)"
        price = min(_given(mfrr, zone.disturbance_down_price))
    else:
        direction, article = NONE, "97(1)(c)"
        price = mfrr = zone.avoided_activation + zone.incentive
    return Price(direction, price, article if price == mfrr else "97(2)", mfrr, area, net, zone)


def _areas(zones: Mapping[str, Regulation], uncongested: Collection[Border]) -> list[tuple[str, ...]]:
    """Each chain of neighbours that share a regulated price, or have room between them (96(1)(b))."""
    areas, left = [], [zone for zone in ZONES if zone in zones]
    while left:
        area = [left.pop(0)]
        for zone in area:  # which grows meanwhile
            joining = [
                other
                for other in left
                if other in NEIGHBOURS[zone]
                and (frozenset((zone, other)) in uncongested or _share(zones[zone], zones[other]))
            ]
            area += joining
            left = [other for other in left if other not in joining]
        areas.append(tuple(sorted(area, key=ZONES.index)))
    return areas


def _share(a: Regulation, b: Regulation) -> bool:
    """One marginal price can be the up price of a cheap zone and the down price of a dear one.

    That both have fallen back on the same day-ahead price joins nothing.
    """
    common = {a.up_price, a.down_price} & {b.up_price, b.down_price}
    return any(not price == a.day_ahead == b.day_ahead for price in common)


def merged(quarters: Sequence[Regulation]) -> Regulation:
    """The quarters of a longer period, as the 2024 terms have it."""
    if len(quarters) == 1:
        return quarters[0]
    day_ahead = cents(sum((quarter.day_ahead for quarter in quarters), ZERO) / len(quarters))
    return Regulation(
        day_ahead,
        max((q.up_price for q in quarters if q.up_price != q.day_ahead), default=day_ahead),
        min((q.down_price for q in quarters if q.down_price != q.day_ahead), default=day_ahead),
        sum((q.up_mwh for q in quarters), ZERO),
        sum((q.down_mwh for q in quarters), ZERO),
        min(_given(*(q.lowest_up_bid for q in quarters)), default=None),
        max(_given(*(q.highest_down_bid for q in quarters)), default=None),
        min(q.providers for q in quarters),
        max(_given(*(q.disturbance_up_price for q in quarters)), default=None),
        min(_given(*(q.disturbance_down_price for q in quarters)), default=None),
    )


def _given(*prices: Decimal | None) -> list[Decimal]:
    return [price for price in prices if price is not None]
