"""A settled day's energy prices in few rows, so that a year is read about as fast as a week."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal

from markets.activation import published
from markets.prices.history import ByDay
from portal.rules.days import Days
from portal.rules.markettime import LEGAL
from portal.rules.products import Direction
from settlement.imbalance import prices as imbalance
from settlement.records.models import EnergyPrices

IMBALANCE, DAY_AHEAD = "imbalance", "day-ahead"


def _each(day: date) -> Iterator[tuple[str, datetime, str, Decimal]]:
    """An mFRR price counts where an activation has moved it off the day-ahead price."""
    for place, own in published.prices(day).items():
        yield *place, DAY_AHEAD, own.day_ahead
        yield from ((*place, str(way), own.of(way)) for way in Direction if own.of(way) != own.day_ahead)
    yield from ((*place, IMBALANCE, quote.price) for place, quote in imbalance.quotes(day).items())


def of_day(day: date) -> list[EnergyPrices]:
    found: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for zone, start, series, price in sorted(_each(day)):
        found[zone, series][start.astimezone(LEGAL).hour].append(int(100 * price))
    return [
        EnergyPrices(day=day, zone=zone, series=series, prices=[[hour, *own] for hour, own in hours.items()])
        for (zone, series), hours in found.items()
    ]


def read(zone: str, series: str, days: Days) -> ByDay:
    return dict(
        EnergyPrices.objects.filter(zone=zone, series=series, day__range=days.ends).values_list("day", "prices")
    )
