"""What a kind of table holds, and what reading one gives."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta, tzinfo
from decimal import ROUND_DOWN, Decimal
from functools import cached_property, lru_cache
from itertools import chain, repeat
from operator import sub
from typing import Any, TypeVar

from portal.reading.cells import Parser, instant, period_end
from portal.reading.limits import MAX_FAULTS, USUAL_PERIODS
from portal.reading.source import Source
from portal.rules.markettime import day_of
from portal.rules.numbers import MICRO
from portal.rules.refusals import Refusal, gettext_noop

T = TypeVar("T")
_BATCH_ROWS, _BATCH_STARTS = 20_000, 2000


@dataclass(frozen=True)
class Column:
    name: str
    parser: Parser
    required: bool = True  # an optional column may be absent, or have empty cells
    default: Any = None
    aliases: Sequence[str] = ()  # beyond those in `names.py`
    label: str = ""  # a short help text
    article: str = ""  # cited when a cell of this column is refused
    unit: str = ""  # in lower case, where `units.py` cannot tell it from the name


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
    to_fill: tuple[str, ...] = ()  # required columns; a file's row with all of them empty is left out, with a warning
    beside: tuple[str, ...] = ()  # headings that our own files add, which are ignored without a warning
    foreign: Callable[[Source], Source | None] | None = None  # rewrites another system's export, if it is one
    document: Callable[[bytes], Source] | None = None  # the same for XML
    max_faults: int = MAX_FAULTS  # how many are listed
    timezone: tzinfo | None = None  # of a time without an offset, where that is not legal time
    rare: bool = False  # gives way where a file's columns fit another kind just as well
    limit: int = USUAL_PERIODS  # the most market periods in a file, or rows where it has no periods
    adds: str = ""  # a column that is added up over the rows with one key and different values of `id`
    check: Callable[["Table"], Iterable[Refusal]] | None = None  # faults that no cell shows alone; each has its row
    doubts: Callable[["Table"], Iterable[Refusal]] | None = None  # the same for warnings

    def __post_init__(self) -> None:
        if unknown := {*self.key, self.total, self.gap, self.adds} - {"", *self.names}:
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
    """Held by column, with equal values shared. `rows` and `periods()` take about ten times the memory."""

    layout: Layout
    numbers: Sequence[int]  # of the rows
    values: dict[str, list[Any]]  # each of the layout's columns
    columns: tuple[str, ...] = ()  # those that the file has
    warnings: list[Refusal] = field(default_factory=list)
    faults: list[Refusal] = field(default_factory=list)  # only after a partial reading
    has_repeats: bool = True

    def __getitem__(self, name: str) -> list[Any]:
        return self.values[name]

    @property
    def count(self) -> int:
        return len(self.numbers)

    def cells(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """These columns of each row."""
        return zip(*(self.values[name] for name in names), strict=True)

    def row(self, index: int) -> Row:
        return Row(self.numbers[index], {name: column[index] for name, column in self.values.items()})

    @cached_property
    def rows(self) -> list[Row]:
        return list(map(Row, self.numbers, map(dict, map(zip, repeat(list(self.values)), self.cells(*self.values)))))

    def only(self, indexes: Sequence[int]) -> "Table":
        values = {name: list(map(column.__getitem__, indexes)) for name, column in self.values.items()}
        return replace(self, numbers=array("I", map(self.numbers.__getitem__, indexes)), values=values)

    def without(self, numbers: Collection[int]) -> "Table":
        return self.only([n for n, number in enumerate(self.numbers) if number not in numbers]) if numbers else self

    def having(self, name: str) -> "Table":
        """The rows in which this column is not None."""
        return self.only([n for n, one in enumerate(self[name]) if one is not None]) if None in self[name] else self

    def adding(self, **columns: list[Any]) -> "Table":
        return replace(self, values=self.values | columns)

    def derived(self, function: Callable[..., T], *names: str) -> list[T]:
        """`function` of these columns, for each row. Columns repeat their values, so it is seldom called."""
        return list(map(lru_cache(maxsize=100_000)(function), *(self.values[name] for name in names)))

    def with_days(self) -> "Table":
        """With a column `day`, the delivery day of `start`."""
        return self.adding(day=self.derived(day_of, "start"))

    def batches(self) -> Iterator["Table"]:
        """In order of time, so that a service holds few rows at once. Those with one start stay together."""
        return map(self.only, self._batched())

    def _batched(self) -> Iterator[Sequence[int]]:
        if not self.layout.period:
            yield range(self.count)
            return
        by_start: dict[datetime, array[int]] = defaultdict(lambda: array("I"))
        for index, start in enumerate(self["start"]):
            by_start[start].append(index)
        batch: list[int] = []
        for count, start in enumerate(sorted(by_start), 1):
            batch += by_start[start]
            if len(batch) >= _BATCH_ROWS or count % _BATCH_STARTS == 0 or count == len(by_start):
                yield batch
                batch = []

    def periods(self) -> list[Row]:
        return self.by_period().rows

    def by_period(self) -> "Table":
        """A row for each market period, in the file's order and without repeats. Each has its own start and end."""
        table = self.spread()
        if not (self.has_repeats and self.layout.key):
            return table
        adds, kept = self.layout.adds, array("I")
        sums = {adds: list(table[adds])} if adds else {}
        for indexes in table._batched():
            firsts: dict[object, int] = {}
            counted = set()
            for index, identity in zip(indexes, table.only(indexes).identities(), strict=True):
                first = firsts.setdefault(identity, index)
                if adds and (fill := (first, table["id"][index])) not in counted:
                    counted.add(fill)
                    if first != index:
                        sums[adds][first] += table[adds][index]
            kept.extend(firsts.values())
        return table.adding(**sums).only(array("I", sorted(kept)))

    def identities(self) -> Iterator[tuple[Any, ...]]:
        return self.cells(*self.layout.key, *(["start"] if self.layout.period else []))

    def spread(self) -> "Table":
        """The same with the repeats."""
        step, total = self.layout.period, self.layout.total
        if not step or {step}.issuperset(map(sub, self["end"], self["start"])):
            return self

        @lru_cache(maxsize=50_000)
        def edges(start: datetime, end: datetime) -> list[datetime]:
            times = (start + n * step for n in range((end - start) // step + 1))
            return [known.setdefault(time, time) for time in times]

        known: dict[datetime, datetime] = {}
        spans = list(map(edges, self["start"], self["end"]))
        counts = [len(span) - 1 for span in spans]

        def repeated(column: Iterable[T]) -> Iterator[T]:
            return chain.from_iterable(map(repeat, column, counts))

        values = {name: list(repeated(self[name])) for name in self.values.keys() - {"start", "end", total}}
        table = replace(self, numbers=array("I", repeated(self.numbers)), values=self.values | values)
        table.values["start"] = list(chain.from_iterable(span[:-1] for span in spans))
        table.values["end"] = list(chain.from_iterable(span[1:] for span in spans))
        if total:
            shares = map(lru_cache(maxsize=10_000)(_shares), self[total], counts)
            table.values[total] = list(chain.from_iterable(shares))
        return table


def _shares(total: Decimal | None, count: int) -> list[Decimal | None]:
    """Equal to within a millionth, and adding up to the total exactly."""
    if total is None or count == 1:
        return [total] * count
    share = (Decimal(total) / count).quantize(MICRO, ROUND_DOWN)
    larger = int(abs(total - share * count) / MICRO)
    shares: list[Decimal | None] = [(share + MICRO.copy_sign(total)).normalize() + 0] * larger
    return shares + [share.normalize() + 0] * (count - larger)


LAYOUTS: dict[str, Layout] = {}
DOCUMENTS: dict[str, Callable[[bytes], list[dict[str, Any]]]] = {}


def register(layout: Layout) -> Layout:
    LAYOUTS[layout.kind] = layout
    return layout


def register_document(root_name: str, reader: Callable[[bytes], list[dict[str, Any]]]) -> None:
    """Lets `read` print XML documents whose root element has this name, without its namespace."""
    DOCUMENTS[root_name] = reader
