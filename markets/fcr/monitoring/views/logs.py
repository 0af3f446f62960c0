"""Asking for a one-second log, sending it, and reading it."""

from datetime import timedelta
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes.forms import SafeModelChoiceField

from markets.fcr.monitoring import logs
from markets.fcr.monitoring.models import LogFile, LogRequest
from markets.fcr.monitoring.rules.logs import LAYOUT
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.background.views import in_background, is_large
from portal.reading.samples import instant_of, millis
from portal.rules.markettime import HOUR, LEGAL, STANDARD, Period, floor
from portal.rules.refusals import Refusal
from portal.rules.tsos import SWEDEN
from portal.text.figures import with_figures
from portal.web import charts
from portal.web.forms import InstantField, ReasonField
from portal.web.pages import Action, bound, download, form_page, list_page, table_download
from portal.web.tables import StatusColumn, Table, TimeColumn
from qualification.units.models import Unit
from qualification.units.rules.logs import thousandths

TONES: dict[str, str] = {LogRequest.State.OPEN: "warn", LogRequest.State.CLOSED: "good"}
CURVES = {
    _("Power"): {"power": _("Measured"), "reference": _("Reference")},
    _("Response, upward"): {"response": _("Delivered"), "called": _("Called for by the frequency")},
}


class RequestTable(Table):
    unit = tables.Column(linkify=lambda record: record.get_absolute_url(), order_by="unit__code")
    party = tables.Column()
    start = TimeColumn()
    end = TimeColumn()
    requested_at = TimeColumn()
    state = StatusColumn(tones=TONES)


@allow(EVERYONE, countries=[SWEDEN])
def request_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        RequestTable,
        LogRequest.objects.select_related("party", "unit").order_by("-pk"),
        title=_("One-second logs"),
        intro=with_figures(
            _("A provider keeps each unit's log for {fcr.logs_kept}, and sends it when asked (FCR terms 4.3.1).")
        ),
        empty=_("No log has been asked for."),
        actions=[Action(_("Ask for a log"), reverse("fcr-log-ask"), True)] * request.actor.has(logs.REVIEWERS),
    )


class UnitField(SafeModelChoiceField):
    def label_from_instance(self, unit: Unit) -> str:
        return f"{unit.party}: {unit.code}"


class AskForm(forms.Form):
    unit = UnitField(Unit.objects.none(), label=_("Unit"))
    start = InstantField(label=_("From"))
    end = InstantField(label=_("Until"))
    reason = ReasonField(label=_("Why"))


@allow(logs.REVIEWERS, countries=[SWEDEN])
def ask(request: Request) -> HttpResponse:
    try:
        start = InstantField().clean(request.GET.get("start"))
    except forms.ValidationError:
        start = floor(request.at, HOUR) - HOUR
    initial = {"unit": request.GET.get("unit"), "start": start, "end": min(start + HOUR, request.at)}
    form = bound(request, AskForm, initial=initial)
    form.fields["unit"].queryset = Unit.objects.select_related("party").order_by("party__name", "code")  # type: ignore[attr-defined]

    def act(data: dict[str, Any]) -> str:
        period = Period(data.pop("start"), data.pop("end"))
        return logs.ask(**data, period=period, by=request.actor, at=request.at).get_absolute_url()

    done = _("The provider has been asked.")
    return form_page(request, form, act, title=_("Ask for a log"), submit=_("Ask"), done=done, back=reverse("fcr-logs"))


class SendForm(forms.Form):
    file = forms.FileField(
        label=_("Log"),
        help_text=_("CSV or XLSX, up to 60 MB. Pack a long log as .gz or .zip; two weeks take a minute to read."),
    )


class CloseForm(forms.Form):
    answer = ReasonField(label=_("What you found"))


def _charts(one: LogRequest, reading: dict[str, Any]) -> list[dict[str, Any]]:
    start, end = millis(one.start), millis(one.end)
    form = "%m-%d %H:%M" if one.end - one.start > timedelta(hours=12) else "%H:%M"
    marks = [start + (end - start) * n // 6 for n in range(6)]
    ticks, drawn = {ms: instant_of(ms).astimezone(LEGAL).strftime(form) for ms in marks}, []
    breaks = [(start, None), *((a, None) for a, _b in reading["gaps"]), (end, None)]
    for title, names in CURVES.items():
        series = {
            str(name): sorted(
                [*breaks, *((ms, thousandths(kw)) for ms, kw in reading["curves"][key])], key=lambda p: p[0]
            )
            for key, name in names.items()
            if key in reading["curves"]
        }
        drawn.append(charts.chart(str(title), "MW", series, x_ticks=ticks, steps=False, from_zero=False, name_of=_time))
    return drawn


def _time(ms: int) -> str:
    return f"{instant_of(ms).astimezone(LEGAL):%Y-%m-%d %H:%M:%S}"


@allow(EVERYONE, countries=[SWEDEN])
@in_background(_("Reading the log"), when=is_large)
def request_page(request: Request, pk: int) -> HttpResponse:
    one, by = get_object_or_404(LogRequest.objects.select_related("party", "unit__portfolio"), pk=pk), request.actor
    files = list(LogFile.objects.filter(request=one).defer("content").order_by("-pk"))
    may_act = one.state != LogRequest.State.CLOSED and by.has(TRADERS | logs.REVIEWERS)
    context = {"one": one, "tone": TONES.get(one.state, ""), "files": files, "may_act": may_act, "layout": LAYOUT}
    if files:
        reading = files[0].reading
        context |= {
            "reading": reading,
            "charts": _charts(one, reading),
            "interval": thousandths(reading["interval_ms"]),
        }
        context["notes"] = [Refusal(**note) for note in reading["notes"]]
        context["gaps"] = [(instant_of(a), instant_of(b), thousandths(b - a)) for a, b in reading["gaps"]]

    def act(data: dict[str, Any]) -> str:
        if by.is_staff:
            logs.close(request=one, **data, by=by, at=request.at)
        else:
            logs.send(request=one, name=data["file"].name, content=data["file"].read(), by=by, at=request.at)
        return one.get_absolute_url()

    return form_page(
        request,
        bound(request, CloseForm if by.is_staff else SendForm),
        act,
        title=_("Log of %(unit)s") % {"unit": one.unit},
        submit=_("Close the request") if by.is_staff else _("Send the log"),
        done=_("The request is closed.") if by.is_staff else _("The log is read, and the TSO has been told."),
        template="fcr/monitoring/log.html",
        context=context,
    )


@allow(EVERYONE, countries=[SWEDEN])
def example(request: Request, pk: int) -> HttpResponseBase:
    """The form of a log, with made-up values for the request's first minute."""
    start = get_object_or_404(LogRequest, pk=pk).start.astimezone(STANDARD)
    times = (f"{start + timedelta(seconds=n):%Y-%m-%d %H:%M:%S}" for n in range(60))
    rows = [(time, 50 + Decimal(n) / 10, 50, 10, 0, 0, 50 - Decimal(n) / 1000) for n, time in enumerate(times)]
    return table_download("csv", "example-log", LAYOUT.names, rows)


@allow(EVERYONE, countries=[SWEDEN])
def file(request: Request, pk: int) -> HttpResponseBase:
    sent = get_object_or_404(LogFile, pk=pk)
    return download(bytes(sent.content), sent.name)
