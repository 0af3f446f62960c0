"""Finds the header among a file's first rows, and the column that each heading names."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import lru_cache

from portal.reading import timezones
from portal.reading.layout import Layout
from portal.reading.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from portal.reading.names import LONGEST_HEADING, OTHER_NAMES, folded, words
from portal.reading.source import Cell, Line, as_text, shown
from portal.reading.units import UNIT_WORDS, has_foreign_unit, is_unit_heading, misfits, unit_of, wrong_unit
from portal.rules.refusals import Refusal, gettext_noop

_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_DAY_HEADINGS = {folded(name) for name in ("day", "datum", *OTHER_NAMES["day"])}


@dataclass
class Header:
    row: int | None
    headings: Sequence[Cell]
    positions: dict[str, int] = field(default_factory=dict)  # column name: index in the row
    faults: list[Refusal] = field(default_factory=list)

    def heading(self, name: str) -> str:
        return as_text(self.headings[self.positions[name]])

    def missing(self, layout: Layout) -> list[str]:
        return [column.name for column in layout.all_columns if column.required and column.name not in self.positions]

    def spare(self, wanted: Callable[[Cell], bool]) -> list[int]:
        return [n for n, heading in enumerate(self.headings) if n not in self.positions.values() and wanted(heading)]

    @property
    def used(self) -> list[int]:
        """The indexes of the cells that are read."""
        return [*self.positions.values(), *self.spare(lambda text: _is_statement(text) or is_day_heading(text))]


def is_day_heading(heading: Cell) -> bool:
    return folded(_BRACKETS.sub("", as_text(heading)[:LONGEST_HEADING])) in _DAY_HEADINGS


def is_timezone_heading(heading: Cell) -> bool:
    return folded(heading) in timezones.HEADINGS


def _is_statement(heading: Cell) -> bool:
    return is_unit_heading(heading) or is_timezone_heading(heading)


def find_header(lines: Sequence[Line], layout: Layout) -> tuple[int, Header]:
    """The first row that names the most columns, and its index."""
    best = 0, Header(None, ())
    for index, (number, cells) in enumerate(lines[: MAX_TITLE_ROWS + 1]):
        header = match_header(number, cells[:MAX_COLUMNS], layout)
        if len(header.positions) > len(best[1].positions):
            best = index, header
        if not header.missing(layout):
            return index, header
    return best


def match_header(row: int | None, headings: Sequence[Cell], layout: Layout) -> Header:
    """A column's own name goes before its other names. "Fra" is a border's first zone if there is also a "Start"."""
    header = Header(row, headings)
    claims = []
    for index, heading in enumerate(headings):
        if found := _candidates(heading, layout):
            spelled, names = found
            claims.append(((has_foreign_unit(heading), spelled != folded(names[0]), len(names)), index, names))
    ranks: dict[str, tuple[bool, bool, int]] = {}
    for rank, index, names in sorted(claims):
        if free := [name for name in names if name not in header.positions]:
            header.positions[free[0]], ranks[free[0]] = index, rank
        elif ranks[names[0]] == rank:
            message = gettext_noop("Both “%(one)s” and “%(other)s” give the column %(column)s. Remove one of them.")
            args = {"one": shown(header.heading(names[0])), "other": shown(headings[index]), "column": names[0]}
            header.faults.append(Refusal(message, args, row=row, column=names[0]))
    return header


def header_faults(header: Header, layout: Layout) -> list[Refusal]:
    faults = list(header.faults)
    for name in header.missing(layout):
        message = gettext_noop("The column %(column)s is missing. A table of %(kind)s needs %(required)s.")
        args = {"column": name, "kind": layout.kind, "required": required_names(layout)}
        faults.append(Refusal(message, args, row=header.row, column=name))
    for column in layout.all_columns:
        read = column.parser.holds == "number" and column.name in header.positions
        if read and misfits(header.heading(column.name), unit_of(column)):
            faults.append(wrong_unit(header.heading(column.name), header.row, column.name))
    return faults


def ignored_columns(header: Header, layout: Layout) -> list[Refusal]:
    absent = [name for name in layout.names if name not in header.positions]
    warnings = []
    for index, heading in enumerate(header.headings):
        if index in header.positions.values() or shown(heading) in ("", *layout.beside) or _is_statement(heading):
            continue
        message, args = gettext_noop("The column “%(heading)s” is not used."), {"heading": shown(heading)}
        if close := get_close_matches(shown(heading).lower(), absent, n=1, cutoff=0.75):
            message = gettext_noop("The column “%(heading)s” is not used. Did you mean %(column)s?")
            args["column"] = close[0]
        warnings.append(Refusal(message, args, row=header.row, column=shown(heading)))
    return warnings


def required_names(layout: Layout) -> str:
    return ", ".join(column.name for column in layout.all_columns if column.required)


def _candidates(heading: Cell, layout: Layout) -> tuple[str, list[str]] | None:
    """The columns that a heading may name: as it stands, without its brackets, or without units at its end."""
    if heading in layout.beside and heading not in layout.names:
        return None
    known = _vocabulary(layout)
    if (whole := folded(heading)) in known:
        return whole, known[whole]
    parts = words(_BRACKETS.sub(" ", timezones.OFFSET.sub(" ", as_text(heading)[:LONGEST_HEADING])))
    while parts:
        if (spelled := "".join(parts)) in known:
            return spelled, known[spelled]
        if parts.pop() not in UNIT_WORDS:
            break
    return None


@lru_cache(maxsize=128)
def _vocabulary(layout: Layout) -> dict[str, list[str]]:
    known: dict[str, list[str]] = {}
    for column in layout.all_columns:
        for other in {folded(name) for name in (*column.aliases, *OTHER_NAMES.get(column.name, ()))}:
            known.setdefault(other, []).append(column.name)
    return known | {folded(name): [name] for name in layout.names}
