"""Checks a table's periods: each on its own, and against each other."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache

from portal.reading.faults import Faults
from portal.reading.layout import Layout, Row, Table
from portal.rules.markettime import HOUR, QUARTER, day_of, floor, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, gettext_noop

LONGEST_ROW = timedelta(days=2 * 366)
_AT_ONCE = 200_000  # rows that are compared without being put in order
_OFF_BOUNDARY = {
    HOUR: gettext_noop("%(time)s is not on a whole hour."),
    QUARTER: gettext_noop("%(time)s is not on a whole quarter of an hour (00, 15, 30 or 45)."),
}


def implied_ends(starts: Sequence[object], warnings: list[Refusal]) -> list[datetime | None]:
    """For a download with starts alone: quarters, except on a day whose starts are several whole hours."""
    by_day: dict[date, list[datetime]] = defaultdict(list)
    for start in set(starts):
        if isinstance(start, datetime):
            by_day[day_of(start)].append(start)
    hourly = {day for day, own in by_day.items() if len(own) > 1 and not any(start.minute for start in own)}
    if hourly:
        message = gettext_noop(
            "Days with whole hours only, whose rows are read as an hour each: %(count)s, from %(day)s."
        )
        warnings.append(Refusal(message, {"count": len(hourly), "day": min(hourly)}))
    ends: dict[object, datetime] = {
        start: start + (HOUR if day in hourly else QUARTER) for day, own in by_day.items() for start in own
    }
    return list(map(ends.get, starts))


def check_periods(table: Table, step: timedelta, faults: Faults) -> None:
    @lru_cache(maxsize=50_000)
    def judge(start: object, end: object) -> tuple[int, Sequence[Refusal]]:
        if not (isinstance(start, datetime) and isinstance(end, datetime)):
            return 0, ()
        found = _period_faults(start, end, step, table.layout.period_article)
        return (0, found) if found else ((end - start) // step, ())

    total, limit = 0, table.layout.limit
    for number, (count, found) in zip(table.numbers, map(judge, table["start"], table["end"]), strict=True):
        for refusal in found:
            faults.add(number, refusal)
        if (total := total + count) > limit:
            message = gettext_noop("The rows cover more than %(limit)s market periods. Split the file.")
            raise Refused(Refusal(message, {"limit": limit}, row=number, column="end"))


def _period_faults(start: datetime, end: datetime, step: timedelta, article: str) -> list[Refusal]:
    found = []
    for name, time in (("start", start), ("end", end)):
        if floor(time, step) != time:
            message = _OFF_BOUNDARY.get(step, gettext_noop("%(time)s is not where a market period starts."))
            found.append(Refusal(message, {"time": _exact(time)}, article, column=name))
    if end <= start:
        message = gettext_noop("The end, %(end)s, must be after the start, %(start)s.")
        found.append(Refusal(message, {"start": label(start), "end": label(end)}, column="end"))
    elif end - start > LONGEST_ROW:
        message = gettext_noop("From %(start)s to %(end)s is more than two years. Check the years, or split the row.")
        found.append(Refusal(message, {"start": label(start), "end": label(end)}, column="end"))
    return found


def _exact(time: datetime) -> str:
    return f"{label(time)} (+{time.second} s)" if time.second else label(time)


def check_repeats(table: Table, faults: Faults) -> bool:
    """Refuses a row that contradicts an earlier one, or may double it. False if no value is given twice."""
    parts = table.spread()
    found = [_check_repeats(batch, faults) for batch in (parts.batches() if parts.count > _AT_ONCE else [parts])]
    return any(found)


def _check_repeats(parts: Table, faults: Faults) -> bool:
    layout = parts.layout
    if len(set(map(hash, parts.identities()))) == parts.count:  # the hashes take less memory than the keys
        return False
    firsts: dict[object, int] = {}
    by_id: dict[object, int] = {}
    columns = list(parts.values.values())
    for n, identity in enumerate(parts.identities()):
        earlier, number = firsts.setdefault(identity, n), parts.numbers[n]
        if layout.adds:
            ids = parts["id"]
            if earlier != n and not (ids[n] and ids[earlier]):
                if (parts[layout.adds][n] or parts[layout.adds][earlier]) and number not in faults.rows:
                    faults.add(number, _doubled(parts.row(earlier), parts.row(n), layout))
                continue
            earlier = by_id.setdefault((identity, ids[n]), n)
        if earlier != n and number not in faults.rows and any(column[earlier] != column[n] for column in columns):
            faults.add(number, _conflict(parts.row(earlier), parts.row(n), layout))
    return True


def _doubled(earlier: Row, later: Row, layout: Layout) -> Refusal:
    message = gettext_noop(
        "%(key)s is given twice, in rows %(earlier)s and %(later)s. That is ambiguous: it may be one trade or two. "
        "Give each trade its own id, or add them up in one row."
    )
    args = {"key": _key(later, layout), "earlier": earlier.number, "later": later.number}
    return Refusal(message, args, column=layout.adds, start=later["start"])


def _key(row: Row, layout: Layout) -> str:
    key = [_worded(row[name]) for name in layout.key if row[name] not in (None, "")]
    return ", ".join([*key, label(row["start"])] if layout.period else key)


def _conflict(earlier: Row, later: Row, layout: Layout) -> Refusal:
    column = next(name for name in later.values if later[name] != earlier[name])
    start = later["start"] if layout.period else None
    message = gettext_noop(
        "%(key)s is given twice with different values: "
        "%(column)s is %(one)s in row %(earlier)s and %(other)s in row %(later)s."
    )
    args = {
        "key": _key(later, layout),
        "column": column,
        "one": _worded(earlier[column]),
        "other": _worded(later[column]),
        "earlier": earlier.number,
        "later": later.number,
    }
    return Refusal(message, args, column=column, start=start)


def _worded(value: object) -> str:
    if isinstance(value, datetime):
        return label(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "–" if value is None else plain(value) if isinstance(value, Decimal) else str(value)
