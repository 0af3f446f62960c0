"""A list's export: what django-tables2 would give, without its work for each cell or a model for each row."""

from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import attrgetter, itemgetter, methodcaller
from typing import Any

import django_tables2 as tables
from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model, QuerySet
from django.db.models.query import ModelIterable
from django.utils.encoding import force_str
from django_tables2.rows import BoundRow
from django_tables2.utils import signature

from portal.storage import columns
from portal.web.cells import Drawer, has_choices


def exported(table: Any) -> tuple[list[Any], Iterator[Sequence[Any]]]:
    """The header, and the rows as they are asked for. A table may have a file of its own."""
    if hasattr(table, "as_file"):
        return table.as_file()
    shown = [column for column in table.columns.iterall() if not column.column.exclude_from_export]
    header, rows = [_value(column.header) for column in shown], table.data.data
    if isinstance(rows, QuerySet) and rows._iterable_class is ModelIterable and not rows.query.combinator:
        stored = [column for column in shown if column.name not in getattr(table, "derived", ())]
        readers = [_reader(column, rows) for column in stored]
        if all(readers):
            return header, columns.each_row(_from_fields(table, rows, shown, dict(zip(stored, readers, strict=True))))
    return header, columns.each_row(_from_records(table, shown))


def _value(value: Any) -> Any:
    return force_str(value, strings_only=True)


def _from_fields(table: Any, rows: QuerySet[Any], shown: list[Any], readers: dict[Any, Any]) -> Iterator[list[Any]]:
    sources = getattr(table, "derived_from", ())
    # With the key, rows that a DISTINCT would keep apart stay apart.
    names = [*(name for name, _read in readers.values()), *sources, *["pk"] * rows.query.distinct]
    then = [read for _name, read in readers.values()]
    for batch in columns.batches(rows, names, then + [None] * (len(names) - len(then))):
        found = {column.name: values for column, values in zip(readers, batch, strict=False)}
        found |= derived(table, batch[len(then) : len(then) + len(sources)])
        yield [found[column.name] for column in shown]


def derived(table: Any, sources: Sequence[Sequence[Any]]) -> dict[str, Sequence[Any]]:
    if not sources:
        return {}
    record: Any = namedtuple("record", table.derived_from)  # type: ignore[misc]
    return dict(zip(table.derived, zip(*table.derive(list(map(record, *sources))), strict=True), strict=True))


def _by_value(column: Any) -> columns.Convert | None:
    """What makes a cell of a value. None if the column needs more than that."""
    give, empty = column.value, column.column.empty_values
    if getattr(give, "__func__", None) is tables.Column.value:
        give = column.column.render
    if signature(give) != (("value",), None) or isinstance(column.column, tables.ManyToManyColumn):
        return None
    return lambda value: None if value in empty else _value(give(value))


def _reader(column: Any, rows: QuerySet[Any]) -> tuple[str, columns.Convert] | None:
    """The field that holds a column, and what makes a cell of what is stored there."""
    name, cell = "__".join(column.accessor.bits), _by_value(column)
    load = _as_it_is if name in rows.query.annotation_select else _loader(rows, column.accessor.bits)
    if cell is None or load is None:
        return None
    return name, lambda stored: cell(None if stored is None else load(stored))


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


def _from_records(table: Any, shown: list[Any]) -> Iterator[list[Sequence[Any]]]:
    rows = table.data.data
    records = rows.iterator(columns.BATCH // 5) if isinstance(rows, QuerySet) else iter(rows)
    getters = [attrgetter(name.replace("__", ".")) for name in getattr(table, "derived_from", ())]
    while batch := list(islice(records, columns.BATCH // 5)):
        own = derived(table, [list(map(get, batch)) for get in getters])
        yield [own.get(column.name) or _cells(table, column, batch) for column in shown]


def _cells(table: Any, column: Any, records: list[Any]) -> list[Any]:
    if (cell := _by_value(column)) and (values := _follow(column.accessor.bits, records)):
        return list(map(cell, values))
    draw = Drawer(column, for_export=True)
    return [_value(draw(BoundRow(record, table))) for record in records]


def _follow(path: Sequence[str], values: list[Any]) -> list[Any] | None:
    """None where it takes more than keys and attributes, and is left to the library."""
    labelled = isinstance(values[0], Model)  # as in the library
    for step in path:
        first = next((value for value in values if value is not None), None)
        get: columns.Convert = itemgetter(step) if isinstance(first, Mapping) else attrgetter(step)
        if labelled and isinstance(first, Model) and has_choices(type(first), step):
            get = methodcaller(f"get_{step}_display")
        try:
            values = [None if value is None else get(value) for value in values]
        except Exception:  # the library shows an empty cell
            return None
        if any(map(callable, values)):
            return None
    return values
