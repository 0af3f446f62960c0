"""Reads cells pasted into the portfolio sheet, whose columns are periods and whose lines are a bid's MW or prices."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from markets.bidding.rules.paste import is_figure, is_heading, is_total, lines_in, named, numbers
from portal.reading.across import is_time_heading, spans_of
from portal.reading.names import OTHER_NAMES, folded, words
from portal.reading.source import shown
from portal.reading.units import misfits, wrong_unit
from portal.rules.refusals import Refusal, Refused, gettext_noop

_KINDS = {"price": {"price", "eur", *OTHER_NAMES["price"]}, "mw": {"mw", *OTHER_NAMES["mw"]}}


class SheetLine(NamedTuple):
    kind: str  # mw or price
    names: Sequence[str]  # its bid's id, and its station group's code and name


@dataclass
class PastedCells:
    cells: list[tuple[int, int, str]] = field(default_factory=list)  # line, column and value
    skipped: list[str] = field(default_factory=list)


def read_across(text: str, times: Sequence[str], lines: Sequence[SheetLine], top: int, left: int) -> PastedCells:
    """Rows that name a plant go to its line, and columns headed by times to theirs. The rest begins at the cursor."""
    rows, pasted, heading = lines_in(text), PastedCells(), None
    while len(rows) > 1 and heading is None and (_has_times(rows[0]) or is_heading(rows[0])):
        heading = rows[0] if _has_times(rows[0]) else None
        pasted.skipped.append(named(rows.pop(0)))
    pasted.skipped += [named(row) for row in rows if is_total(row)]
    rows = [row for row in rows if not is_total(row)]
    width = max(map(len, [*rows, heading or ()]))
    rows = [row + [""] * (width - len(row)) for row in rows]
    if heading:
        periods = _periods(heading, times, pasted)
        first = next(n for n, cell in enumerate(heading) if is_time_heading(cell))
    else:
        labelled = (any(row[n] and not is_figure(row[n]) for row in rows) for n in range(width))
        first = next((n for n, is_label in enumerate(labelled) if not is_label), 0)
        periods = {n: [left + n - first] for n in range(first, width)}
    values = numbers([row[first:] for row in rows])
    for line, row in zip(_lines([row[:first] for row in rows], lines, top), values, strict=True):
        if line is not None:
            pasted.cells += [(line, column, row[n - first]) for n, columns in periods.items() for column in columns]
    return pasted


def _has_times(row: Sequence[str]) -> bool:
    """Bare numbers are volumes, unless they count through the day."""
    found = [cell for cell in row if is_time_heading(cell)]
    firsts = [int(re.findall(r"\d+", cell)[0]) for cell in found]
    counts = len(firsts) >= 23 and firsts[0] <= 1 and firsts == list(range(firsts[0], firsts[0] + len(firsts)))
    return counts or any(re.search(r"[:a-z]|\d ?[-–]", cell, re.IGNORECASE) for cell in found)


def _periods(heading: Sequence[str], times: Sequence[str], pasted: PastedCells) -> dict[int, list[int]]:
    """By the paste's column, those of the sheet."""
    indexes = [n for n, cell in enumerate(heading) if is_time_heading(cell)]
    spans, numbered = spans_of(heading)
    minutes = [60 * int(time[:2]) + int(time[3:5]) if re.match(r"\d\d:\d\d", time) else -1 for time in times]
    if numbered and len(spans) == len(times) == 25:
        return {n: [column] for column, n in enumerate(indexes)}
    found, taken = {}, set[int]()
    for k, (n, (start, end)) in enumerate(zip(indexes, spans, strict=True)):
        columns = [column for column, minute in enumerate(minutes) if start <= minute < end]
        if spans.count((start, end)) == 2:  # the autumn night's hour, headed twice
            half = len(columns) // 2
            columns = columns[half:] if (start, end) in spans[:k] else columns[:half]
        if not taken.isdisjoint(columns):
            raise Refused(Refusal(gettext_noop("%(time)s is given twice"), {"time": shown(heading[n])}))
        found[n] = columns
        taken.update(columns)
    pasted.skipped += [shown(cell) for n, cell in enumerate(heading) if n > indexes[0] and cell and not found.get(n)]
    return found


def _kind(label: str) -> str:
    return next((kind for kind, names in _KINDS.items() if names.intersection(words(label))), "")


def _lines(labels: Sequence[Sequence[str]], lines: Sequence[SheetLine], top: int) -> list[int | None]:
    known = [set(map(folded, line.names)) for line in lines]
    every = set[str]().union(*known)
    if not any((label and not _kind(label)) or folded(label) in every - {""} for row in labels for label in row):
        return list(range(top, top + len(labels)))
    found: list[int | None] = []
    names = set[str]()
    for row in labels:
        said = next((label for label in row if _kind(label) and folded(label) not in every), "")
        kind, given = _kind(said) or lines[top].kind, [label for label in row if label and label != said]
        if misfits(said, "mw" if kind == "mw" else "eur"):
            raise Refused(wrong_unit(said))
        if not any(row):
            found.append(None)
            continue
        names = every.intersection(map(folded, given)) if given else names  # a price may stand under its plant's MW
        free = (n for n, line in enumerate(lines) if line.kind == kind and n not in found)
        if (line := next((n for n in free if names and names <= known[n]), None)) is None:
            message = gettext_noop("The sheet shows no free line for “%(value)s”")
            raise Refused(Refusal(message, {"value": named(row)}))
        found.append(line)
    return found
