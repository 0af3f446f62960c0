"""Inserts many rows without making a model of each. On PostgreSQL they go by COPY."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial
from itertools import chain, islice
from typing import Any

from django.db import connections, models, transaction

_BATCH = 10_000  # rows held at a time
_FEW = 200  # up to this many rows go in the statement itself, which is quicker than a temporary table

Batch = list[tuple[Any, ...]]


def insert(
    model: type[models.Model],
    names: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    replace_on: Sequence[str] = (),
    keep: Sequence[str] = (),
) -> None:
    """`rows` hold the values of the fields in `names`, with ids for foreign keys. No default is filled in.

    `replace_on` names a unique key: a row that has it already gets the other values, but for those in `keep`.
    Of two given rows with one key, the later counts.
    """
    connection = connections["default"]
    quote = connection.ops.quote_name
    fields: list[Any] = [model._meta.get_field(name) for name in names]
    batches = _batches(rows, [_converter(field, connection) for field in fields])
    if (first := next(batches, None)) is None:
        return
    batches = chain([first], batches)
    columns = {name: quote(field.column) for name, field in zip(names, fields, strict=True)}
    table, listed = quote(model._meta.db_table), ", ".join(columns.values())
    # One order for every caller, so that two of them never wait for each other's rows. Most indexes begin with it too.
    key = ", ".join(columns[name] for name in sorted(replace_on, key=lambda name: (name != "start", name)))
    changing = [column for name, column in columns.items() if name not in (*replace_on, *keep)]
    conflict = _on_conflict(table, key, changing, connection.vendor) if replace_on else ""
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        if connection.vendor != "postgresql":
            for batch in batches:
                cursor.executemany(
                    f"INSERT INTO {table} ({listed}) VALUES ({', '.join(['%s'] * len(names))}) {conflict}", batch
                )
            return
        if not replace_on:
            _copy(cursor, f"{table} ({listed})", batches)
            return
        types = [field.db_type(connection).partition("(")[0] for field in fields]  # a cast to varchar(n) would cut
        latest = f"SELECT DISTINCT ON ({key}) {listed} FROM {{}} ORDER BY {key}, _n DESC"
        merge = f"INSERT INTO {table} ({listed}) {latest} {conflict}"
        if len(first) <= _FEW:
            marks = ", ".join(f"%s::{kind}" for kind in types)
            values = ", ".join(f"({marks}, {n})" for n in range(len(first)))
            cursor.execute(merge.format(f"(VALUES {values}) AS given ({listed}, _n)"), list(chain.from_iterable(first)))
            return
        declared = ", ".join(map(" ".join, zip(columns.values(), types, strict=True)))
        cursor.execute(f"CREATE TEMPORARY TABLE incoming ({declared}, _n serial)")
        _copy(cursor, f"pg_temp.incoming ({listed})", batches)
        cursor.execute(merge.format("pg_temp.incoming"))
        cursor.execute("DROP TABLE pg_temp.incoming")


def delete(model: type[models.Model], ids: Sequence[int]) -> None:
    if ids:
        model._default_manager.filter(pk__among=ids).delete()


def _on_conflict(table: str, key: str, changing: Sequence[str], vendor: str) -> str:
    """A row that is sent again unchanged is not written again."""
    if not changing:
        return f"ON CONFLICT ({key}) DO NOTHING"
    differs = "IS DISTINCT FROM" if vendor == "postgresql" else "IS NOT"
    updates = ", ".join(f"{column} = EXCLUDED.{column}" for column in changing)
    changed = " OR ".join(f"{table}.{column} {differs} EXCLUDED.{column}" for column in changing)
    return f"ON CONFLICT ({key}) DO UPDATE SET {updates} WHERE {changed}"


def _copy(cursor: Any, target: str, batches: Iterable[Batch]) -> None:
    for batch in batches:  # made between the statements, since the caller's rows may come from a query
        with cursor.db.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
            for row in batch:
                copy.write_row(row)


def _batches(rows: Iterable[Sequence[Any]], converters: Sequence[Callable[[Any], Any]]) -> Iterator[Batch]:
    remaining = iter(rows)
    while columns := list(zip(*islice(remaining, _BATCH), strict=True)):
        converted = (map(convert, column) for convert, column in zip(converters, columns, strict=True))
        yield list(zip(*converted, strict=True))


def _converter(field: Any, connection: Any) -> Callable[[Any], Any]:
    convert = partial(field.get_db_prep_save, connection=connection)
    if isinstance(field, models.JSONField):
        return lambda value: None if value is None else convert(value)
    # A column repeats its values. Instants must be in UTC, or the autumn night's two 02:00s would count as one.
    remembered = lru_cache(maxsize=50_000, typed=True)
    if isinstance(field, models.DateField):  # as text, which the driver would otherwise write anew in each row
        return remembered(lambda value: None if value is None else str(convert(value)))
    return remembered(convert)
