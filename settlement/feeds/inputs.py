"""The inputs that are watched: for which zones and days each is expected, by when, and whether it is there."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_noop

from markets.activation.energy.rules.profiles import ORDER_LEAD
from markets.activation.models import Delivery, Need, Order
from markets.capacity.models import Demand
from markets.capacity.rules.terms import MARKETS
from markets.fcr.models import Frequency, Rate
from markets.fcr.rules import tables as fcr_tables
from markets.obligations.models import Obligation
from markets.prices.models import Border, DayAheadPrice
from portal.calendar.clock import terms_for
from portal.models import Role
from portal.rules.markettime import DAY, HOUR, QUARTER, day_of, day_period, legal, quarters
from portal.rules.products import Fcr, Product
from portal.rules.tsos import NORWAY, SWEDEN
from portal.rules.zones import country
from qualification.models import GroupPeriod
from qualification.units.models import Portfolio
from settlement.feeds.rules import Slot
from settlement.imbalance.models import Metering, Responsibility
from settlement.imbalance.rules.structure import METERED

Days = Sequence[date]
Presence = Mapping[
    str, Mapping[date, bool]
]  # by zone: each day on which the input is expected, and whether it is there
RATE_LASTS = 5 * DAY  # over Easter, which has no rates


@dataclass(frozen=True)
class Feed:
    kind: str  # its table's
    label: str  # untranslated
    due: Callable[[date], datetime]  # for a delivery day
    presence: Callable[[Days], Presence]
    role: Role = Role.MARKET  # who is mailed
    mendable: bool = True  # it is still of use after its deadline
    warning: timedelta = HOUR  # how long before the deadline staff are warned
    looks_back: timedelta = 13 * DAY  # until a day is final
    country: str = NORWAY

    def slots(self, days: Days) -> dict[str, list[Slot]]:
        due = {day: self.due(day) for day in days}
        return {
            zone: [Slot(legal(day), legal(day + DAY), due[day], there) for day, there in sorted(own.items())]
            for zone, own in self.presence(days).items()
        }


def _during(rows: QuerySet[Any], days: Days) -> QuerySet[Any]:
    return rows.filter(start__gte=legal(days[0]), start__lt=legal(days[-1] + DAY))


def _edges(days: Days) -> list[datetime]:
    """A large table is probed at each day's first and last quarter, and not counted."""
    return [start for day in days for start in (legal(day), legal(day + DAY) - QUARTER)]


def _dated(rows: QuerySet[Any], days: Days) -> set[tuple[str, date]]:
    spans = rows.exclude(valid_until__lte=days[0]).values_list("zone", "valid_from", "valid_until").distinct()
    return {(zone, day) for zone, since, until in spans for day in days if since <= day < (until or date.max)}


def _run(days: Days) -> set[tuple[str, date]]:
    """The TSO runs a zone on the days on which it has a station group there."""
    return _dated(GroupPeriod.objects.all(), days)


def _presence(days: Days, expected: Iterable[tuple[str, date]], there: Collection[tuple[str, date]]) -> Presence:
    """An input is also expected in any other of the TSO's zones in which it has come lately."""
    wanted = {*expected, *((zone, day) for zone, first in there for day in days if day >= first)}
    found: dict[str, dict[date, bool]] = defaultdict(dict)
    for zone, day in wanted:
        if country(zone) == NORWAY:
            found[zone][day] = (zone, day) in there
    return found


def _gate(day: date) -> datetime:
    return min(market.window(day, terms_for(day)).end for market in MARKETS.values())


def _demand(days: Days) -> Presence:
    """A zone need not buy both products, but one that it bought the day before is missed."""
    products: dict[tuple[str, date], set[str]] = defaultdict(set)
    for day in days:
        for zone, product in (
            _during(Demand.objects.filter(product__in=MARKETS), [day]).values_list("zone", "product").distinct()
        ):
            products[zone, day].add(product)
    there = {(zone, day) for (zone, day), own in products.items() if own >= products.get((zone, day - DAY), set())}
    return _presence(days, _run(days), there)


def _borders(days: Days) -> Presence:
    ways = Border.objects.filter(start__in=_edges(days)).values_list("from_zone", "to_zone", "start")
    return _presence(days, _run(days), _at_both_edges({(zone, start) for *zones, start in ways for zone in zones}))


def _at_both_edges(found: Iterable[tuple[str, datetime]]) -> set[tuple[str, date]]:
    return {key for key, count in Counter((zone, day_of(start)) for zone, start in found).items() if count == 2}


def priced(days: Days) -> set[tuple[str, date]]:
    """The zones and days that have a day-ahead price for every quarter."""
    found = set()
    for day in days:
        counts = Counter(_during(DayAheadPrice.objects.all(), [day]).values_list("zone", flat=True))
        found |= {(zone, day) for zone, count in counts.items() if count == len(quarters(day))}
    return found


def _day_ahead(days: Days) -> Presence:
    return _presence(days, _run(days) | _dated(Responsibility.objects.all(), days), priced(days))


def need_due(start: datetime) -> datetime:
    return start - terms_for(day_of(start))[ORDER_LEAD]


class NeedFeed(Feed):
    """It is due quarter by quarter."""

    def slots(self, days: Days) -> dict[str, list[Slot]]:
        there = set(_during(Need.objects.all(), days).values_list("zone", "start"))
        expected = _presence(days, _run(days), {(zone, day_of(start)) for zone, start in there})
        due = {day: [(start, need_due(start)) for start in quarters(day)] for day in days}
        return {
            zone: [
                Slot(start, start + QUARTER, by, (zone, start) in there)
                for day in sorted(own)
                for start, by in due[day]
            ]
            for zone, own in expected.items()
        }


def _delivery(days: Days) -> Presence:
    """Expected where an order was confirmed or aFRR was held."""
    zones = dict(
        GroupPeriod.objects.exclude(valid_until__lte=days[0]).order_by("valid_from").values_list("group", "zone")
    )
    found: dict[str, dict[date, bool]] = defaultdict(dict)
    held = Obligation.objects.filter(day__range=(days[0], days[-1]), product=Product.AFRR, ended_at=None)
    expected = set(held.values_list("zone", "day").distinct())
    for day in days:
        period = day_period(day)
        orders = Order.objects.filter(quarter__gte=period.start, quarter__lt=period.end, state=Order.State.CONFIRMED)
        expected |= {(zones.get(group, ""), day) for group in orders.values_list("bid__group", flat=True).distinct()}
    for zone, day in expected:
        if country(zone) == NORWAY:
            groups = [group for group, own in zones.items() if own == zone]
            found[zone][day] = _during(Delivery.objects.filter(group__in=groups), [day]).exists()
    return found


def _metering(days: Days) -> Presence:
    metered = Metering.objects.filter(start__in=_edges(days)).values_list("zone", "start").distinct()
    expected = _dated(Responsibility.objects.all(), days) | _dated(GroupPeriod.objects.filter(kind__in=METERED), days)
    return _presence(days, expected, _at_both_edges(metered))


def _frequency(days: Days) -> Presence:
    held = Obligation.objects.filter(day__range=(days[0], days[-1]), product__in=list(Fcr))
    counts = Counter(map(day_of, _during(Frequency.objects.all(), days).values_list("start", flat=True)))
    expected = set(held.values_list("day", flat=True).distinct()) | {
        day for day in days if counts and day >= min(counts)
    }
    return {"": {day: counts[day] == len(quarters(day)) for day in expected}} if expected else {}


def _rates(days: Days) -> Presence:
    rated = list(Rate.objects.filter(day__range=(days[0] - RATE_LASTS, days[-1])).values_list("day", flat=True))
    if not (rated or Portfolio.objects.exists()):
        return {}
    return {"": {day: any(day - RATE_LASTS <= other <= day for other in rated) for day in days}}


def _at(clock: time, days_after: int) -> Callable[[date], datetime]:
    return lambda day: legal(day + days_after * DAY, clock)


DAY_AHEAD = Feed("day-ahead", gettext_noop("Day-ahead prices"), _at(time(14), -1), _day_ahead, warning=HOUR / 2)
NEED = NeedFeed(
    "need",
    gettext_noop("Need for mFRR"),
    lambda day: need_due(legal(day)),
    lambda days: {},
    mendable=False,
    warning=HOUR / 2,
    looks_back=2 * DAY,
)
FEEDS: dict[str, Feed] = {
    feed.kind: feed
    for feed in (
        Feed("demand", gettext_noop("Demand"), _gate, _demand, mendable=False, warning=2 * HOUR),
        Feed("borders", gettext_noop("Borders"), _gate, _borders, mendable=False, warning=2 * HOUR),
        DAY_AHEAD,
        NEED,
        Feed("delivery", gettext_noop("Measured delivery"), _at(time(10), 1), _delivery),
        Feed("metering", gettext_noop("Metering"), _at(time(13), 2), _metering, Role.SETTLEMENT),
        Feed(
            fcr_tables.FREQUENCY.kind, gettext_noop("Measured frequency"), _at(time(10), 1), _frequency, country=SWEDEN
        ),
        Feed(
            fcr_tables.RATES.kind,
            gettext_noop("Exchange rates"),
            _at(time(12), 0),
            _rates,
            mendable=False,
            country=SWEDEN,
        ),
    )
}
