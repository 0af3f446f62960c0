"""The need for mFRR energy against what was on offer, in the quarters that had one."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet, Sum

from markets.activation.energy.rules.profiles import Process
from markets.activation.models import EnergyBid, Need, Run
from markets.oversight.monitoring.queries import Row, Span, percent, ratio
from markets.oversight.monitoring.rules import energy, supply
from portal.rules.markettime import day_period
from portal.rules.numbers import ZERO
from portal.rules.products import Product
from portal.rules.zones import ZONES
from settlement.records.models import NeedDay

VOLUMES = ("demand", "offered", "imports")


def of_day(day: date) -> list[NeedDay]:
    """From the cases of its scheduled selections, one at a time."""
    period = day_period(day)
    during = {"start__gte": period.start, "start__lt": period.end}
    needed = Need.objects.filter(**during).exclude(mw=0).values("start")
    runs = Run.objects.filter(start__in=needed, process=Process.SCHEDULED).values_list("pk", flat=True)
    owners = dict(EnergyBid.objects.filter(start__in=needed, product=Product.MFRR).values_list("pk", "party"))
    places = defaultdict(list)
    for pk in runs:
        case = Run.objects.values_list("case", flat=True).get(pk=pk)
        for place, quarter in energy.quarter(case, lambda bid: owners[int(bid)]).items():
            places[place].append(quarter)
    return [
        NeedDay(
            day=day,
            zone=zone,
            direction=direction,
            quarters=len(quarters),
            pivotal_quarters=sum(bool(quarter.pivotal) for quarter in quarters),
            pivotal=Counter(str(party) for quarter in quarters for party in quarter.pivotal),
            curve=supply.curve(quarters),
            **{name: sum((getattr(quarter, name) for quarter in quarters), ZERO) for name in VOLUMES},
        )
        for (zone, direction), quarters in places.items()
    ]


def _within(span: Span) -> QuerySet[NeedDay]:
    """mFRR-D is ordered by hand, and has no need to set it against."""
    days = NeedDay.objects.filter(day__range=(span.first, span.last), direction=span.direction)
    return days if span.product == Product.MFRR else days.none()


def zones(span: Span) -> list[Row]:
    """Volumes are those of a mean quarter with a need, in MW."""
    sums = (
        _within(span).values_list("zone").annotate(*(Sum(name) for name in ("quarters", "pivotal_quarters", *VOLUMES)))
    )
    rows = [
        {"zone": zone, "quarters": quarters, "pivotal_percent": percent(pivotal, quarters)}
        | {name: ratio(mw, quarters, 1) for name, mw in zip(VOLUMES, volumes, strict=True)}
        for zone, quarters, pivotal, *volumes in sums
    ]
    return sorted(rows, key=lambda row: ZONES.index(row["zone"]))


def mean_curve(span: Span, zone: str) -> list[tuple[Decimal, Decimal]]:
    return supply.mean_curve(_within(span).filter(zone=zone).values_list("quarters", "curve"))


def pivotal(span: Span) -> Counter[tuple[str, int]]:
    """The quarters in which each provider was, by zone."""
    found = Counter[tuple[str, int]]()
    for zone, counts in _within(span).filter(pivotal_quarters__gt=0).values_list("zone", "pivotal"):
        found.update({(zone, int(party)): count for party, count in counts.items()})
    return found
