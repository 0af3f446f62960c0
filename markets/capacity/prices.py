"""The marginal prices of capacity, which deductions are priced at."""

from datetime import date, datetime
from decimal import Decimal

from django.db.models import F, Q

from markets.capacity.models import Clearing
from portal.rules.markettime import hours
from portal.rules.numbers import ZERO
from portal.rules.products import Direction
from portal.rules.zones import ZONES


def current(product: str, day: date) -> Clearing | None:
    return Clearing.objects.filter(auction__product=product, auction__day=day, current=True).first()


def marginal_prices(product: str, day: date) -> dict[tuple[str, str, datetime], Decimal] | None:
    """By zone, direction and hour; None if the day has no result."""
    clearing = current(product, day)
    if clearing is None:
        return None
    starts = hours(day)
    prices = {(zone, str(direction), start): ZERO for zone in ZONES for direction in Direction for start in starts}
    rows = clearing.zones.values_list("zone", "direction", "start", "price")
    return prices | {(zone, direction, start): price for zone, direction, start, price in rows}


def prices_set(clearing: Clearing) -> dict[tuple[str, str, datetime], Decimal]:
    """Where nothing was bought in a zone or for it, its price of 0 is no marginal price."""
    rows = clearing.zones.filter(Q(price__gt=0) | Q(procured__gt=0) | Q(shortage__lt=F("demand")))
    return {row[:3]: row[3] for row in rows.values_list("zone", "direction", "start", "price")}
