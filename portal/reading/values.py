"""Turns columns of cells into rows of values. Each distinct cell of a column is parsed once."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, compress, repeat
from typing import Any

from portal.reading import autumn
from portal.reading.dates import SKIPPED_HOUR, Twice, day_comes_first
from portal.reading.faults import Faults
from portal.reading.headers import Header, timezone_in
from portal.reading.layout import Column, Layout, Row, Table
from portal.reading.numerals import in_doubt, marks_shown
from portal.reading.periods import check_periods, check_repeats
from portal.reading.source import Cell, Spelling, bad_cell
from portal.rules.refusals import Refusal, Refused, gettext_noop

_ENOUGH_FAULTS = 5000  # different ones in one column; the rest of such a file is not worth the wait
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
    distinct = {name: dict.fromkeys(column) for name, column in cells.items()}
    spellings = _spellings(distinct, header, layout, spelling)
    blank = {cell for cell in distinct.get(layout.gap, ()) if _is_blank(cell)}
    wanted = [cell not in blank for cell in cells[layout.gap]] if blank else [True] * len(numbers)
    columns: list[Iterable[Any]] = []
    doubtful, given_up, enough = [], False, max(_ENOUGH_FAULTS, layout.max_faults)
    for column in layout.all_columns:
        if column.name not in cells:
            columns.append(repeat(column.default, len(numbers)))
            continue
        parsed, refused = _parse(distinct[column.name], column, spellings[column.name], enough)
        columns.append(map(parsed.get, cells[column.name]))
        if refused:
            for number, cell, is_wanted in zip(numbers, cells[column.name], wanted, strict=True):
                # Exports have a row, with no value, for the hour that the spring night skips.
                if cell in refused and (is_wanted or not (column.name == layout.gap or _is_skipped(refused[cell]))):
                    faults.add(number, refused[cell])
        given_up |= len(refused) > enough
        if column.parser.holds == "time" and any(isinstance(value, Twice) for value in parsed.values()):
            doubtful.append(column.name)
    if given_up:
        raise Refused(*faults.listed())
    names = layout.names
    rows = [
        Row(number, dict(zip(names, values, strict=False)))
        for number, values in zip(numbers, zip(*columns, strict=True), strict=True)
    ]
    if doubtful:
        autumn.settle(rows, layout)
    table = Table(layout, list(compress(rows, wanted)), tuple(name for name in names if name in cells))
    _refuse_unsettled(table.rows, doubtful, faults)
    if blank:
        message = gettext_noop("Rows without a value for %(column)s are left out: %(count)s, starting with this one.")
        args = {"column": layout.gap, "count": wanted.count(False)}
        table.warnings.append(Refusal(message, args, row=numbers[wanted.index(False)], column=layout.gap))
    if layout.period:
        check_periods(table.rows, layout, layout.period, faults)
    if layout.key:
        table.has_repeats = check_repeats(_without(table.rows, faults.rows), layout, faults)
    table.rows = _without(table.rows, faults.rows)
    return table


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in _NOTHING


def _is_skipped(refusal: Refusal) -> bool:
    return refusal.message == SKIPPED_HOUR


def _without(rows: list[Row], numbers: Collection[int]) -> list[Row]:
    return [row for row in rows if row.number not in numbers] if numbers else rows


def _parse(
    cells: Iterable[Cell], column: Column, spelling: Spelling, enough: int
) -> tuple[dict[Cell, Any], dict[Cell, Refusal]]:
    parsed, refused = {}, {}
    for cell in cells:
        try:
            parsed[cell] = _value(cell, column, spelling)
        except Refused as error:
            refusal = error.refusals[0]
            refused[cell] = replace(refusal, column=column.name, article=refusal.article or column.article)
            if len(refused) > enough:
                break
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
    distinct: Mapping[str, Collection[Cell]], header: Header, layout: Layout, usual: Spelling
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
    stated = next(
        filter(None, zones.values()), layout.timezone or usual.timezone
    )  # "Start (UTC)" also speaks for a plain "End"
    return spellings | {name: replace(usual, timezone=zones.get(name) or stated) for name in times}


def _only(marks: set[str]) -> str:
    return next(iter(marks)) if len(marks) == 1 else ""


def _refuse_unsettled(rows: list[Row], names: list[str], faults: Faults) -> None:
    for name in names:
        for row in rows:
            if isinstance(row[name], Twice):
                faults.add(row.number, replace(row[name].refused().refusals[0], column=name))
