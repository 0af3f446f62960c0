"""Writes and reads a day's lines as plain tuples. A national day has too many to make a model of each."""

from collections.abc import Iterator, Mapping, Sequence

from django.db.models import QuerySet

from portal.storage import bulk
from settlement.models import Line, Run
from settlement.rules.lines import NAMES, Entry

_IDS_AT_A_TIME = 10_000


def entries(lines: QuerySet[Line]) -> Iterator[tuple[int, Entry]]:
    for row in lines.values_list("pk", *Entry._fields).iterator(5000):
        yield row[0], Entry._make(row[1:])


def add(run: Run, added: Sequence[Entry]) -> None:
    bulk.insert(Line, ("day", "since", *Entry._fields), ((run.day, run.number, *entry) for entry in added))


def drop(run: Run, ids: Sequence[int]) -> None:
    """The lines stay in the earlier runs."""
    for first in range(0, len(ids), _IDS_AT_A_TIME):
        Line.objects.filter(pk__in=ids[first : first + _IDS_AT_A_TIME]).update(until=run.number)


def rename(renamed: Mapping[int, Entry]) -> None:
    lines = [Line(pk=pk, **{name: getattr(entry, name) for name in NAMES}) for pk, entry in renamed.items()]
    Line.objects.bulk_update(lines, NAMES, batch_size=200)
