"""A day's imbalance prices, as they follow from the activation market."""

from collections import defaultdict
from datetime import date, datetime, timedelta

from django_scopes import scopes_disabled

from markets.activation import published
from markets.activation.energy.rules.profiles import Process
from markets.activation.models import Run
from markets.prices.rules.imbalance import PERIOD, Border, Price, Regulation, imbalance_prices, merged
from portal.calendar.clock import terms_for
from portal.rules.markettime import QUARTER, day_period, floor
from portal.rules.tsos import NORWAY
from portal.rules.zones import country

Place = tuple[str, datetime]  # a zone, and the start of a settlement period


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
    uncongested = _uncongested(day, step)
    for start, zones in periods.items():
        whole = {zone: merged(parts) for zone, parts in zones.items() if len(parts) == step // QUARTER}
        found |= {(zone, start): price for zone, price in imbalance_prices(whole, uncongested.get(start, ())).items()}
    return found


def _uncongested(day: date, step: timedelta) -> dict[datetime, set[Border]]:
    """By settlement period, the pairs of zones that had room both ways after each of its selections."""
    period = day_period(day)
    runs = Run.objects.filter(start__gte=period.start, start__lt=period.end)
    by_quarter: dict[datetime, set[Border]] = {}
    for start, process, reach in runs.order_by("pk").values_list("start", "process", "reach"):
        both_ways = {frozenset((a, b)) for a, others in reach.items() for b in others if a in reach.get(b, ())}
        before = by_quarter.get(start, both_ways)
        if process == Process.DIRECT:  # it is national, and leaves the other borders as they were
            both_ways |= {pair for pair in before if set(map(country, pair)) != {NORWAY}}
        by_quarter[start] = before & both_ways
    return {
        start: set.intersection(*(by_quarter.get(start + n * QUARTER, set()) for n in range(step // QUARTER)))
        for start in period.starts(step)
    }
