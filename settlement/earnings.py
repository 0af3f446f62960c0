"""Keeps each station group's sums by day and by month, so that a year's revenue is read from few rows."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from portal.models import Organisation
from portal.rules.numbers import ZERO
from portal.storage import bulk
from settlement.models import Earning
from settlement.rules.lines import Entry

KEY = ("party", "station_group", "product", "kind")
Key = tuple[int, str, str, str]


def by_key(entries: Iterable[Entry]) -> dict[Key, Decimal]:
    amounts: dict[Key, Decimal] = defaultdict(Decimal)
    for entry in entries:
        amounts[entry.party_id, entry.station_group, entry.product, entry.kind] += entry.amount
    return amounts


def stored(day: date, *, monthly: bool = False) -> dict[Key, Decimal]:
    return {row[:4]: row[4] for row in Earning.objects.filter(day=day, monthly=monthly).values_list(*KEY, "amount")}


def record(day: date, entries: Iterable[Entry]) -> None:
    """`entries` are all the lines of the day's newest run. Call it in that run's transaction."""
    now, before, first = by_key(entries), stored(day), day.replace(day=1)
    moved = {key: by for key in {*now, *before} if (by := now.get(key, ZERO) - before.get(key, ZERO))}
    if not moved:
        return
    # Runs of two days share their month's rows.
    Organisation.objects.filter(tso=None).earliest("pk").lock()
    month = stored(first, monthly=True)
    rows = [(day, False, *key, now.get(key, ZERO)) for key in moved]
    rows += [(first, True, *key, month.get(key, ZERO) + by) for key, by in moved.items()]
    bulk.insert(Earning, ("day", "monthly", *KEY, "amount"), rows, replace_on=("day", "monthly", *KEY))
