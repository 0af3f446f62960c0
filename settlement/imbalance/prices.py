"""A day's imbalance prices: ours, from the activation market, and those that staff have imported."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django_scopes import scopes_disabled

from markets.activation import published
from portal.clock import terms_for
from portal.rules.markettime import QUARTER, day_period, floor
from settlement.imbalance.models import PublishedPrice
from settlement.imbalance.options import USE_PUBLISHED
from settlement.imbalance.rules.figures import PERIOD
from settlement.imbalance.rules.prices import Price, Regulation, imbalance_prices, merged

Place = tuple[str, datetime]  # a zone, and the start of a settlement period


@dataclass(frozen=True, slots=True)
class Quote:
    """The price that is settled, and what lies behind it."""

    price: Decimal
    direction: str  # empty where a published price came without one
    is_published: bool
    ours: Price | None
    published: PublishedPrice | None

    @property
    def differs(self) -> bool:
        if not (self.ours and self.published):
            return False
        return self.ours.price != self.published.price or self.published.direction not in ("", self.ours.direction)


@scopes_disabled()  # the price follows from everyone's orders
def computed(day: date) -> dict[Place, Price]:
    """A zone has no price in a period for which it lacks a day-ahead price."""
    step = terms_for(day)[PERIOD]
    activated, bids = published.activated(day), published.best_bids(day)
    nothing, no_bids = published.Activated(), published.BestBids(None, None)
    periods: dict[datetime, dict[str, list[Regulation]]] = defaultdict(lambda: defaultdict(list))
    for (zone, start), prices in published.prices(day).items():
        energy = activated.get((zone, start), nothing)
        periods[floor(start, step)][zone].append(
            Regulation(
                prices.day_ahead,
                prices.up,
                prices.down,
                energy.up_mwh,
                energy.down_mwh,
                *bids.get((zone, start), no_bids),
                energy.disturbance_up_price,
                energy.disturbance_down_price,
            )
        )
    found: dict[Place, Price] = {}
    for start, zones in periods.items():
        whole = {zone: merged(parts) for zone, parts in zones.items() if len(parts) == step // QUARTER}
        found |= {(zone, start): price for zone, price in imbalance_prices(whole).items()}
    return found


def quotes(day: date) -> dict[Place, Quote]:
    ours, trusted = computed(day), USE_PUBLISHED.on(day)
    found = {place: Quote(price.price, price.direction, False, price, None) for place, price in ours.items()}
    for row in PublishedPrice.objects.filter(start__in=day_period(day).starts(terms_for(day)[PERIOD])):
        own = ours.get(place := (row.zone, row.start))
        if trusted:
            found[place] = Quote(row.price, row.direction, True, own, row)
        elif own:
            found[place] = Quote(own.price, own.direction, False, own, row)
    return found
