"""Records over any days, of the parties in scope."""

from collections.abc import Mapping
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import Any

from django.db.models import Max, QuerySet, Sum
from django.db.models.functions import TruncMonth

from markets.oversight.monitoring.queries import Row, percent, ratio
from portal.models import Organisation
from portal.rules.numbers import CENT
from settlement.records.models import Conduct
from settlement.records.sums import COUNTED


def _kept(part: Decimal | int, whole: Decimal | int) -> Decimal | None:
    """Per cent, rounded down, so that a miss never prints as 100."""
    return (Decimal(part) * 100 / whole).quantize(CENT, ROUND_DOWN) if whole else None


def rated(sums: Mapping[str, Any]) -> Row:
    ordered, undelivered = sums["ordered_mwh"], sums["undelivered_mwh"]
    return {
        **sums,
        **{name: ratio(sums[name], 1, 1) for name in COUNTED if name.endswith("_mwh")},
        "failed": sums["refused"] + sums["unanswered"],
        "delivered_percent": _kept(ordered - undelivered, ordered),
        "unmeasured_percent": percent(sums["unmeasured_mwh"], ordered),
        "mean_answer_s": ratio(sums["answer_s"], sums["timed"], 0),
        "heartbeat_percent": _kept(sums["heartbeats_answered"], sums["heartbeats"]),
        "shortfall_percent": ratio(sums["shortfall_mwh"], sums["capacity_mwh"], 2, 100),
    }


def _by(rows: QuerySet[Any], key: str) -> list[Row]:
    found = rows.values_list(key).annotate(*(Sum(name) for name in COUNTED), Max("slowest_s")).order_by(key)
    return [dict(zip((key, *COUNTED, "slowest_s"), row, strict=True)) for row in found]


def months(party: Organisation) -> list[Row]:
    """The latest first."""
    rows = _by(Conduct.objects.filter(party=party).annotate(month=TruncMonth("day")), "month")
    return [rated(row) for row in reversed(rows)]


def sums_by_party(first: date, last: date) -> list[Row]:
    return _by(Conduct.objects.filter(day__range=(first, last)), "party")


def providers(first: date, last: date) -> list[Row]:
    """The one that left the most undelivered first, and then by shortfall."""
    rows = sorted(sums_by_party(first, last), key=lambda row: (-row["undelivered_mwh"], -row["shortfall_mwh"]))
    parties = Organisation.objects.in_bulk([row["party"] for row in rows])
    return [rated(row) | {"party": parties[row["party"]]} for row in rows]
