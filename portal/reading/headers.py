"""Finds the header among a file's first rows, and the column that each heading names."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timezone, tzinfo
from difflib import get_close_matches
from functools import lru_cache

from portal.reading.dates import TIMEZONES
from portal.reading.layout import Layout
from portal.reading.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from portal.reading.names import OTHER_NAMES
from portal.reading.source import Cell, Line, as_text, shown
from portal.rules.markettime import HOUR
from portal.rules.refusals import Refusal, gettext_noop

_LETTERS = str.maketrans({"æ": "ae", "ø": "o", "å": "a", "€": " eur "})
_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_FOREIGN_UNITS = {"nok", "sek", "dkk", "kr", "ore", "usd", "gbp", "pln", "chf", "cent", "ct", "kw", "kwh", "gw", "gwh"}
_UNITS = {"mw", "mwh", "eur", "euro", "h", "hz", "cest", "eest", "per", "i", "in", *TIMEZONES, *_FOREIGN_UNITS}
_OFFSET = re.compile(r"(?:utc|gmt) ?([-+]0?\d)(?::00)?(?![\d:])", re.IGNORECASE)
_LONGEST = 100
UNIT_HEADINGS = {"currency", "valuta", "unit", "enhet"}  # such columns are checked, but not stored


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


def words(heading: Cell) -> list[str]:
    return list(_words(as_text(heading)[:_LONGEST]))


@lru_cache(maxsize=1024)  # a sender repeats its headings, which would be most of the work on a table of one row
def _words(heading: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", heading).casefold().translate(_LETTERS)))


def folded(heading: Cell) -> str:
    return "".join(words(heading))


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
            claims.append(((_has_foreign_unit(heading), spelled != folded(names[0]), len(names)), index, names))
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
        if column.parser.holds == "number" and column.name in header.positions:
            faults += unit_faults(header.heading(column.name), column.name, header.row)
    return faults


def unit_faults(unit: Cell, name: str, row: int | None) -> list[Refusal]:
    """Another currency or scale would be misread without a trace, so it is refused."""
    power = {"mw", "mwh"} & set(words(unit))
    expected = {"mw", "mwh"} & set(words(name))
    if _has_foreign_unit(unit) or (power and expected and power != expected):
        message = gettext_noop(
            "“%(value)s” names a unit that cannot be used. Give money in EUR, power in MW and energy in MWh."
        )
        return [Refusal(message, {"value": shown(unit)}, row=row, column=name)]
    return []


def ignored_columns(header: Header, layout: Layout) -> list[Refusal]:
    absent = [name for name in layout.names if name not in header.positions]
    warnings = []
    for index, heading in enumerate(header.headings):
        if index in header.positions.values() or not shown(heading) or folded(heading) in UNIT_HEADINGS:
            continue
        message, args = gettext_noop("The column “%(heading)s” is not used."), {"heading": shown(heading)}
        if close := get_close_matches(shown(heading).lower(), absent, n=1, cutoff=0.75):
            message = gettext_noop("The column “%(heading)s” is not used. Did you mean %(column)s?")
            args["column"] = close[0]
        warnings.append(Refusal(message, args, row=header.row, column=shown(heading)))
    return warnings


def required_names(layout: Layout) -> str:
    return ", ".join(column.name for column in layout.all_columns if column.required)


def timezone_in(heading: Cell) -> tzinfo | None:
    if offset := _OFFSET.search(as_text(heading)):
        return timezone(int(offset[1]) * HOUR)
    return next((TIMEZONES[word] for word in words(heading) if word in TIMEZONES), None)


def is_unit(cell: Cell) -> bool:
    return _UNITS.issuperset(words(cell))


def _has_foreign_unit(heading: Cell) -> bool:
    return not _FOREIGN_UNITS.isdisjoint(words(heading)) or any(sign in as_text(heading) for sign in "$£")


def _candidates(heading: Cell, layout: Layout) -> tuple[str, list[str]] | None:
    """The columns that a heading may name: as it stands, without its brackets, or without units at its end."""
    known = _vocabulary(layout)
    if (whole := folded(heading)) in known:
        return whole, known[whole]
    parts = words(_BRACKETS.sub(" ", _OFFSET.sub(" ", as_text(heading)[:_LONGEST])))
    while parts:
        if (spelled := "".join(parts)) in known:
            return spelled, known[spelled]
        if parts.pop() not in _UNITS:
            break
    return None


@lru_cache(maxsize=128)
def _vocabulary(layout: Layout) -> dict[str, list[str]]:
    known: dict[str, list[str]] = {}
    for column in layout.all_columns:
        for other in {folded(name) for name in (*column.aliases, *OTHER_NAMES.get(column.name, ()))}:
            known.setdefault(other, []).append(column.name)
    return known | {folded(name): [name] for name in layout.names}
