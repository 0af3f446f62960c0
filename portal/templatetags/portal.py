"""Filters that every template has."""

from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django import forms, template
from django.middleware.csrf import get_token
from django.template.base import render_value_in_context
from django.utils.formats import get_format
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django.utils.translation import gettext, pgettext

from portal.access import Request, may_ask
from portal.once import shown, stamps
from portal.rules import markettime, numbers
from portal.text import wording

register = template.Library()
register.filter("describe", wording.describe)
register.filter("editable", wording.editable)
register.filter("word", wording.word)
register.filter("subject", wording.subject)
register.filter("plain", numbers.plain)
register.filter("iso", markettime.iso)
register.filter("clock", markettime.clock_label)


@register.filter
def num(value: Decimal | int | str | None, places: int = 0) -> str:
    """Grouped, with at least `places` decimals and never rounded."""
    if value is None or value == "":
        return "–"
    whole, _dot, fraction = numbers.plain(abs(Decimal(value))).partition(".")
    fraction = fraction.ljust(places, "0")
    text = f"{int(whole):,}".replace(",", "\u202f") + (get_format("DECIMAL_SEPARATOR") + fraction if fraction else "")
    return f"-{text}" if Decimal(value) < 0 else text


@register.filter
def eur(value: Decimal | int | str | None) -> str:
    return num(value, 2)


@register.filter
def when(value: date | None) -> str:
    if not value:
        return "–"
    return markettime.label(value) if isinstance(value, datetime) else value.isoformat()


@register.filter
def article(value: str) -> str:
    return format_html('<span class="article">{}</span>', wording.citation(value)) if value else ""


@register.filter
def badge(text: object, tone: str = "") -> SafeString:
    """`tone` is good, warn, bad or empty. The word carries the meaning; colour only helps."""
    return format_html('<span class="status {}">{}</span>', tone, text)


@register.filter
def countdown(deadline: datetime, at: datetime) -> SafeString:
    """The time left, which the page's script keeps counting while the market clock runs."""
    minutes = int((deadline - at).total_seconds()) // 60
    hours = pgettext("short for hours", "h")
    text = f"{minutes // 60} {hours} {minutes % 60:02} min" if deadline > at else gettext("closed")
    tag = '<time class="countdown" datetime="{}" data-over="{}" data-hours="{}">{}</time>'
    return format_html(tag, markettime.iso(deadline), gettext("closed"), hours, text)


@register.filter
def paging_label(table: str) -> str:
    """django-tables2 does not translate the name of its page links."""
    return table.replace('<nav aria-label="Table navigation">', format_html('<nav aria-label="{}">', gettext("Pages")))


@register.filter
def shift(day: date, days: int) -> str:
    return (day + days * markettime.DAY).isoformat()


@register.filter
def may_open(request: Request, url: str) -> bool:
    return may_ask(request.actor, url, "GET")


@register.filter
def may_post(request: Request, url: str) -> bool:
    return may_ask(request.actor, url, "POST")


def _hidden(name: str, value: object) -> SafeString:
    return format_html('<input type="hidden" name="{}" value="{}">', name, value)


@register.simple_tag(takes_context=True)
def csrf_token(context: template.Context) -> SafeString:
    """In place of Django's own, so that no form can lack the stamp that makes it act once."""
    request = getattr(context, "request", None) or context["request"]
    return _hidden("csrfmiddlewaretoken", get_token(request)) + _hidden(stamps.FIELD, stamps.issue(request))


@register.simple_tag
def values_shown(form: forms.BaseForm) -> str:
    return _hidden(shown.FIELD, values) if (values := getattr(form, "values_shown", "")) else ""


@register.simple_tag(takes_context=True)
def cells(context: template.Context, row: Any) -> SafeString:
    """Of a row of a `portal.web.tables.Table`."""
    escaped = ((given, render_value_in_context(draw(row), context)) for given, draw in row.table.drawers)
    return SafeString("".join(f"<td {given}>{text}</td>" for given, text in escaped))
