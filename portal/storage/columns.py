"""Reads many rows a column at a time. A market's columns repeat a few values, so each is converted only once."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import Any

from django.db import connections
from django.db.models import QuerySet
from django.db.models.sql.constants import MULTI

BATCH = 10_000
MOST_REMEMBERED = 50_000
Convert = Callable[[Any], Any]


class Memo(dict[Any, Any]):
    """A function of one value, as a dict that fills itself. `map(memo.__getitem__, …)` then mostly stays in C."""

    def __init__(self, function: Convert) -> None:
        self.function = function

    def __missing__(self, key: Any) -> Any:
        if len(self) >= MOST_REMEMBERED:
            self.clear()
        value = self[key] = self.function(key)
        return value


def batches(
    rows: QuerySet[Any], names: Sequence[str], then: Sequence[Convert | None] = ()
) -> Iterator[list[Sequence[Any]]]:
    """As `values_list`, but each batch is a list of columns. `then` maps each column's values further.

    Equal values are one object, so change none of them.
    """
    fetched = list(dict.fromkeys(names))
    connection = connections[rows.db]
    compiler: Any = rows.prefetch_related(None).values_list(*fetched).query.get_compiler(rows.db)
    streamed = not connection.settings_dict.get("DISABLE_SERVER_SIDE_CURSORS")
    found = compiler.execute_sql(MULTI, chunked_fetch=streamed, chunk_size=BATCH)
    converters = (
        compiler.get_converters([column for column, *_ in compiler.select[: len(fetched)]]) if compiler.select else {}
    )

    def convert(place: int, last: Convert | None, value: Any) -> Any:
        steps, column = converters.get(place, ((), None))
        for step in steps:
            value = step(value, column, connection)
        return last(value) if last else value

    places = [fetched.index(name) for name in names]
    memos = [
        Memo(partial(convert, place, last)) if last or place in converters else None
        for place, last in zip(places, then or [None] * len(names), strict=True)
    ]
    for batch in found:
        stored = list(zip(*batch, strict=True))
        yield [
            stored[place] if memo is None else list(map(memo.__getitem__, stored[place]))
            for place, memo in zip(places, memos, strict=True)
        ]


def each_row(columns: Iterable[Sequence[Sequence[Any]]]) -> Iterator[tuple[Any, ...]]:
    return chain.from_iterable(zip(*batch, strict=True) for batch in columns)


def by_key(rows: QuerySet[Any], key: Sequence[str], *names: str) -> dict[tuple[Any, ...], Any]:
    """The value of one column, or a tuple of several, by the values of the columns in `key`."""
    found: dict[tuple[Any, ...], Any] = {}
    for batch in batches(rows, (*key, *names)):
        values = batch[-1] if len(names) == 1 else zip(*batch[len(key) :], strict=True)
        found.update(zip(zip(*batch[: len(key)], strict=True), values, strict=True))
    return found
