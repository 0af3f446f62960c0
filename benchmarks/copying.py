"""The baseline for taking rows in: the `csv` module, and psycopg's COPY into the same tables. On SQLite, `executemany`.

Import it inside `scratch()`.
"""

import csv
import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from django.apps import apps
from django.db import connection, transaction

from benchmarks.database import cpu_seconds

NULL = r"\N"


@dataclass(frozen=True)
class Stored:
    """The rows that an import added to a table, as CSV in the database's own terms."""

    table: str
    columns: Sequence[str]
    text: str
    has_nulls: bool

    def rows(self) -> Iterable[Sequence[str | None]]:
        rows = csv.reader(io.StringIO(self.text))
        return ([None if cell == NULL else cell for cell in row] for row in rows) if self.has_nulls else rows

    def copy(self, rows: Iterable[Sequence[str | None]]) -> None:
        target = f"{self.table} ({', '.join(map(connection.ops.quote_name, self.columns))})"
        with connection.cursor() as cursor:
            if connection.vendor != "postgresql":
                cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(self.columns))})", list(rows))
                return
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)


def timed(work: Callable[[], object]) -> float:
    """In a transaction. Foreign keys are checked at the commit, which is part of the cost."""
    started = cpu_seconds()
    work()
    if connection.vendor == "postgresql":
        connection.check_constraints()
    return cpu_seconds() - started


def last_ids(labels: Sequence[str]) -> dict[str, int]:
    return {label: max(apps.get_model(label).objects.values_list("pk", flat=True), default=0) for label in labels}


def added_since(ids: dict[str, int]) -> list[Stored]:
    """Without the columns that are null in every row."""
    found = []
    for label, last in ids.items():
        meta = apps.get_model(label)._meta
        with connection.cursor() as cursor:
            names = [field.column for field in meta.concrete_fields]
            texts = ", ".join(f"CAST({connection.ops.quote_name(name)} AS text)" for name in names)
            cursor.execute(f"SELECT {texts} FROM {meta.db_table} WHERE id > %s ORDER BY id", [last])
            if not (rows := cursor.fetchall()):
                continue
            columns = dict(zip(names, zip(*rows, strict=True), strict=True))
        columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
        text = io.StringIO()
        marked = ([NULL if cell is None else cell for cell in cells] for cells in columns.values())
        csv.writer(text).writerows(zip(*marked, strict=True))
        found.append(Stored(meta.db_table, list(columns), text.getvalue(), NULL in text.getvalue()))
    return found


def analyse(labels: Sequence[str]) -> None:
    for label in labels:
        connection.cursor().execute(f"ANALYZE {apps.get_model(label)._meta.db_table}")


def undo(labels: Sequence[str]) -> None:
    """After a rollback, so that every run finds the tables and their indexes alike."""
    if connection.vendor == "postgresql":
        connection.cursor().execute(f"VACUUM {', '.join(apps.get_model(label)._meta.db_table for label in labels)}")


def baseline(tables: Sequence[Stored], parse: Callable[[], object] | None = None) -> float:
    """With `parse`, that takes the place of reading CSV."""
    rows = [list(table.rows()) if parse else None for table in tables]

    def work() -> None:
        if parse:
            parse()
        for table, ready in zip(tables, rows, strict=True):
            table.copy(ready or table.rows())

    with transaction.atomic():
        seconds = timed(work)
        transaction.set_rollback(True)
    return seconds
