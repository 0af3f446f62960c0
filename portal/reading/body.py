"""Separates a table's rows from what else stands below its header: units, repeated headers, totals and notes."""

import re
from array import array
from collections.abc import Iterator, Sequence
from itertools import chain, islice, repeat
from operator import itemgetter

from portal.reading.delimited import SEPARATORS
from portal.reading.faults import Faults
from portal.reading.headers import Header, is_day_heading
from portal.reading.layout import Layout
from portal.reading.limits import (
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_DIFFERENT_CELLS,
    MAX_ROWS,
    MAX_TITLE_ROWS,
    too_many_cells,
    too_many_rows,
    too_many_values,
)
from portal.reading.names import folded
from portal.reading.source import UNCOMPUTED, Cell, Line, Source, as_text, shown
from portal.reading.units import is_unit
from portal.rules.refusals import Refusal, gettext_noop

Columns = dict[int, Sequence[Cell]]  # by their index in a row

_BATCH = 500
TOTALS = {"total", "totals", "totalt", "sum", "sumtotal", "grandtotal", "totalsum", "ialt"}
_FIGURE = re.compile(rf"[-\u2212]?[\d\s.,]+|{UNCOMPUTED}")
_CLOCK_ALONE = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::00)?)?")


def split_at(source: Source, index: int) -> tuple[Sequence[Cell], Iterator[Line]]:
    """The headings, with any units from the row below them, and the rows of the table proper."""
    header = source.lines[index][1]
    headings = header[:MAX_COLUMNS]
    source.notes += source.lines[:index]
    # Joined files repeat their header.
    lines: Iterator[Line] = (line for line in source.starting_at(index + 1) if line[1] != header)
    if (first := next(lines, None)) and all(map(is_unit, first[1][:MAX_COLUMNS])):
        units = zip(headings, chain(first[1], repeat("")), strict=False)
        headings = [f"{as_text(heading)} ({unit})" if unit else heading for heading, unit in units]
    elif first:
        lines = chain([first], lines)
    return headings, _above_footer(lines, source, len(_filled(headings)))


def _above_footer(lines: Iterator[Line], source: Source, columns: int) -> Iterator[Line]:
    held: list[Line] = []
    while batch := list(islice(lines, _BATCH)):
        held += batch
        yield from held[:-MAX_TITLE_ROWS]
        del held[:-MAX_TITLE_ROWS]
    footer: list[Line] = []
    while held and _is_footer(held[-1][1], columns):
        footer.insert(0, held.pop())
    message = gettext_noop("“%(value)s” below the table is not read.")
    source.warnings += (Refusal(message, {"value": shown(_filled(cells)[0])}, row=number) for number, cells in footer)
    source.notes += footer
    yield from held


def gather(
    source: Source, lines: Iterator[Line], header: Header, layout: Layout, faults: Faults
) -> tuple[Sequence[int], Columns]:
    """The numbers of the rows that hold data, and the columns that are read. Equal cells share one object."""
    numbers = array("I")
    columns: dict[int, list[Cell]] = {index: [] for index in header.used}
    pools: dict[int, dict[Cell, Cell]] = {index: {} for index in columns}
    whole, most = _as_wide_as_header(source, lines, header, faults), min(MAX_ROWS, layout.limit)
    while batch := list(islice(whole, _BATCH)):
        numbers.extend(map(itemgetter(0), batch))
        rows = list(map(itemgetter(1), batch))
        for index, column in columns.items():
            cells = list(map(itemgetter(index), rows))
            column += map(pools[index].setdefault, cells, cells)
        if len(numbers) > most:
            raise too_many_rows(most)
        if len(numbers) * len(header.headings) > MAX_CELLS:
            raise too_many_cells()
        if sum(map(len, pools.values())) > MAX_DIFFERENT_CELLS:
            raise too_many_values()
    return numbers, dict(columns)


def _as_wide_as_header(source: Source, lines: Iterator[Line], header: Header, faults: Faults) -> Iterator[Line]:
    width, separator = len(header.headings), source.separator
    unheaded = [index for index, heading in enumerate(header.headings) if not shown(heading)]
    beside, any_exact = None, False
    split: list[tuple[int, int]] = []
    for line in lines:
        number, cells = line
        if len(cells) == width:
            any_exact = True
        elif len(cells) < width:
            if _is_comment(cells):
                source.notes += [line] if len(source.notes) < 10 * MAX_TITLE_ROWS else []
                continue
            line = number, cells = number, [*cells, *[""] * (width - len(cells))]
        elif _filled(cells[width:]):
            if separator:
                faults.add(number, _too_wide(len(cells), width, separator))
                continue
            beside = beside or number
        elif separator == "," and _has_split_number(cells):
            split.append((number, len(cells)))
        if unheaded and not beside and any(cells[index] != "" for index in unheaded):
            beside = number
        yield line
    # A decimal comma without quotes pushes the rest of its row to the right, where the last cell may be empty.
    for number, count in split if any_exact else ():
        faults.add(number, _too_wide(count, width, separator))
    if beside:
        source.warnings.append(Refusal(gettext_noop("Cells without a heading are not read."), row=beside))


def _too_wide(cells: int, columns: int, separator: str) -> Refusal:
    message = gettext_noop(
        "The row has %(cells)s cells, but the header has %(columns)s. "
        "Put quotation marks around a value that holds “%(separator)s”."
    )
    return Refusal(message, {"cells": cells, "columns": columns, "separator": separator})


def join_days(columns: Columns, header: Header, layout: Layout) -> None:
    """Where the date has a column of its own, `start` and `end` may be times of day."""
    named = [header.positions["day"]] if "day" in header.positions else []
    if not (spare := header.spare(is_day_heading) if layout.period else named):
        return
    days = columns[spare[0]]
    for name in {"start", "end"}.intersection(header.positions):
        cells = columns[header.positions[name]]
        if any((clocks := {cell: _clock(cell, name) for cell in set(cells)}).values()):
            header.positions["day"] = spare[0]
            joined = {
                (day, cell): f"{as_text(day).strip().removesuffix('T00:00:00')} {clocks[cell]}"
                if clocks[cell]
                else cell
                for day, cell in set(zip(days, cells, strict=True))
            }
            columns[header.positions[name]] = list(map(joined.__getitem__, zip(days, cells, strict=True)))


def _clock(cell: Cell, name: str) -> str:
    # A bare 7 may be 07:00 or the seventh hour of the day, so the minutes must be there.
    if not isinstance(cell, str) or not (match := _CLOCK_ALONE.fullmatch(cell.strip())) or not match[2]:
        return ""
    clock = f"{int(match[1]):02}:{match[2]}"
    return "24:00" if name == "end" and clock == "00:00" else clock


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != "" and as_text(cell).strip()]


def _has_split_number(cells: Sequence[Cell]) -> bool:
    return bool(re.search(r"(?:^|,)-?\d+,\d+(?:,|$)", ",".join(map(as_text, cells))))


def _is_comment(cells: Sequence[Cell]) -> bool:
    return as_text(cells[0]).startswith("# ") and len(cells) <= 2


def _is_footer(cells: Sequence[Cell], columns: int) -> bool:
    """A total or a note. A row that is merely cut short or split wrongly is neither, and is refused later."""
    first, *others = (as_text(cell).strip() for cell in _filled(cells))
    if folded(first) in TOTALS:
        return all(map(_FIGURE.fullmatch, others))
    is_prose = len(re.findall(r"[^\W\d]{2,}", first)) > 1 and " " in first
    unsplit = max(first.count(separator) for separator in SEPARATORS) >= columns - 1
    return not others and (first == "```" or (is_prose and not unsplit))
