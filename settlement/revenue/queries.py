"""Sums of the lines that stand, over any range of days. Whole months are read from their own rows."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.db.models import Count, Exists, OuterRef, Q, QuerySet, Sum

from portal.rules.days import Days
from portal.rules.markettime import DAY
from settlement.models import Earning, Run

NO_GROUP = "-"  # in an address, asks for the lines that name none


class Key(NamedTuple):
    station_group: str
    product: str
    kind: str


def conditions(asked: Mapping[str, Any]) -> dict[str, Any]:
    """The filters on lines or on their sums."""
    return {name: "" if asked[name] == NO_GROUP else asked[name] for name in Key._fields if asked.get(name)}


def _parts(days: Days, *, use_months: bool = True) -> list[tuple[bool, date, date]]:
    if not (use_months and (whole := days.whole_months)):
        return [(False, *days.ends)]
    after = Days.month_of(whole[-1]).last + DAY
    parts = [(False, days.first, whole[0] - DAY), (True, whole[0], whole[-1]), (False, after, days.last)]
    return [(monthly, first, last) for monthly, first, last in parts if first <= last]


def _rows(days: Days, wanted: Mapping[str, Any], *, use_months: bool = True) -> QuerySet[Earning]:
    within = Q()
    for monthly, first, last in _parts(days, use_months=use_months):
        within |= Q(monthly__in=[monthly], day__range=(first, last))  # SQLite uses no index for a bare boolean
    return Earning.objects.filter(within, **wanted)


def amounts(days: Days, wanted: Mapping[str, Any]) -> dict[Key, Decimal]:
    rows = _rows(days, wanted).values_list(*Key._fields).annotate(Sum("amount"))
    return {Key(*row[:3]): row[3] for row in rows if row[3]}


def over_time(days: Days, wanted: Mapping[str, Any], *, monthly: bool) -> dict[tuple[str, str], dict[date, Decimal]]:
    """By product and kind, then by day or by the month's first day."""
    found: dict[tuple[str, str], dict[date, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    rows = _rows(days, wanted, use_months=monthly).values_list("day", "product", "kind").annotate(Sum("amount"))
    for day, product, kind, amount in rows:
        if amount:
            found[product, kind][day.replace(day=1) if monthly else day] += amount
    return found


def days_settled(days: Days) -> int:
    return Run.objects.filter(day__range=days.ends).aggregate(days=Count("day", distinct=True))["days"]


def days_held_back(days: Days, party_ids: list[int]) -> list[Run]:
    """The newest runs that lack some of these parties' lines for want of an input."""
    later = Run.objects.filter(day=OuterRef("day"), number__gt=OuterRef("number"))
    lacking = Run.objects.filter(~Exists(later), day__range=days.ends).exclude(missing=[]).order_by("day")
    return [run for run in lacking if run.missing_for(party_ids)]
