"""What a kind of table holds, and what reading one gives."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from decimal import ROUND_DOWN, Decimal
from functools import cached_property
from operator import itemgetter
from typing import Any

from portal.reading.cells import Parser, instant, period_end
from portal.reading.limits import MAX_FAULTS
from portal.reading.source import Source
from portal.rules.numbers import MICRO
from portal.rules.refusals import Refusal, gettext_noop


@dataclass(frozen=True)
class Column:
    name: str
    parser: Parser
    required: bool = True  # an optional column may be absent, or have empty cells
    default: Any = None
    aliases: Sequence[str] = ()  # beyond those in `names.py`
    label: str = ""  # a short help text
    article: str = ""  # cited when a cell of this column is refused


START = Column("start", instant(), label=gettext_noop("When the first period starts; Norwegian time if no offset"))
END = Column("end", period_end(), label=gettext_noop("When the last period ends"))


@dataclass(frozen=True, eq=False)
class Layout:
    kind: str
    columns: Sequence[Column]
    period: timedelta | None = None  # adds `start` and `end`, which must lie on this period's boundaries
    key: tuple[str, ...] = ()  # with the period, identifies a value; without a key, rows are not compared
    period_article: str = ""
    examples: tuple[Mapping[str, str], ...] = ()
    total: str = ""  # a column that holds the row's total, which is split evenly over its periods
    gap: str = ""  # a required column where an empty cell leaves the row out, with a warning
    foreign: Callable[[Source], Source | None] | None = None  # rewrites another system's export, if it is one
    document: Callable[[bytes], Source] | None = None  # the same for XML
    max_faults: int = MAX_FAULTS  # how many are listed
    timezone: tzinfo | None = None  # of a time without an offset, where that is not legal time
    rare: bool = False  # gives way where a file's columns fit another kind just as well

    def __post_init__(self) -> None:
        if unknown := {*self.key, self.total, self.gap} - {"", *self.names}:
            raise ValueError(f"{self.kind} has no column {', '.join(sorted(unknown))}")

    @cached_property
    def all_columns(self) -> tuple[Column, ...]:
        """With `start` and `end`, which stand before the first number."""
        if not self.period:
            return tuple(self.columns)
        own = [column for column in self.columns if column.name not in ("start", "end")]
        at = next((n for n, column in enumerate(own) if column.parser.holds == "number"), len(own))
        label = gettext_noop("When the first period starts; UTC+1 all year if no offset")
        return (*own[:at], replace(START, label=label) if self.timezone else START, END, *own[at:])

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.all_columns]


@dataclass(slots=True)
class Row:
    number: int  # as a spreadsheet numbers it
    values: dict[str, Any]

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


@dataclass
class Table:
    layout: Layout
    rows: list[Row]
    columns: tuple[str, ...] = ()  # those that the file has
    warnings: list[Refusal] = field(default_factory=list)
    faults: list[Refusal] = field(default_factory=list)  # only after a partial reading
    has_repeats: bool = True

    def periods(self) -> list[Row]:
        """A row for each market period, in the file's order and without repeats. Each has its own start and end."""
        rows = [part for row in self.rows for part in spread(row, self.layout)]
        if not (self.has_repeats and self.layout.key):
            return rows
        identity = identity_in(self.layout)
        first: dict[object, Row] = {}
        for row in rows:
            first.setdefault(identity(row.values), row)
        return list(first.values())


def identity_in(layout: Layout) -> Callable[[dict[str, Any]], object]:
    return itemgetter(*layout.key, "start") if layout.period else itemgetter(*layout.key)


def spread(row: Row, layout: Layout) -> Sequence[Row]:
    step, values = layout.period, row.values
    if not step or values["end"] - values["start"] == step:
        return (row,)
    start: datetime = values["start"]
    parts = []
    while start < values["end"]:
        end = start + step
        parts.append(Row(row.number, {**values, "start": start, "end": end}))
        start = end
    if layout.total and values[layout.total] is not None:
        for part, share in zip(parts, _shares(Decimal(values[layout.total]), len(parts)), strict=True):
            part.values[layout.total] = share
    return parts


def _shares(total: Decimal, count: int) -> Iterator[Decimal]:
    """Equal to within a millionth, and adding up to the total exactly."""
    share = (total / count).quantize(MICRO, ROUND_DOWN)
    larger = int(abs(total - share * count) / MICRO)
    for n in range(count):
        yield (share + MICRO.copy_sign(total) if n < larger else share).normalize() + 0


LAYOUTS: dict[str, Layout] = {}
DOCUMENTS: dict[str, Callable[[bytes], list[dict[str, Any]]]] = {}


def register(layout: Layout) -> Layout:
    LAYOUTS[layout.kind] = layout
    return layout


def register_document(root_name: str, reader: Callable[[bytes], list[dict[str, Any]]]) -> None:
    """Lets `read` print XML documents whose root element has this name, without its namespace."""
    DOCUMENTS[root_name] = reader
