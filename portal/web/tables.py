"""The base table and its columns. A page shows formatted values; an export gets the values themselves."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from django.conf import settings
from django.db.models import QuerySet
from django.utils.html import format_html

from portal.access import Request, may_ask
from portal.rules.markettime import label
from portal.templatetags.portal import badge, num
from portal.text.wording import citation, subject, word
from portal.web.cells import Drawer
from portal.web.forms import DayField


class Table(tables.Table):
    """An export is quick where each column is a field, shown by its value alone. Name any others in `derived`."""

    derived: Sequence[str] = ()
    derived_from: Sequence[str] = ()  # the fields that `derive` reads

    class Meta:
        template_name = settings.DJANGO_TABLES2_TEMPLATE
        attrs = settings.DJANGO_TABLES2_TABLE_ATTRS

    def __init__(self, data: Any = None, *args: Any, **kwargs: Any) -> None:
        self.usual_order = data.query.order_by or data.model._meta.ordering if isinstance(data, QuerySet) else ()
        super().__init__(data, *args, **kwargs)

    def derive(self, records: Sequence[Any]) -> Iterable[Sequence[Any]]:
        """The exported values of the `derived` columns, for each of a batch of records."""
        raise NotImplementedError

    def paginate(self, *args: Any, **kwargs: Any) -> Any:
        """Rows that tie in the reader's sorting keep their usual order, or one could be on two pages or on none."""
        if self.order_by and self.usual_order and isinstance(rows := self.data.data, QuerySet):
            self.data.data = rows.order_by(*rows.query.order_by, *self.usual_order)
        return super().paginate(*args, **kwargs)

    @cached_property
    def cell_attributes(self) -> dict[str, str]:
        """The library would work them out again for each cell, which is half of a long page's time."""
        return {column.name: column.attrs["td"].as_html() for column in self.columns}

    @cached_property
    def drawers(self) -> list[tuple[str, Drawer]]:
        """Each shown column's cell attributes, and what gives its content in a row."""
        return [(self.cell_attributes[column.name], Drawer(column)) for column in self.columns]


class NumberColumn(tables.Column):
    """Put the unit in the heading. `places` is the least number of decimals shown."""

    def __init__(self, *args: Any, places: int = 0, **kwargs: Any) -> None:
        super().__init__(*args, attrs={"cell": {"class": "num"}}, **kwargs)
        self.places = places

    def render(self, value: Decimal) -> str:
        return num(value, self.places)

    def value(self, value: Decimal) -> Decimal:
        return value


class TimeColumn(tables.Column):
    """An instant in legal time, or a day."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, attrs={"td": {"class": "text-nowrap"}}, **kwargs)

    def render(self, value: date) -> str:
        return label(value) if isinstance(value, datetime) else value.isoformat()

    def value(self, value: date) -> date:
        return value


class WordColumn(tables.Column):
    """One of the market's own words, such as a direction. An export keeps it as imports read it."""

    def render(self, value: str) -> str:
        return word(value)

    def value(self, value: str) -> str:
        return value


class SubjectColumn(WordColumn):
    def render(self, value: str) -> str:
        return subject(value)


class ArticleColumn(tables.Column):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **{"attrs": {"td": {"class": "text-nowrap"}}, **kwargs})

    def render(self, value: str) -> str:
        return citation(value)

    def value(self, value: str) -> str:
        return value


class StatusColumn(tables.Column):
    """A word in a badge. `tones` maps stored values to good, warn or bad."""

    def __init__(self, *args: Any, tones: dict[str, str], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.tones = tones

    def render(self, value: str, record: Any, bound_column: Any) -> str:
        stored = record.get(bound_column.name) if isinstance(record, dict) else getattr(record, bound_column.name, "")
        return badge(word(value), self.tones.get(stored or value, ""))

    def value(self, value: str) -> str:
        return value


class DayFilter(django_filters.Filter):
    field_class = DayField


def link_for(request: Request, url: str, text: str) -> str:
    """Plain text, for a reader who may not open the page."""
    return format_html('<a href="{}">{}</a>', url, text) if url and may_ask(request.actor, url, "GET") else text
