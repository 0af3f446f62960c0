"""Turns columns of cells into rows of values. Each distinct cell of a column is parsed once."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from portal.reading import autumn
from portal.reading.dates import SKIPPED_HOUR, Twice, day_comes_first
from portal.reading.faults import Faults
from portal.reading.layout import Column, Layout, Table
from portal.reading.numerals import in_doubt, marks_shown
from portal.reading.periods import check_periods, check_repeats, implied_ends
from portal.reading.source import NOT_COMPUTED, UNCOMPUTED, Cell, Spelling, bad_cell
from portal.reading.timezones import Clock
from portal.reading.units import misfits, unit_of, wrong_unit
from portal.rules.refusals import Refusal, Refused, gettext_noop

_NOTHING = {"", "-", "–", "—", "n/a", "n/e", "na", "null", "none", "\\n"}
_SHEET_ERROR = re.compile(r"#(?:N/A|I/T|[A-Z/0]{3,8}[!?]|#{3,})")
_QUOTED_FORMULA = re.compile(r'="([^"]*)"')  # how exports keep Excel from rounding an id
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def build_table(
    numbers: Sequence[int],
    cells: dict[str, Sequence[Cell]],
    clocks: Mapping[str, Clock],
    layout: Layout,
    spelling: Spelling,
    faults: Faults,
) -> Table:
    """The good rows. The faults of the others are added to `faults`. It uses `cells` up, to free their memory."""
    table = Table(layout, numbers, {}, tuple(name for name in layout.names if name in cells))
    distinct = {name: dict.fromkeys(column) for name, column in cells.items()}
    spellings = _spellings(distinct, clocks, layout, spelling)
    blank = {cell for cell in distinct.get(layout.gap, ()) if _is_blank(cell)}
    gaps = {index for index, cell in enumerate(cells[layout.gap]) if cell in blank} if blank else set()
    doubtful = []
    for column in layout.all_columns:
        if (own := cells.pop(column.name, None)) is None:
            if not column.required:
                table.values[column.name] = [column.default] * len(numbers)
            continue
        parsed, refused = _parse(distinct.pop(column.name), column, spellings[column.name], faults.enough)
        table.values[column.name] = list(map(parsed.get, own))
        for index, cell in enumerate(own) if refused else ():
            # Exports have a row, with no value, for the hour that the spring night skips.
            if cell in refused and not (index in gaps and (column.name == layout.gap or _is_skipped(refused[cell]))):
                faults.add(numbers[index], refused[cell])
        if len(refused) > faults.enough:  # the rest of the column was not parsed
            raise Refused(*faults.listed() or [next(iter(refused.values()))])
        if column.parser.holds == "time" and Twice in map(type, parsed.values()):
            doubtful.append(column.name)
    if doubtful:
        autumn.settle(table)
    if layout.period and "end" not in table.values:
        table.values["end"] = implied_ends(table["start"], table.warnings)
    if gaps:
        message = gettext_noop("Rows without a value for %(column)s are left out: %(count)s, starting with this one.")
        args = {"column": layout.gap, "count": len(gaps)}
        table.warnings.append(Refusal(message, args, row=numbers[min(gaps)], column=layout.gap))
        table = table.only([index for index in range(len(numbers)) if index not in gaps])
    _refuse_unsettled(table, doubtful, faults)
    return _checked(table, faults)


def _checked(table: Table, faults: Faults) -> Table:
    layout = table.layout
    if layout.period:
        check_periods(table, layout.period, faults)
    table = table.without(faults.rows)
    for refusal in layout.check(table) if layout.check else ():
        faults.add(refusal.row or 0, refusal)
    if layout.key:
        table.has_repeats = check_repeats(table, faults)
    table = table.without(faults.rows)
    table.warnings += layout.doubts(table) if layout.doubts else ()
    return table


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.strip().lower() in _NOTHING


def _is_skipped(refusal: Refusal) -> bool:
    return refusal.message == SKIPPED_HOUR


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
        if cell == UNCOMPUTED:
            raise Refused(Refusal(NOT_COMPUTED))
        if cell.startswith("=") and (quoted := _QUOTED_FORMULA.fullmatch(cell)):
            cell = quoted[1].strip()
        if not column.required and cell.lower() in _NOTHING and cell.lower() not in column.parser.options:
            return column.default
        if not cell:
            raise Refused(Refusal(gettext_noop("The column %(column)s needs a value."), {"column": column.name}))
        if cell.startswith("#") and _SHEET_ERROR.fullmatch(cell):
            raise bad_cell(gettext_noop("“%(value)s” is an error, not a value. Give one number or text."), cell)
        if (
            cell[-1] in "WwHh"
            and column.parser.holds == "number"
            and misfits(cell.lstrip("-+0123456789.,"), unit_of(column))
        ):
            raise Refused(wrong_unit(cell))
    return column.parser.read(cell, spelling)


def _spellings(
    distinct: Mapping[str, Collection[Cell]], clocks: Mapping[str, Clock], layout: Layout, usual: Spelling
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
    return spellings | {
        name: replace(usual, timezone=clocks[name].timezone, summer=clocks[name].summer) for name in times
    }


def _only(marks: set[str]) -> str:
    return next(iter(marks)) if len(marks) == 1 else ""


def _refuse_unsettled(table: Table, names: list[str], faults: Faults) -> None:
    for name in names:
        for number, time in zip(table.numbers, table[name], strict=True):
            if isinstance(time, Twice):
                faults.add(number, replace(time.refused().refusals[0], column=name))
