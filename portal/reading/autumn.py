"""The hour that comes twice. Exports write it without offsets, so only the order of the rows tells which is meant.

The order settles it only where the clock is seen to go back exactly once in an unbroken run of rows. A day of 24
plain hours never does, so it stays ambiguous.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import groupby, pairwise, product

from portal.reading.dates import Twice
from portal.reading.layout import Row, Table
from portal.rules.markettime import HOUR, floor

Time = datetime | Twice


def settle(table: Table) -> None:
    """Replaces each `Twice` that has only one sensible reading."""
    times = [name for name in ("start", "end") if name in table.values]
    for indexes in _series(table, times) if "start" in times else ():
        rows = [Row(index, {name: table[name][index] for name in times}) for index in indexes]
        if table.layout.period and "end" in times:
            for doubtful, run in groupby(rows, key=_in_doubt):
                if doubtful:
                    _settle_periods(list(run))
        else:
            _settle_starts(rows)
        for row, name in product(rows, times):
            table[name][row.number] = row[name]


def _series(table: Table, times: Sequence[str]) -> Iterable[list[int]]:
    """The indexes of the rows that belong together. Of those that are not in doubt, only the neighbours are needed."""
    layout = table.layout
    names = layout.key or [column.name for column in layout.all_columns if column.parser.holds in ("text", "code")]
    keys = [name for name in names if name != "start"]
    series: dict[tuple[object, ...], list[int]] = {}
    sure: dict[tuple[object, ...], int] = {}  # how many rows at the end of each series are not in doubt
    for index, values in enumerate(table.cells(*times, *keys)):
        own, key = values[: len(times)], values[len(times) :]
        if None in own:
            continue
        indexes = series.setdefault(key, [])
        sure[key] = 0 if Twice in map(type, own) else sure.get(key, 0) + 1
        if sure[key] > 2:
            indexes.pop()
        indexes.append(index)
    return series.values()


def _in_doubt(row: Row) -> bool:
    return isinstance(row["start"], Twice) or isinstance(row["end"], Twice)


def _settle_periods(run: list[Row]) -> None:
    for rows in (run, run[::-1]):  # some exports put the newest row first
        if periods := _chain(rows):
            for row, (start, end) in zip(rows, periods, strict=True):
                row.values.update(start=start, end=end)
            return
    for row in run:
        possible = [(a, b) for a, b in product(_readings(row["start"]), _readings(row["end"])) if a < b]
        if len(possible) == 1:
            row.values["start"], row.values["end"] = possible[0]


def _chain(rows: list[Row]) -> list[tuple[datetime, datetime]] | None:
    """The periods, if each starts where the last ended and the clock goes back once on the way."""
    periods: list[tuple[datetime, datetime]] = []
    turned = False
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        start, end = _reading(row["start"], turned), _reading(row["end"], turned)
        if not turned and isinstance(row["start"], Twice):
            change = floor(start, HOUR) + HOUR
            if isinstance(row["end"], Twice) and end <= start:  # 02:45 to 02:00
                turned, end = True, row["end"].second
            elif following and end == change + HOUR and _reading(following["start"], True) == change:
                turned, end = True, change  # 02:45 to 03:00, and then 02:00 again
        if end <= start or (periods and periods[-1][1] != start):
            return None
        periods.append((start, end))
    return periods if turned else None


def _settle_starts(series: list[Row]) -> None:
    """For tables with a start alone: the times must rise, but for one step back."""
    for before, run, after in _runs(series):
        times = [row["start"].first for row in run]
        turns = [n for n, (a, b) in enumerate(pairwise(times), 1) if b <= a]
        rising = (not before or before["start"] < times[0]) and (not after or after["start"] > times[-1])
        if len(turns) == 1 and rising and floor(times[0], HOUR) == floor(times[-1], HOUR):
            for n, row in enumerate(run):
                row.values["start"] = _reading(row["start"], n >= turns[0])


def _runs(series: list[Row]) -> Iterator[tuple[Row | None, list[Row], Row | None]]:
    groups = [list(run) for _, run in groupby(series, key=lambda row: isinstance(row["start"], Twice))]
    for n, run in enumerate(groups):
        if isinstance(run[0]["start"], Twice):
            yield groups[n - 1][-1] if n else None, run, groups[n + 1][0] if n + 1 < len(groups) else None


def _readings(time: Time) -> tuple[datetime, ...]:
    return (time.first, time.second) if isinstance(time, Twice) else (time,)


def _reading(time: Time, turned: bool) -> datetime:
    return _readings(time)[-1 if turned else 0]
