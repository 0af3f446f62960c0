"""A station group's name beside its code, in lists, forms and templates. Exports keep the code alone."""

from functools import cached_property
from typing import Any

import django_tables2 as tables
from django import forms, template
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from qualification.models import StationGroup

register = template.Library()


def group_names() -> dict[str, str]:
    """By code. Only the groups in scope, so another party's group shows as its code."""
    return dict(StationGroup.objects.order_by().values_list("code", "name"))


def label(code: str, name: str | None) -> str:
    return f"{name} ({code})" if name and name != code else code


def marked_up(code: str, name: str | None) -> str:
    return format_html('{} <span class="code">{}</span>', name, code) if name and name != code else code


def group_choices() -> list[tuple[str, str]]:
    return sorted(((code, label(code, name)) for code, name in group_names().items()), key=lambda choice: choice[1])


@register.filter
def plant(group: object, request: Any) -> str:
    """`group` is a station group or its code."""
    if not hasattr(request, "group_names"):
        request.group_names = group_names()
    return marked_up(str(group), request.group_names.get(str(group)))


class GroupColumn(tables.Column):
    """Of station groups or their codes."""

    def __init__(self, verbose_name: Any = None, *args: Any, **kwargs: Any) -> None:
        super().__init__(verbose_name or _("Station group"), *args, **kwargs)

    @cached_property
    def names(self) -> dict[str, str]:
        return group_names()  # once for each page, since every table copies its columns

    def render(self, value: object) -> str:
        return marked_up(str(value), self.names.get(str(value)))

    def value(self, value: object) -> str:
        return str(value)


class GroupField(forms.ModelChoiceField):
    """Posts the code. Give it its `queryset` in the request's scope."""

    def __init__(self, queryset: Any = None, **kwargs: Any) -> None:
        super().__init__(queryset, **{"label": _("Station group"), "to_field_name": "code", **kwargs})

    def label_from_instance(self, group: Any) -> str:
        return label(group.code, group.name)
