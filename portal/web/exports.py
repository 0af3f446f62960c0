"""A list's export: what django-tables2 would give, without its work for each cell or a model for each row."""

from collections import namedtuple
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import Any

import django_tables2 as tables
from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model, QuerySet
from django.db.models.query import ModelIterable
from django.utils.encoding import force_str
from django_tables2.rows import BoundRow
from django_tables2.utils import signature

from portal.storage import columns
from portal.web.cells import Drawer


def exported(table: Any) -> tuple[list[Any], Iterator[Sequence[Any]]]:
    """The header, and the rows as they are asked for."""
    shown = [column for column in table.columns.iterall() if not column.column.exclude_from_export]
    header, rows = [_value(column.header) for column in shown], table.data.data
    if isinstance(rows, QuerySet) and rows._iterable_class is ModelIterable and not rows.query.combinator:
        stored = [column for column in shown if column.name not in getattr(table, "derived", ())]
        readers = [_reader(column, rows) for column in stored]
        if all(readers):
            return header, columns.each_row(_from_fields(table, rows, shown, dict(zip(stored, readers, strict=True))))
    return header, chain.from_iterable(_from_records(table, shown))


def _value(value: Any) -> Any:
    return force_str(value, strings_only=True)


def _from_fields(table: Any, rows: QuerySet[Any], shown: list[Any], readers: dict[Any, Any]) -> Iterator[list[Any]]:
    sources = getattr(table, "derived_from", ())
    source: Any = namedtuple("source", sources)  # type: ignore[misc]
    # With the key, rows that a DISTINCT would keep apart stay apart.
    names = [*(name for name, _read in readers.values()), *sources, *["pk"] * rows.query.distinct]
    then = [read for _name, read in readers.values()]
    for batch in columns.batches(rows, names, then + [None] * (len(names) - len(then))):
        found = {column.name: values for column, values in zip(readers, batch, strict=False)}
        if sources:
            records = list(map(source._make, zip(*batch[len(then) : len(then) + len(sources)], strict=True)))
            found |= zip(table.derived, zip(*table.derive(records), strict=True), strict=True)
        yield [found[column.name] for column in shown]


def _reader(column: Any, rows: QuerySet[Any]) -> tuple[str, columns.Convert] | None:
    """The field that holds a column, and what makes a cell of its value. None if the column needs more than that."""
    give = column.value
    if getattr(give, "__func__", None) is tables.Column.value:
        give = column.column.render
    if signature(give) != (("value",), None) or isinstance(column.column, tables.ManyToManyColumn):
        return None
    name = "__".join(column.accessor.bits)
    load = _as_it_is if name in rows.query.annotation_select else _loader(rows, column.accessor.bits)
    if load is None:
        return None

    def read(stored: Any) -> Any:
        value = None if stored is None else load(stored)
        return None if value in column.column.empty_values else _value(give(value))

    return name, read


def _as_it_is(value: Any) -> Any:
    return value


def _loader(rows: QuerySet[Any], path: Sequence[str]) -> columns.Convert | None:
    model: Any = rows.model
    for step in path:
        try:
            field = model._meta.pk if step == "pk" else model._meta.get_field(step)
        except (FieldDoesNotExist, AttributeError):
            return None
        if not field.concrete or field.many_to_many:
            return None
        model = field.related_model
    if field.choices:
        labels = dict(field.flatchoices)
        return lambda value: str(labels.get(value, value))
    if not field.is_relation or path[-1] == field.attname:
        return _as_it_is
    return _Related(field.related_model, rows.order_by() if not rows.query.is_sliced else rows, "__".join(path))


class _Related:
    """The rows that a column points at, in one query."""

    def __init__(self, model: type[Model], rows: QuerySet[Any], name: str) -> None:
        self.all, self.wanted = model._base_manager.select_related(), rows.values(name)
        self.found: dict[Any, Model] | None = None

    def __call__(self, pk: Any) -> Model:
        if self.found is None:
            self.found = {row.pk: row for row in self.all.filter(pk__in=self.wanted)}
        return self.found.get(pk) or self.all.get(pk=pk)  # it may have come since


def _from_records(table: Any, shown: list[Any]) -> Iterator[list[list[Any]]]:
    rows = table.data.data
    records = rows.iterator(columns.BATCH // 5) if isinstance(rows, QuerySet) else iter(rows)
    derived = getattr(table, "derived", ())
    drawers = [None if column.name in derived else Drawer(column, for_export=True) for column in shown]
    while batch := list(islice(records, columns.BATCH // 5)):
        own = [dict(zip(derived, row, strict=True)) for row in table.derive(batch)] if derived else [{}] * len(batch)
        yield [
            [_value(draw(row) if draw else given[column.name]) for column, draw in zip(shown, drawers, strict=True)]
            for row, given in zip(map(partial(BoundRow, table=table), batch), own, strict=True)
        ]
