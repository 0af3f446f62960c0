"""The sums over a range of days. Only results that stand are counted."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

from django.db.models import Max, Q, QuerySet, Sum

from markets.capacity import demand, prices
from markets.capacity.rules.ranges import RECENT_DAYS
from markets.oversight.monitoring import sums
from markets.oversight.monitoring.examined.daily import Daily
from markets.oversight.monitoring.models import EXTRA, Lead, ProviderDay, Summed, ZoneDay, ZoneHour
from markets.oversight.monitoring.rules import supply
from portal.models import Organisation
from portal.rules.markettime import DAY
from portal.rules.numbers import ZERO

Row = dict[str, Any]
ZONE_SUMS = (
    *("hours", "demand", "offered", "procured", "shortage", "imports", "payment"),
    *("priced_hours", "price_sum", "offered_hours", "hhi_sum", "demand_hours", "pivotal_hours"),
)
PROVIDER_SUMS = ("qualified", "offered", "asked", "accepted", "payment", "pivotal_hours")


@dataclass(frozen=True)
class Span:
    """Delivery days, both included. An empty product, direction, zone or stage stands for all."""

    first: date
    last: date
    product: str = ""
    direction: str = ""
    zone: str = ""
    stage: str = ""

    @property
    def days(self) -> Q:
        named = {name: value for name in ("product", "direction", "zone", "stage") if (value := getattr(self, name))}
        return Q(day__range=(self.first, self.last), **named)

    @property
    def wanted(self) -> Q:
        """An extra tender would count its month's hours twice."""
        return self.days & ~Q(summed__in=Summed.withdrawn()) & ~Q(stage=EXTRA)

    @property
    def before(self) -> "Span":
        return replace(self, first=self.first - RECENT_DAYS * DAY, last=self.first - DAY)


def ratio(part: Decimal | int | None, whole: Decimal | int | None, places: int = 2, times: int = 1) -> Decimal | None:
    if part is None or not whole:
        return None
    return (Decimal(part) * times / whole).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP)


def percent(part: Decimal | int | None, whole: Decimal | int | None) -> Decimal | None:
    return ratio(part, whole, 1, 100)


def summed(rows: QuerySet[Any], by: Sequence[str], names: Sequence[str]) -> list[Row]:
    found = rows.values_list(*by).annotate(*(Sum(name) for name in names), Max("highest")).order_by(*by)
    return [dict(zip((*by, *names, "highest"), row, strict=True)) for row in found]


def zones(span: Span, by: Sequence[str] = ("zone",)) -> list[Row]:
    """Prices and concentration are means over the hours that had one."""
    return [
        row
        | {
            "price": ratio(row["price_sum"], row["priced_hours"]),
            "hhi": ratio(row["hhi_sum"], row["offered_hours"], 0),
            "pivotal_percent": percent(row["pivotal_hours"], row["demand_hours"]),
            "cover": ratio(row["offered"], row["demand"]),
        }
        for row in summed(ZoneDay.objects.filter(span.wanted), by, ZONE_SUMS)
    ]


def offers(span: Span, by: Sequence[str], party: int | None = None) -> list[Row]:
    rows = ProviderDay.objects.filter(span.wanted, **{"party": party} if party else {})
    return summed(rows, by, PROVIDER_SUMS)


def providers(span: Span) -> list[Row]:
    """By zone, the largest first. Each has its mean price beside its own of the weeks before, and the zone's."""
    rows = offers(span, ("zone", "party"))
    earlier = ProviderDay.objects.filter(span.before.wanted).values_list("zone", "party")
    before = {row[:2]: row[2:] for row in earlier.annotate(Sum("asked"), Sum("offered"))}
    parties = Organisation.objects.in_bulk({row["party"] for row in rows})
    totals: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for row in rows:
        for name in ("offered", "accepted", "asked"):
            totals[row["zone"], name] += row[name]
    for row in rows:
        zone = row["zone"]
        row |= {
            "party": parties[row["party"]],
            "offered_percent": percent(row["offered"], row["qualified"]),
            "offered_share": percent(row["offered"], totals[zone, "offered"]),
            "accepted_share": percent(row["accepted"], totals[zone, "accepted"]),
            "price": ratio(row["asked"], row["offered"]),
            "price_before": ratio(*before.get((zone, row["party"]), (None, None))),
            "zone_price": ratio(totals[zone, "asked"], totals[zone, "offered"]),
        }
    return sorted(rows, key=lambda row: (row["zone"], -row["offered"]))


def mean_curve(span: Span) -> list[tuple[Decimal, Decimal]]:
    """The MW offered at each price in a mean hour of the zone, the cheapest first."""
    return supply.mean_curve(ZoneDay.objects.filter(span.wanted).values_list("hours", "curve"))


def examined(product: str, day: date) -> Daily:
    clearing = prices.current(product, day)
    return Daily.published(clearing) if clearing else Daily.coming(product, day)


def hourly(product: str, day: date) -> Iterable[Row]:
    """An auction that has no sums yet is worked out from its inputs as they stand."""
    if kept := Summed.standing().filter(product=product, day=day).values_list("pk", flat=True).first():
        rows = ZoneHour.objects.filter(summed=kept).order_by("zone", "direction", "start")
        return rows.values("zone", "direction", "start", *sums.HOURLY)
    return sums.hourly(examined(product, day)) if demand.of_day(product, day).filter(mw__gt=0).exists() else []


def leads() -> QuerySet[Lead]:
    """The dearest first."""
    return Lead.objects.exclude(summed__in=Summed.withdrawn()).select_related("party").order_by("-stake", "pk")


def open_leads() -> QuerySet[Lead]:
    return leads().filter(inquiry=None, dismissed_at=None)


def total(rows: Iterable[Row], name: str) -> Decimal:
    return sum((row[name] for row in rows), ZERO)
