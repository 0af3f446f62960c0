"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from decimal import Decimal
from itertools import filterfalse

from portal.reading.source import Cell, Spelling, bad_cell
from portal.rules.refusals import gettext_noop

_SIGNS = str.maketrans({"\u2212": "-", "–": "-", "’": " ", "'": " ", "\xa0": " ", "\u202f": " ", "\u2009": " "})
_UNIT = re.compile(r"^([-+]?) ?(?:€|EUR) ?| ?(?:(?:€|EUR)(?:/MWh?(?:/h)?)?|MWh?|Hz)$", re.IGNORECASE)
_UNGROUPED = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ .,])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)  # 1.234: one and a bit, or over a thousand
_PLAIN = re.compile(r"-?\d{1,12}(?:\.(?:\d{1,2}|\d{4,20}))?", re.ASCII)  # as most cells are, and in no doubt
_POINTED = re.compile(r"-?\d{1,12}\.\d{3}", re.ASCII)
_OTHER_MARK = {".": ",", ",": "."}
_LONGEST = 50


def read_number(cell: Cell, spelling: Spelling, places: int, below_thousand: bool = False) -> Decimal:
    if isinstance(cell, Decimal):
        return cell
    if _PLAIN.fullmatch(cell):
        return Decimal(cell)
    if spelling.decimal_mark == "." and _POINTED.fullmatch(cell):
        return Decimal(cell)
    text = _bare(cell)
    if either := _EITHER.fullmatch(text):
        mark = either[1]
        small, large = text.replace(mark, "."), text.replace(mark, "")
        if mark == spelling.decimal_mark or (below_thousand and places >= 3):  # such as 49.987 Hz
            return Decimal(small)
        # Where three decimals are allowed, the other mark may be a slip of the hand rather than a separator.
        if mark == spelling.thousands_mark or (spelling.decimal_mark and places < 3):
            return Decimal(large)
        message = gettext_noop(
            "“%(value)s” is ambiguous: the mark may set off thousands or decimals. Write %(large)s or %(small)s."
        )
        raise bad_cell(message, cell, large=large, small=text + "0")
    if _UNGROUPED.fullmatch(text):
        return Decimal(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return Decimal(text.replace(grouped[1], "").replace(",", "."))
    raise bad_cell(gettext_noop("“%(value)s” is not a number. Write it like 1234.5 or 1 234,5."), cell)


def in_doubt(cells: Iterable[Cell]) -> bool:
    return any(map(_EITHER.fullmatch, map(_bare, filterfalse(_PLAIN.fullmatch, _texts(cells)))))


def marks_shown(cells: Iterable[Cell]) -> tuple[set[str], set[str]]:
    """The decimal marks and the thousands marks of those cells that can be read in one way only."""
    decimal: set[str] = set()
    thousands: set[str] = set()
    for text in map(_bare, filterfalse(_EITHER.fullmatch, _texts(cells))):
        if _EITHER.fullmatch(text):
            continue
        if _UNGROUPED.fullmatch(text):
            decimal.update(mark for mark in ".," if mark in text)
        elif grouped := _GROUPED.fullmatch(text):
            thousands.add(grouped[1])
            if mark := grouped[2] or _OTHER_MARK.get(grouped[1]):
                decimal.add(mark)
    return decimal, thousands - {" "}


def _texts(cells: Iterable[Cell]) -> Iterable[str]:
    return (cell for cell in cells if isinstance(cell, str))


def _bare(text: str) -> str:
    """Without a unit, and with plain signs and spaces."""
    if len(text) > _LONGEST:
        return ""
    if text.replace(".", "").replace(",", "").isdigit():
        return text
    text = _UNIT.sub(r"\1", text.translate(_SIGNS).strip()).removesuffix(",-")
    if text.startswith("(") and text.endswith(")"):  # as accounts write a negative amount
        return "-" + _UNIT.sub(r"\1", text[1:-1])
    if text.endswith("-"):  # as some business systems do
        return "-" + text[:-1]
    return text.replace("- ", "-", 1) if text.startswith("- ") else text
