"""A day's imbalance prices: ours, from the activation market, and the published ones that staff have adopted."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from markets.activation.imbalance_prices import Place, computed
from markets.prices.rules.imbalance import PERIOD, Price
from portal.calendar.clock import terms_for
from portal.rules.markettime import day_period
from settlement.imbalance.models import AdoptedPrice, PublishedPrice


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


def quotes(day: date) -> dict[Place, Quote]:
    ours, starts = computed(day), day_period(day).starts(terms_for(day)[PERIOD])
    theirs = {(row.zone, row.start): row for row in PublishedPrice.objects.filter(start__in=starts)}
    found = {place: Quote(own.price, own.direction, False, own, theirs.get(place)) for place, own in ours.items()}
    for row in AdoptedPrice.objects.filter(start__in=starts):
        place = row.zone, row.start
        found[place] = Quote(row.price, row.direction, True, ours.get(place), theirs.get(place))
    return found
