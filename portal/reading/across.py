"""A table with the day's hours or quarters across its columns, rewritten with a row for each of them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice

from portal.reading.body import TOTALS
from portal.reading.dates import read_day
from portal.reading.headers import is_day_heading, match_header
from portal.reading.layout import Layout
from portal.reading.limits import MAX_COLUMNS, MAX_TITLE_ROWS, too_many_rows
from portal.reading.names import folded, words
from portal.reading.source import Cell, Line, Source, as_text, shown
from portal.reading.timezones import clock_stated
from portal.reading.units import misfits, unit_of, wrong_unit
from portal.rules.markettime import HOUR, LEGAL, hours, iso
from portal.rules.refusals import Refusal, Refused, gettext_noop

FEWEST, MOST_WAITING = 2, 20_000  # columns of times; rows that wait for their other half
Span = tuple[int, int]  # minutes of the clock, from and to

_CLOCK = r"([01]?\d|2[0-5])(?:[:.]([0-5]\d)(?::00)?)?"
_HEADING = re.compile(rf"(?:(?:h|hour|time|kl\.?) ?)?{_CLOCK}(?: ?[-–] ?{_CLOCK})?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?\.\d\d?\.\d{4}")
_NOTHING = re.compile(r"[-–—]|0+(?:[.,]0*)?")
_UNCLEAR = gettext_noop("The numbered hours may count from 0 or from 1. Head the columns with times such as 08:00.")


def is_time_heading(cell: Cell) -> bool:
    return bool(_HEADING.fullmatch(as_text(cell).strip()))


def spans_of(headings: Sequence[Cell]) -> tuple[list[Span], bool]:
    """Also whether they number the day's hours from 1, which is not the clock's count on a day when it changes."""
    found = [match.groups() for cell in headings if (match := _HEADING.fullmatch(as_text(cell).strip()))]
    starts = [60 * int(hour) + int(minute or 0) for hour, minute, *_end in found]
    step = 15 if any(start % 60 for start in starts) else 60
    bare = not any(any(rest) for _hour, *rest in found)
    if numbered := bare and starts == [60 * n for n in range(1, len(starts) + 1)] and len(starts) >= 24:
        return [(start - 60, start) for start in starts], numbered
    if bare and 0 not in starts:
        raise Refused(Refusal(_UNCLEAR))
    if 24 * 60 in starts and 0 not in starts:  # each names the end of its period
        return [(start - step, start) for start in starts], False
    ends = [60 * int(hour) + int(minute or 0) if hour else None for *_start, hour, minute in found]
    return [
        (start, start + step if end is None else end or 24 * 60) for start, end in zip(starts, ends, strict=True)
    ], False


@dataclass
class _Shape:
    row: int
    headings: Sequence[Cell]
    times: list[int]  # the indexes of the columns, as are the next
    kept: list[int]
    day: int | None
    says: int | None  # which figure a row holds, where they take a row each
    figures: list[str]  # the table's columns that the periods' cells give
    named_by: list[int]  # where the table needs an id and has none


def unfolded(source: Source, layout: Layout) -> Source | None:
    """None where it is no such table."""
    for index, (number, cells) in enumerate(source.lines[: MAX_TITLE_ROWS + 1] if layout.period else ()):
        if len(cells) > MAX_COLUMNS:
            continue
        if shape := _shape(number, cells, source.lines[index + 1 : index + 3], layout):
            header = [*(cells[n] for n in shape.kept), *["id"] * bool(shape.named_by), "start", "end", *shape.figures]
            lines = chain(source.lines[:index], [(number, header)], _lines(source, index, shape, layout))
            return replace(source, lines=list(islice(lines, index + 2)), rest=lines)
    return None


def _shape(row: int, headings: Sequence[Cell], below: Sequence[Line], layout: Layout) -> _Shape | None:
    times = [n for n, heading in enumerate(headings) if is_time_heading(heading)]
    if len(times) < FEWEST:
        return None
    header = match_header(row, ["" if n in times else cell for n, cell in enumerate(headings)], layout)
    missing = [name for name in header.missing(layout) if name not in ("id", "start", "end")]
    numbers = {column.name for column in layout.columns if column.parser.holds == "number"}
    if not missing or not numbers.issuperset(missing) or not header.positions or "start" in header.positions:
        return None
    day = next(iter(header.spare(is_day_heading)), None)
    spare = [n for n in header.spare(lambda cell: True) if n not in times and n != day]
    says = None
    if len(missing) > 1:
        says = next((n for n in spare for _row, cells in below if n < len(cells) and _figure(cells[n], layout)), None)
        if says is None:
            return None
    totals = [n for n in spare if folded(headings[n]) in TOTALS]
    kept = [n for n in range(len(headings)) if n not in (*times, day, says, *totals)]
    placed = ("station_group", "auction", "product", "zone", "side", "direction")
    named_by = [header.positions[name] for name in placed if name in header.positions]
    return _Shape(row, headings, times, kept, day, says, missing, named_by * ("id" in header.missing(layout)))


@lru_cache(maxsize=100)
def _figure(cell: Cell, layout: Layout) -> str:
    """The column of numbers that a cell such as "MW" or "Pris, EUR/MW" names."""
    name = "price" if "eur" in words(cell) else next(iter(match_header(None, [cell], layout).positions), "")
    return next((name for one in layout.columns if one.name == name and one.parser.holds == "number"), "")


def _lines(source: Source, index: int, shape: _Shape, layout: Layout) -> Iterator[Line]:
    titles = [(number, " ".join(map(as_text, cells))) for number, cells in source.lines[:index]]
    legal = not (layout.timezone or clock_stated([*titles, (None, source.name)]))
    days = {found for _number, text in titles for found in _DATE.findall(text)}
    if shape.day is None and len(days) != 1:
        message = gettext_noop("With hours across the columns, the table needs a column day, or one date above it.")
        raise Refused(Refusal(message, row=shape.row, column="day"))
    try:
        spans, numbered = spans_of([shape.headings[n] for n in shape.times])
    except Refused:
        raise Refused(Refusal(_UNCLEAR, row=shape.row)) from None

    @lru_cache(maxsize=1000)
    def edges(day: Cell) -> list[tuple[str, str]]:
        try:
            known = read_day(day, source.spelling)
        except Refused:  # it is refused again with its row, as part of `start`
            known = None
        if known and legal and (numbered or len(hours(known)) == 25):
            return _by_the_hour(known, spans, numbered, shape.row)
        day = known.isoformat() if known else day
        return [
            (f"{as_text(day)} {a // 60:02}:{a % 60:02}", f"{as_text(day)} {b // 60:02}:{b % 60:02}") for a, b in spans
        ]

    for number, cells, figures in _paired(source.starting_at(index + 1), shape, layout):
        ref = ["-".join(as_text(cells[n]).strip() for n in shape.named_by)] * bool(shape.named_by)
        head = [*(cells[n] for n in shape.kept), *ref]
        for n, span in zip(shape.times, edges(min(days) if shape.day is None else cells[shape.day]), strict=True):
            values = {name: figures[name][n] if name in figures else "" for name in shape.figures}
            if _NOTHING.fullmatch(as_text(values.get("mw", "")).strip()):
                values = dict.fromkeys(values, Decimal(0))
            # A price may stand in hours without a volume.
            if as_text(values["mw"]).strip() if "mw" in values else any(as_text(v).strip() for v in values.values()):
                yield number, [*head, *span, *values.values()]


def _by_the_hour(day: date, spans: Sequence[Span], numbered: bool, row: int) -> list[tuple[str, str]]:
    """In UTC. One column for the autumn night's 02:00 stands for both."""
    midnight = hours(day)[0]
    if numbered and len(spans) == 24 and len(hours(day)) != 24:
        message = gettext_noop("The clocks change on %(day)s. Head the columns with times such as 08:00.")
        raise Refused(Refusal(message, {"day": day}, row=row))
    if numbered:
        # An hour that the day lacks is refused if it holds anything, and never passes for the next day's first.
        beyond = f"{day} 25:00"
        return [*((iso(start), iso(start + HOUR)) for start in hours(day)), *[(beyond, beyond)] * 2][: len(spans)]

    def instant(minutes: int, fold: bool) -> datetime:
        return (datetime.combine(day, time(), LEGAL) + timedelta(minutes=minutes)).replace(fold=fold)

    edges = []
    for n, (a, b) in enumerate(spans):
        start = instant(a, (a, b) in spans[:n]).astimezone(midnight.tzinfo)
        edges.append(
            (iso(start), iso(start + timedelta(minutes=b - a) if spans.count((a, b)) > 1 else instant(b, False)))
        )
    return edges


def _paired(
    lines: Iterator[Line], shape: _Shape, layout: Layout
) -> Iterator[tuple[int, Sequence[Cell], dict[str, Sequence[Cell]]]]:
    """Each row's number and cells, with the row of cells for each figure. A second row may leave its labels out."""
    width, labels = len(shape.headings), [*shape.kept, *([] if shape.day is None else [shape.day])]
    units = {column.name: unit_of(column) for column in layout.columns}
    waiting: dict[tuple[Cell, ...], tuple[int, Sequence[Cell], dict[str, Sequence[Cell]]]] = {}
    last: tuple[Cell, ...] = ()
    for number, given in lines:
        if any(as_text(cell).strip() for cell in given[width:]):
            message = gettext_noop("The row has more cells than the header.")
            raise Refused(Refusal(message, row=number))
        cells = [*given, *[""] * (width - len(given))]
        if folded(next((cell for cell in cells if cell != ""), "")) in TOTALS:
            continue
        if shape.says is None:
            yield number, cells, {shape.figures[0]: cells}
            continue
        said = cells[shape.says]
        if (name := _figure(said, layout)) not in shape.figures:
            message = gettext_noop("“%(value)s” does not say whether the row holds %(figures)s.")
            raise Refused(Refusal(message, {"value": shown(said), "figures": " / ".join(shape.figures)}, row=number))
        if misfits(said, units[name]):
            raise Refused(wrong_unit(said, number))
        own = tuple(cells[n] for n in labels)
        follows = last in waiting and name not in waiting[last][2]
        last = last if follows and all(a in ("", b) for a, b in zip(own, last, strict=True)) else own
        if last in waiting and name in waiting[last][2]:
            break
        waiting.setdefault(last, (number, cells, {}))[2][name] = cells
        if len(waiting[last][2]) == len(shape.figures):
            yield waiting.pop(last)
        if len(waiting) > MOST_WAITING:
            raise too_many_rows(MOST_WAITING)
    for number, _cells, figures in waiting.values():
        message = gettext_noop("The row has no partner that gives %(figures)s.")
        raise Refused(Refusal(message, {"figures": " / ".join(sorted({*shape.figures} - {*figures}))}, row=number))
