"""Draws a list's cells as django-tables2 does, but works out once what the library asks again for each cell."""

from functools import cache
from typing import Any

from django.core.exceptions import FieldDoesNotExist
from django.db.models import Model
from django_tables2 import ManyToManyColumn
from django_tables2.columns.linkcolumn import BaseLinkColumn
from django_tables2.utils import signature

_ARGUMENTS = ("value", "record", "column", "bound_column", "bound_row", "table")


class Drawer:
    """For one column of one table. All but a model's own attributes is left to the library."""

    def __init__(self, bound: Any, *, for_export: bool = False) -> None:
        self.bound, self.name, self.for_export = bound, str(bound.accessor), for_export
        self.give = bound.value if for_export else bound.render
        self.default: Any = None if for_export else bound.default
        named, takes_all = signature(self.give)
        self.arguments = _ARGUMENTS if takes_all else named
        self.is_plain = (
            len(bound.accessor.bits) == 1
            and set(named) <= set(_ARGUMENTS)
            and not isinstance(bound.column, ManyToManyColumn | BaseLinkColumn)
        )

    def __call__(self, row: Any) -> Any:
        bound, record = self.bound, row.record
        if not (self.is_plain and isinstance(record, Model)) or callable(value := _value(record, self.name)):
            return row.get_cell_value(bound.name) if self.for_export else row.get_cell(bound.name)
        if value in bound.column.empty_values:
            return self.default
        known = dict(zip(_ARGUMENTS, (value, record, bound.column, bound, row, row.table), strict=True))
        content = self.give(**{name: known[name] for name in self.arguments})
        return bound.link(content, **known) if bound.link and not self.for_export else content


def _value(record: Model, name: str) -> Any:
    if has_choices(type(record), name):
        return getattr(record, f"get_{name}_display")()
    try:
        return getattr(record, name)
    except Exception:  # as in the library: a missing relation, or a property with nothing to go on
        return None


@cache
def has_choices(model: type[Model], name: str) -> bool:
    try:
        return bool(getattr(model._meta.get_field(name), "choices", None))
    except FieldDoesNotExist:
        return False
