"""The two pages that recur: a list that sorts, filters, pages and exports, and a form that calls one service."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextvars import copy_context
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, TypeVar, cast

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.core.paginator import Paginator
from django.http import HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.shortcuts import redirect, render
from django.utils.functional import Promise, cached_property
from django.utils.http import content_disposition_header, url_has_allowed_host_and_scheme
from django.utils.text import slugify
from django.utils.translation import gettext
from django_filters import FilterSet

from portal.access import Request
from portal.background.views import put_off
from portal.once import shown
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import describe
from portal.web import parties
from portal.web.exports import exported
from portal.web.forms import DayField, add_refusals
from portal.writing import Sheet, csv_lines, xlsx_bytes
from portal.writing.workbook import check_workbook_size

F = TypeVar("F", bound=forms.BaseForm)
Label = str | Promise

LATEST = 20  # rows on a page of a list that grows for years, where people come for the newest
LONG_WORKBOOK_ROWS = 10_000  # a second's work. CSV is streamed, and needs no such limit

CONTENT_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "pdf": "application/pdf",
    "json": "application/json",
    "xml": "application/xml",
    "zip": "application/zip",
}


@dataclass(frozen=True)
class Action:
    """A button beside a page's title."""

    label: Label
    url: str
    primary: bool = False


def download(content: bytes | Iterator[str], name: str) -> HttpResponseBase:
    """A file to save. An iterator streams, and keeps the request's scope."""
    headers = {
        "Content-Type": CONTENT_TYPES.get(name.rpartition(".")[2].lower(), "application/octet-stream"),
        "Content-Disposition": content_disposition_header(True, name) or "attachment",
    }
    if isinstance(content, bytes):
        return HttpResponse(content, headers=headers)
    return StreamingHttpResponse(iter(partial(copy_context().run, next, content, None), None), headers=headers)


def table_download(form: str, name: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> HttpResponseBase:
    """`form` is `xlsx`, `excel-csv` (as Norwegian Excel opens it) or `csv`."""
    if form == "xlsx":
        return download(xlsx_bytes([Sheet(name[:31], header, rows)]), f"{name}.xlsx")
    return download(csv_lines(header, rows, norwegian=form == "excel-csv"), f"{name}.csv")


class LogPaginator(Paginator):
    """Counts only a little beyond the page that is asked for, so that a log of years opens as fast as one of days."""

    def __init__(self, rows: Any, per_page: int, *, asked: str, **options: Any) -> None:
        super().__init__(rows, per_page, **options)
        self.most = per_page * (20 + (int(asked) if asked.isdecimal() and len(asked) < 8 else 0))

    @cached_property
    def count(self) -> int:
        return int(cast(Any, self.object_list).data.data.order_by()[: self.most].count())

    @property
    def has_more(self) -> bool:
        return self.count == self.most


def list_page(
    request: Request,
    table_class: type[tables.Table],
    rows: Any,
    *,
    title: Label,
    empty: Label,
    filters: type[FilterSet] | None = None,
    intro: Label = "",
    actions: Sequence[Action] = (),
    template: str = "portal/list.html",
    context: Mapping[str, Any] | None = None,
    is_log: bool = False,
    per_page: int = 50,
) -> HttpResponseBase:
    """`rows` is a queryset, or a list where there are no filters. `empty` says what to do next."""
    filterset = filters(request.GET, queryset=rows, request=request) if filters else None
    if filterset is not None:
        rows = filterset.qs if filterset.is_valid() else rows.none()
    rows, by_party = parties.narrow(request, table_class, rows)
    # A participant has no use for a column that names itself on every row.
    hidden = ["party"] if request.actor and not request.actor.is_staff else []
    table = table_class(rows, empty_text=empty, exclude=hidden)
    form = request.GET.get("export")
    if waiting := put_off(request, title, lambda: form == "xlsx" and _is_long_workbook(len(table.data))):
        return waiting
    if form:
        tables.RequestConfig(request, paginate=False).configure(table)
        return table_download(form, slugify(str(title))[:60] or "export", *exported(table))
    query = request.GET.copy()
    query.pop("per_page", None)
    request.GET = query  # type: ignore[assignment]
    paging: dict[str, Any] = {"paginator_class": LogPaginator, "asked": query.get("page", "")} if is_log else {}
    tables.RequestConfig(request, paginate={"per_page": per_page, **paging}).configure(table)
    page = {"title": title, "intro": intro, "actions": actions, "table": table, "filters": filterset, **by_party}
    return render(request, template, page | dict(context or {}))


def _is_long_workbook(rows: int) -> bool:
    check_workbook_size(rows)
    return rows > LONG_WORKBOOK_ROWS


def bound(request: Request, form_class: type[F], **kwargs: Any) -> F:
    """The form as posted, or empty."""
    return form_class(request.POST, request.FILES, **kwargs) if request.method == "POST" else form_class(**kwargs)


def form_page(
    request: Request,
    form: forms.BaseForm,
    act: Callable[[dict[str, Any]], str],
    *,
    title: Label,
    submit: Label,
    done: Label = "",
    intro: Label = "",
    back: str = "",
    template: str = "portal/form_page.html",
    context: Mapping[str, Any] | None = None,
) -> HttpResponse:
    """`act` takes the clean data, calls a service and says where to go next. A refused form keeps what was typed."""
    shown.guard(form)
    if form.is_bound and form.is_valid():
        try:
            onward = act(form.cleaned_data)
        except Refused as refused:
            add_refusals(form, refused.refusals)
        else:
            if done:
                messages.success(request, str(done))
            return redirect(onward)
    page = {"title": title, "intro": intro, "form": form, "submit": submit, "back": back}
    return render(request, template, page | dict(context or {}), status=400 if form.errors else 200)


def day_parameter(request: Request, default: date, name: str = "day") -> date:
    """A day from the address, such as ?day=2026-11-04."""
    try:
        return DayField(required=False).clean(request.GET.get(name)) or default
    except forms.ValidationError:
        message = gettext("%(name)s must be a day such as 2026-11-04")
        raise Refused(Refusal(message, {"name": name}, column=name)) from None


def service_page(
    request: Request,
    form: type[forms.Form] | forms.Form,
    service: Callable[..., object],
    onward: str,
    given: dict[str, Any] | None = None,
    **page: Any,
) -> HttpResponse:
    """A form whose fields are the arguments of one service."""

    def act(data: dict[str, Any]) -> str:
        made = service(**data, **given or {}, by=request.actor, at=request.at)
        return made.get_absolute_url() if hasattr(made, "get_absolute_url") else onward

    filled = bound(request, form) if isinstance(form, type) else form
    page.setdefault("back", onward)
    return form_page(request, filled, act, **page)


def press(request: Request, act: Callable[[], object], done: Label, onward: str) -> HttpResponse:
    """For a button: calls a service, says how it went, and goes back."""
    try:
        act()
        messages.success(request, str(done))
    except Refused as refused:
        for text in dict.fromkeys(map(describe, refused.refusals)):
            messages.error(request, text)
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else onward)


def pick(request: Request, name: str, options: Iterable[str], default: str = "") -> str:
    """The option that the address names, or else the default or the first."""
    texts = list(map(str, options))
    return request.GET[name] if request.GET.get(name) in texts else str(default) or texts[0]
