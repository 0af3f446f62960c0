"""Turns columns of cells into rows of values. Each distinct cell of a column is parsed once."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any

from portal.reading import autumn
from portal.reading.dates import Twice, day_comes_first
from portal.reading.faults import Faults
from portal.reading.headers import Header, timezone_in
from portal.reading.layout import Column, Layout, Row, Table
from portal.reading.numerals import in_doubt, marks_shown
from portal.reading.periods import check_periods, check_repeats
from portal.reading.source import Cell, Spelling, bad_cell
from portal.rules.refusals import Refusal, Refused, gettext_noop

_NOTHING = {"", "-", "–", "—", "n/a", "n/e", "na", "null", "none", "\\n"}
_SHEET_ERROR = re.compile(r"#(?:N/A|I/T|[A-Z/0]{3,8}[!?]|#{3,})")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from rounding an id
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def build_table(
    numbers: Sequence[int],
    cells: Mapping[str, Sequence[Cell]],
    header: Header,
    layout: Layout,
    spelling: Spelling,
    faults: Faults,
) -> Table:
    """The good rows. The faults of the others are added to `faults`."""
    distinct = {name: set(column) for name, column in cells.items()}
    spellings = _spellings(distinct, header, layout, spelling)
    columns: list[Iterable[Any]] = []
    doubtful = []
    for column in layout.all_columns:
        if column.name not in cells:
            columns.append(repeat(column.default, len(numbers)))
            continue
        parsed, refused = _parse(distinct[column.name], column, spellings[column.name])
        columns.append(map(parsed.get, cells[column.name]))
        if refused:
            for number, cell in zip(numbers, cells[column.name], strict=True):
                if cell in refused:
                    faults.add(number, refused[cell])
        if column.parser.holds == "time" and any(isinstance(value, Twice) for value in parsed.values()):
            doubtful.append(column.name)
    names = layout.names
    rows = [
        Row(number, dict(zip(names, values, strict=False)))
        for number, values in zip(numbers, zip(*columns, strict=True), strict=True)
    ]
    if doubtful:
        _settle(rows, doubtful, layout, faults)
    table = Table(layout, rows, tuple(name for name in names if name in cells))
    if layout.gap:
        _leave_out_gaps(table, cells[layout.gap], faults)
    if layout.period:
        check_periods(table.rows, layout, layout.period, faults)
    if layout.key:
        table.has_repeats = check_repeats(_without(table.rows, faults.rows), layout, faults)
    table.rows = _without(table.rows, faults.rows)
    return table


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in _NOTHING


def _without(rows: list[Row], numbers: set[int]) -> list[Row]:
    return [row for row in rows if row.number not in numbers] if numbers else rows


def _parse(cells: set[Cell], column: Column, spelling: Spelling) -> tuple[dict[Cell, Any], dict[Cell, Refusal]]:
    parsed, refused = {}, {}
    for cell in cells:
        try:
            parsed[cell] = _value(cell, column, spelling)
        except Refused as error:
            refusal = error.refusals[0]
            refused[cell] = replace(refusal, column=column.name, article=refusal.article or column.article)
    return parsed, refused


def _value(cell: Cell, column: Column, spelling: Spelling) -> Any:
    if isinstance(cell, str):
        cell = (cell if cell.isascii() else cell.translate(_INVISIBLE)).strip()
        if cell.startswith("=") and (quoted := _QUOTED_FORMULA.fullmatch(cell)):
            cell = quoted[1].strip()
        if not column.required and cell.lower() in _NOTHING:
            return column.default
        if not cell:
            raise Refused(Refusal(gettext_noop("The column %(column)s needs a value."), {"column": column.name}))
        if cell.startswith("#") and _SHEET_ERROR.fullmatch(cell):
            raise bad_cell(gettext_noop("“%(value)s” is an error, not a value. Give one number or text."), cell)
    return column.parser.read(cell, spelling)


def _spellings(
    distinct: Mapping[str, set[Cell]], header: Header, layout: Layout, usual: Spelling
) -> dict[str, Spelling]:
    """What a column's own cells show goes first, then what the other columns show, then the habit of the format."""
    spellings = dict.fromkeys(distinct, usual)
    numeric = [c.name for c in layout.all_columns if c.parser.holds == "number" and c.name in distinct]
    for name in numeric:
        if in_doubt(distinct[name]):
            decimal, thousands = marks_shown(distinct[name])
            if not decimal:
                decimal, thousands = marks_shown(chain.from_iterable(distinct[other] for other in numeric))
            if decimal:
                spellings[name] = replace(usual, decimal_mark=_only(decimal), thousands_mark=_only(thousands - decimal))
    times = [c.name for c in layout.all_columns if c.parser.holds == "time" and c.name in distinct]
    if usual.day_first is None:
        usual = replace(usual, day_first=day_comes_first(chain.from_iterable(distinct[name] for name in times)))
    zones = {name: timezone_in(header.heading(name)) for name in times if name in header.positions}
    stated = next(filter(None, zones.values()), usual.timezone)  # "Start (UTC)" also speaks for a plain "End"
    return spellings | {name: replace(usual, timezone=zones.get(name) or stated) for name in times}


def _only(marks: set[str]) -> str:
    return next(iter(marks)) if len(marks) == 1 else ""


def _settle(rows: list[Row], names: list[str], layout: Layout, faults: Faults) -> None:
    autumn.settle(rows, layout)
    for row in rows:
        for name in names:
            if isinstance(row[name], Twice):
                faults.add(row.number, replace(row[name].refused().refusals[0], column=name))


def _leave_out_gaps(table: Table, cells: Sequence[Cell], faults: Faults) -> None:
    """Such a row's times do not matter: exports have one for the hour that the spring night skips."""
    blank = {cell for cell in set(cells) if is_blank(cell)}
    if gaps := {row.number for row, cell in zip(table.rows, cells, strict=True) if cell in blank}:
        table.rows = _without(table.rows, gaps)
        faults.forget(gaps)
        message = gettext_noop("Rows without a value for %(column)s are left out: %(count)s, starting with this one.")
        args = {"column": table.layout.gap, "count": len(gaps)}
        table.warnings.append(Refusal(message, args, row=min(gaps), column=table.layout.gap))
