"""A table as a file or a request holds it, before anything is known about its columns."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta, tzinfo
from decimal import Decimal
from itertools import chain, islice
from typing import Any

from portal.reading.limits import MAX_TITLE_ROWS
from portal.rules.markettime import LEGAL
from portal.rules.refusals import Refusal, Refused, gettext_noop

# A Decimal is a number that the file stored as a number, so that its spelling needs no judging.
Cell = str | Decimal
Line = tuple[int, Sequence[Cell]]  # the row's number, and its cells

SHEET_ROWS = 1_048_576
UNCOMPUTED = "=\x00"  # stands for a formula without a result; no file's text holds a NUL
NOT_COMPUTED = gettext_noop("The formula here was never computed. Open the workbook in Excel and save it.")


@dataclass(frozen=True)
class Spelling:
    """What is known about how a file writes numbers and dates."""

    decimal_mark: str = ""
    thousands_mark: str = ""
    day_first: bool | None = None
    timezone: tzinfo = LEGAL
    summer: bool = False  # the file calls its time zone CEST or EEST


@dataclass
class Source:
    lines: list[Line]  # the first ones, among which the header must be; empty rows are left out
    separator: str = ""  # of a text file
    spelling: Spelling = Spelling()
    name: str = ""  # of a workbook's sheet
    warnings: list[Refusal] = field(default_factory=list)
    rest: Iterable[Line] = ()  # can be read once, so that a file is never held as rows
    notes: list[Line] = field(default_factory=list)  # titles, comments and footers, as they are met
    starts_only: bool = False  # a download that does not say when its periods end

    @classmethod
    def of(cls, lines: Iterator[Line], **known: Any) -> "Source":
        return cls(list(islice(lines, MAX_TITLE_ROWS + 2)), rest=lines, **known)

    def starting_at(self, index: int) -> Iterator[Line]:
        return chain(self.lines[index:], self.rest)


def to_cell(value: object) -> Cell:
    """A value from a workbook, JSON or a form."""
    if isinstance(value, str):
        return str(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float):
        # A float holds 15 digits. Beyond them it is written as Excel shows it, so that a rounded id is noticed.
        return Decimal(f"{value:.15g}") if abs(value) < 1e15 else f"{value:.14E}"
    if isinstance(value, int | Decimal):
        exact = Decimal(value)
        return exact if exact.is_finite() and abs(exact.adjusted()) < 40 else f"{exact:.5E}"
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return "#VALUE!"  # a list or an object, which no column takes


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else format(cell, "f")


def shown(cell: Cell, length: int = 60) -> str:
    """A cell as a message quotes it: short, and on one line."""
    text = as_text(cell).strip()
    visible = "".join(char if char.isprintable() else " " if char.isspace() else "\ufffd" for char in text[:length])
    return visible + "…" if len(text) > length else visible


def bad_cell(message: str, cell: Cell, **args: object) -> Refused:
    return Refused(Refusal(message, {"value": shown(cell), **args}))
