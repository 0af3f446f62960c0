"""Inserts many rows without making a model of each, which is several times faster than `bulk_create`."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

from django.db import connections, models, transaction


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
    """
    connection = connections["default"]
    fields: list[Any] = [model._meta.get_field(name) for name in names]
    if not (given := list(zip(*rows, strict=True))):
        return
    converted = (map(_converter(field, connection), column) for field, column in zip(fields, given, strict=True))
    values = list(zip(*converted, strict=True))
    columns = {name: connection.ops.quote_name(field.column) for name, field in zip(names, fields, strict=True)}
    target = f"{connection.ops.quote_name(model._meta.db_table)} ({', '.join(columns.values())})"
    sql = f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(names))})"
    if replace_on:
        updates = [
            f"{column} = EXCLUDED.{column}" for name, column in columns.items() if name not in (*replace_on, *keep)
        ]
        sql += f" ON CONFLICT ({', '.join(columns[name] for name in replace_on)}) DO UPDATE SET {', '.join(updates)}"
    with transaction.atomic(savepoint=False), connection.cursor() as cursor:
        if connection.vendor == "postgresql" and not replace_on:
            with connection.wrap_database_errors, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in values:
                    copy.write_row(row)
        else:
            cursor.executemany(sql, values)


def _converter(field: Any, connection: Any) -> Callable[[Any], Any]:
    convert = partial(field.get_db_prep_save, connection=connection)
    # A column repeats its values. Instants must be in UTC, or the autumn night's two 02:00s would count as one.
    return convert if isinstance(field, models.JSONField) else lru_cache(maxsize=4096, typed=True)(convert)
