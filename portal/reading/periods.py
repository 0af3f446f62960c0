"""Checks a table's periods: each on its own, and against each other."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cache

from portal.reading.faults import Faults
from portal.reading.layout import Layout, Row, identity_in, spread
from portal.reading.limits import MAX_PERIODS
from portal.rules.markettime import HOUR, QUARTER, floor, label
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused, gettext_noop

LONGEST_ROW = timedelta(days=2 * 366)
_OFF_BOUNDARY = {
    HOUR: gettext_noop("%(time)s is not on a whole hour."),
    QUARTER: gettext_noop("%(time)s is not on a whole quarter of an hour (00, 15, 30 or 45)."),
}


def check_periods(rows: Sequence[Row], layout: Layout, step: timedelta, faults: Faults) -> None:
    @cache
    def judge(start: datetime, end: datetime) -> tuple[int, list[Refusal]]:
        found = _period_faults(start, end, step, layout.period_article)
        return 0 if found else (end - start) // step, found

    total = 0
    for row in rows:
        start, end = row.values["start"], row.values["end"]
        if isinstance(start, datetime) and isinstance(end, datetime):
            count, found = judge(start, end)
            for refusal in found:
                faults.add(row.number, refusal)
            total += count
            if total > MAX_PERIODS:
                message = gettext_noop("The rows cover more than %(limit)s market periods. Split the file.")
                raise Refused(Refusal(message, {"limit": MAX_PERIODS}, row=row.number, column="end"))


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


def check_repeats(rows: Sequence[Row], layout: Layout, faults: Faults) -> bool:
    """Refuses a row that contradicts an earlier one. True if any value is given twice."""
    identity = identity_in(layout)
    first: dict[object, Row] = {}
    repeats = False
    for row in rows:
        for part in spread(row, layout):
            earlier = first.setdefault(identity(part.values), part)
            if earlier is not part:
                repeats = True
                if earlier.values != part.values:
                    faults.add(row.number, _conflict(earlier, part, layout))
                    break
    return repeats


def _conflict(earlier: Row, later: Row, layout: Layout) -> Refusal:
    column = next(name for name in later.values if later[name] != earlier[name])
    start = later["start"] if layout.period else None
    key = [_worded(later[name]) for name in layout.key if later[name] is not None]
    message = gettext_noop(
        "%(key)s is given twice with different values: "
        "%(column)s is %(one)s in row %(earlier)s and %(other)s in row %(later)s."
    )
    args = {
        "key": ", ".join([*key, label(start)] if start else key),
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
