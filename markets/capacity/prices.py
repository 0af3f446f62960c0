"""The marginal prices of capacity, which deductions are priced at, and what they have been lately."""

from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal

from django.db.models import F, Max, Min, Q, QuerySet, Sum

from markets.capacity.models import Clearing, ZoneResult
from markets.capacity.rules.ranges import RECENT_DAYS, Range
from portal.fields import ExactField
from portal.rules.markettime import DAY, hours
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


def _recent(product: str, day: date) -> QuerySet[ZoneResult]:
    before = Clearing.objects.filter(
        current=True, auction__product=product, auction__day__range=(day - RECENT_DAYS * DAY, day - DAY)
    )
    return ZoneResult.objects.filter(clearing__in=before, price__gt=0)


def recent_range(product: str, day: date) -> dict[tuple[str, str], Range]:
    """By zone and direction, from the public prices of the four weeks before. A place without any is left out."""
    daily = defaultdict(list)
    rows = _recent(product, day).values_list("zone", "direction", "clearing").annotate(Min("price"), Max("price"))
    for zone, direction, _clearing, low, high in rows:
        daily[zone, direction].append((low, high))
    return {place: Range.of(values) for place, values in daily.items()}


def recent_payment(product: str, day: date) -> Range | None:
    """What a day's auction has paid in all."""
    paid = Sum(F("price") * F("procured"), output_field=ExactField(places=3))
    daily = [(eur, eur) for _clearing, eur in _recent(product, day).values_list("clearing").annotate(eur=paid)]
    return Range.of(daily) if daily else None
