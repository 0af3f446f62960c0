"""Writes and reads a day's lines as plain tuples. A national day has too many to make a model of each."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from django.db import connection
from django.db.models import QuerySet

from settlement.models import Line, Run
from settlement.rules.lines import FACTOR_PLACES, PRICE_PLACES, Entry

_IDS_AT_A_TIME = 10_000


def entries(lines: QuerySet[Line]) -> Iterator[tuple[int, Entry]]:
    for row in lines.values_list("pk", *Entry._fields).iterator(5000):
        yield row[0], Entry._make(row[1:])


def add(run: Run, added: Sequence[Entry]) -> None:
    if not added:
        return
    day, instant = connection.ops.adapt_datefield_value(run.day), cache(connection.ops.adapt_datetimefield_value)
    rows: Any = (
        (
            day,
            run.number,
            entry.party_id,
            instant(entry.start),
            *entry[2:6],
            int(entry.quantity.scaleb(6)),
            int(entry.price.scaleb(PRICE_PLACES)),
            int(entry.factor.scaleb(FACTOR_PLACES)),
            int(entry.amount.scaleb(2)),
            *entry[10:],
        )
        for entry in added
    )
    columns = [connection.ops.quote_name(name) for name in ("day", "since", *Entry._fields)]
    target = f"{Line._meta.db_table} ({', '.join(columns)})"
    with connection.cursor() as cursor:
        if connection.vendor == "postgresql":
            with cursor.copy(f"COPY {target} FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        else:
            cursor.executemany(f"INSERT INTO {target} VALUES ({', '.join(['%s'] * len(columns))})", rows)


def drop(run: Run, ids: Sequence[int]) -> None:
    """The lines stay in the earlier runs."""
    for first in range(0, len(ids), _IDS_AT_A_TIME):
        Line.objects.filter(pk__in=ids[first : first + _IDS_AT_A_TIME]).update(until=run.number)
