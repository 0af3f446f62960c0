"""Separates a table's rows from what else stands below its header: units, repeated headers, totals and notes."""

import re
from collections.abc import Sequence
from itertools import chain, repeat

from portal.reading.delimited import SEPARATORS
from portal.reading.faults import Faults
from portal.reading.headers import UNIT_HEADINGS, Header, folded, is_unit, unit_faults
from portal.reading.layout import Layout
from portal.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, too_many_cells, too_many_rows
from portal.reading.names import OTHER_NAMES
from portal.reading.source import Cell, Line, Source, as_text, shown
from portal.rules.refusals import Refusal, gettext_noop

_TOTALS = {"total", "totals", "totalt", "sum", "sumtotal", "grandtotal", "totalsum", "ialt"}
_DAY_HEADINGS = {folded(name) for name in ("day", *OTHER_NAMES["day"])}
_FIGURE = re.compile(r"[-\u2212]?[\d\s.,]+")
_CLOCK_ALONE = re.compile(r"(\d\d?)(?:[:.](\d\d)(?::00)?)?")


def split_at(source: Source, index: int) -> tuple[Sequence[Cell], list[Line]]:
    """The headings, with any units from the row below them, and the rows of the table proper."""
    header = source.lines[index][1]
    if any(header[MAX_COLUMNS:]):
        raise too_many_cells()
    headings = header[:MAX_COLUMNS]
    lines = [line for line in source.lines[index + 1 :] if line[1] != header]  # joined files repeat their header
    if lines and all(map(is_unit, lines[0][1][:MAX_COLUMNS])):
        units = zip(headings, chain(lines.pop(0)[1], repeat("")), strict=False)
        headings = [f"{as_text(heading)} ({unit})" if unit else heading for heading, unit in units]
    notes: list[Refusal] = []
    while lines and len(notes) < MAX_TITLE_ROWS and _is_footer(lines[-1][1], len(_filled(headings))):
        number, cells = lines.pop()
        message = gettext_noop("“%(value)s” below the table is not read.")
        notes.append(Refusal(message, {"value": shown(_filled(cells)[0])}, row=number))
    source.warnings += reversed(notes)
    if len(lines) > MAX_ROWS:
        raise too_many_rows()
    if len(lines) * len(headings) > MAX_CELLS:
        raise too_many_cells()
    return headings, lines


def data_lines(source: Source, lines: list[Line], header: Header, faults: Faults) -> list[Line]:
    """The rows that hold data, each as wide as the header."""
    width = len(header.headings)
    # A decimal comma without quotes pushes the rest of its row to the right, where the last cell may be empty.
    strict = source.separator == "," and any(len(cells) == width for _, cells in lines)
    kept, beside = [], None
    for line in lines:
        number, cells = line
        if len(cells) < width:
            if _is_comment(cells):
                continue
            line = number, [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width:
            extra = _filled(cells[width:])
            if source.separator and (extra or (strict and _has_split_number(cells))):
                message = gettext_noop(
                    "The row has %(cells)s cells, but the header has %(columns)s. "
                    "Put quotation marks around a value that holds “%(separator)s”."
                )
                args = {"cells": len(cells), "columns": width, "separator": source.separator}
                faults.add(number, Refusal(message, args))
                continue
            if extra and beside is None:
                beside = number
        kept.append(line)
    if beside := beside or _first_unheaded(kept, header):
        source.warnings.append(Refusal(gettext_noop("Cells without a heading are not read."), row=beside))
    return kept


def check_unit_columns(lines: Sequence[Line], header: Header, faults: Faults) -> None:
    for index, heading in enumerate(header.headings):
        if folded(heading) in UNIT_HEADINGS and index not in header.positions.values():
            units = filter(is_unit, {cells[index] for _, cells in lines})
            wrong = {unit: found[0] for unit in units if (found := unit_faults(unit, shown(heading), None))}
            for number, cells in lines if wrong else ():
                if cells[index] in wrong:
                    faults.add(number, wrong[cells[index]])


def join_days(cells: dict[str, Sequence[Cell]], lines: Sequence[Line], header: Header, layout: Layout) -> None:
    """Where the date has a column of its own, `start` and `end` may be times of day."""
    spare = (n for n in range(len(header.headings)) if n not in header.positions.values())
    index = next((n for n in spare if folded(header.headings[n]) in _DAY_HEADINGS), None)
    if index is None or not layout.period:
        return
    days = [as_text(line[index]).strip().removesuffix("T00:00:00") for _, line in lines]
    for name in ("start", "end"):
        clocks = {cell: _clock(cell, name) for cell in set(cells[name])}
        if any(clocks.values()):
            header.positions["day"] = index
            cells[name] = [
                f"{day} {clocks[cell]}" if clocks[cell] else cell for day, cell in zip(days, cells[name], strict=True)
            ]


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


def _first_unheaded(lines: Sequence[Line], header: Header) -> int | None:
    blank = [index for index, heading in enumerate(header.headings) if not shown(heading)]
    return next((number for index in blank for number, cells in lines if cells[index] != ""), None)


def _is_comment(cells: Sequence[Cell]) -> bool:
    return as_text(cells[0]).startswith("# ") and len(cells) <= 2


def _is_footer(cells: Sequence[Cell], columns: int) -> bool:
    """A total or a note. A row that is merely cut short or split wrongly is neither, and is refused later."""
    first, *others = (as_text(cell).strip() for cell in _filled(cells))
    if folded(first) in _TOTALS:
        return all(map(_FIGURE.fullmatch, others))
    is_prose = len(re.findall(r"[^\W\d]{2,}", first)) > 1 and " " in first
    unsplit = max(first.count(separator) for separator in SEPARATORS) >= columns - 1
    return not others and (first == "```" or (is_prose and not unsplit))
