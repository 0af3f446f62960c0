"""Today's prices for the public front page. The day-ahead prices are the exchange's, and need a sign-in."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

from django import template

from markets.activation import published
from markets.capacity.models import ZoneResult
from markets.capacity.rules.terms import MARKETS
from markets.staff import COUNTRY
from portal.access import Request
from portal.rules.markettime import QUARTER, Period, day_of, floor
from portal.rules.numbers import cents
from portal.rules.products import Direction
from portal.rules.zones import ZONES, country

register = template.Library()


@register.inclusion_tag("markets/front_page.html")
def todays_prices(request: Request) -> dict[str, Any]:
    """Capacity as the mean of the hours with demand, and energy in the last quarter that is priced."""
    results = ZoneResult.objects.filter(clearing__current=True, clearing__auction__day=day_of(request.at), demand__gt=0)
    hourly: dict[tuple[str, str, str], list[Decimal]] = defaultdict(list)
    for zone, product, way, price in results.values_list("zone", "clearing__auction__product", "direction", "price"):
        hourly[zone, product, way].append(price)
    means = {key: cents(sum(own, Decimal(0)) / len(own)) for key, own in hourly.items()}
    quarter = floor(request.at, QUARTER) - QUARTER
    while published.priced_at(quarter) > request.at:
        quarter -= QUARTER
    energy = published.prices_in(Period(quarter, quarter + QUARTER))
    columns = [(product, way) for product in MARKETS for way in Direction]
    rows = [
        (zone, [means.get((zone, *column)) for column in columns], energy.get((zone, quarter)))
        for zone in ZONES
        if country(zone) == COUNTRY
    ]
    return {"columns": columns, "quarter": quarter, "rows": [row for row in rows if row[2] or set(row[1]) != {None}]}
