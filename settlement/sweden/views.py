"""The daily report, the monthly invoice basis, and the choice of currency."""

from datetime import date, datetime
from itertools import groupby
from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext, gettext_lazy

from markets.fcr import inputs
from markets.fcr.rules.terms import CURRENCIES
from portal.access import EVERYONE, Request, allow
from portal.calendar.clock import terms_for
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, YEARS, Week, add_months, day_of
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import SWEDEN
from portal.templatetags.portal import eur
from portal.text.wording import word
from portal.web import charts
from portal.web.forms import choices
from portal.web.pages import Action, bound, day_parameter, download, form_page, table_download
from portal.writing import Facts, Grid, Text, pdf_bytes
from settlement import runs
from settlement.models import KINDS
from settlement.sweden import currency, daily, monthly, rules
from settlement.sweden.models import currency_of
from settlement.sweden.rules import choose_by


def month_in(text: str | None, default: date) -> date:
    try:
        month = datetime.strptime(text, "%Y-%m").date() if text else default.replace(day=1)  # noqa: DTZ007
    except ValueError:
        month = date.min
    if month.year not in YEARS:
        raise Refused(Refusal(gettext_noop("month must be a month such as 2026-11"), column="month"))
    return month


def _whose(request: Request) -> tuple[Organisation | None, list[Organisation]]:
    """The provider that is shown, and those that staff can choose from."""
    parties, wanted = list(request.actor.participants().order_by("name")), request.GET.get("party")
    party = next((one for one in parties if wanted in (None, "", one.code)), None)
    if wanted and party is None:
        raise Http404
    return party, parties if request.actor.is_staff else []


@allow(EVERYONE, countries=[SWEDEN])
def daily_report(request: Request) -> HttpResponseBase:
    day, (party, parties) = day_parameter(request, day_of(request.at) - DAY), _whose(request)
    page: dict[str, Any] = {"title": gettext("Daily FCR report"), "day": day, "party": party, "parties": parties}
    if request.actor.has(inputs.LOADERS):
        tables = {gettext("Import the frequency"): "fcr-frequency", gettext("Import regulating prices"): "fcr-prices"}
        page["actions"] = [Action(text, reverse("import", args=[kind])) for text, kind in tables.items()]
    if party is None:
        return render(request, "fcr/reports/daily.html", page)
    report = daily.report(party, day)
    if (form := request.GET.get("export")) and (part := request.GET.get("part")) in daily.PARTS:
        return table_download(form, f"fcr-{part}-{day}", daily.PARTS[part], getattr(report, part))
    if any(quarter.hz for quarter in report.frequency):
        deviations = {gettext("Deviation from 50 Hz"): [hz and (hz - 50) * 1000 for _start, hz in report.frequency]}
        clocks = [quarter.start[11:16] for quarter in report.frequency]
        page["chart"] = charts.by_period(gettext("Mean frequency"), "mHz", clocks, deviations)
    series = [(key, list(rows)) for key, rows in groupby(report.energy, lambda row: (row.product, row.zone, row.side))]
    page |= {
        "report": report,
        "week": Week.of(day),
        "deadline": rules.objection_deadline(day, terms_for(day)),
        "total": sum(row.eur for row in report.capacity if row.zone),
        "series": [
            (key, rows, sum(row.mwh or ZERO for row in rows), sum(row.eur or ZERO for row in rows))
            for key, rows in series
        ],
        "unmeasured": sum(quarter.hz is None for quarter in report.frequency),
    }
    return render(request, "fcr/reports/daily.html", page)


def _named(row: monthly.Row) -> str:
    return gettext("%(kind)s, corrected") % {"kind": KINDS[row.kind]} if row.correction else str(KINDS[row.kind])


def _printed(basis: monthly.Basis, title: str, facts: list[tuple[object, object]]) -> bytes:
    header = [
        gettext("Product"),
        gettext("Zone"),
        gettext("Kind"),
        gettext("Amount, %(currency)s") % {"currency": basis.currency},
    ]
    rows = [(word(row.product), row.zone, _named(row), row.amount) for row in basis.sums]
    note = Text(gettext("Without VAT. This is not an invoice: the provider issues that (FCR terms 6.1)."))
    return pdf_bytes(title, [Facts(facts), Grid(header, rows, [gettext("Total"), "", "", basis.amount]), note])


@allow(EVERYONE, countries=[SWEDEN])
def invoice_basis(request: Request) -> HttpResponseBase:
    today, (party, parties) = day_of(request.at), _whose(request)
    month = month_in(request.GET.get("month"), today - DAY)
    title, later = gettext("FCR invoice basis for %(month)s") % {"month": f"{month:%Y-%m}"}, add_months(month, 1)
    page: dict[str, Any] = {"title": title, "month": month, "earlier": month - DAY, "later": later, "parties": parties}
    if party is None:
        return render(request, "fcr/reports/monthly.html", page)
    basis, ready = monthly.basis(party, month), day_of(runs.final_at(later - DAY))
    facts: list[tuple[object, object]] = [
        (gettext("Seller"), f"{party.name}, {party.code}"),
        (gettext("Buyer"), party.tso),
        (gettext("Status"), gettext("Final") if basis.final else gettext("Provisional until %(day)s") % {"day": ready}),
        (gettext("Currency"), basis.currency),
        (gettext("Invoice by"), str(rules.invoice_by(month))),
        (
            gettext("Payment"),
            gettext("%(days)s days after the invoice") % {"days": terms_for(month)[rules.PAYMENT].days},
        ),
    ]
    if (form := request.GET.get("export")) == "pdf":
        return download(_printed(basis, title, facts), f"fcr-basis-{month:%Y-%m}.pdf")
    if form:
        return table_download(form, f"fcr-basis-{month:%Y-%m}", monthly.Row._fields, basis.rows)
    by_day = [(day, list(rows)) for day, rows in groupby(basis.rows, lambda row: row.day)]
    page |= {
        "party": party,
        "basis": basis,
        "facts": facts,
        "sums": [(row, _named(row)) for row in basis.sums],
        "days": [(day, eur(sum(row.eur for row in rows)), eur(monthly.total(rows))) for day, rows in by_day],
        "actions": [Action(gettext("Choose the currency"), reverse("fcr-currency"))] * request.actor.has({Role.ADMIN}),
    }
    return render(request, "fcr/reports/monthly.html", page)


class CurrencyForm(forms.Form):
    year = forms.IntegerField(
        label=gettext_lazy("From the year"),
        min_value=YEARS[1],
        max_value=YEARS[-1],
        widget=forms.NumberInput(attrs={"class": "short"}),
    )
    currency = forms.ChoiceField(label=gettext_lazy("Currency"), choices=choices(CURRENCIES), widget=forms.RadioSelect)


@allow(Role.ADMIN, countries=[SWEDEN])
def choose_currency(request: Request) -> HttpResponse:
    party, today = request.actor.party, day_of(request.at)
    year = currency.first_open_year(party, today)

    def act(data: dict[str, Any]) -> str:
        currency.choose(**data, by=request.actor, at=request.at)
        return reverse("fcr-monthly")

    chosen = {"now": currency_of(party, today.year), "then": currency_of(party, today.year + 1)}
    intro = gettext(
        "You invoice in %(now)s this year, and in %(then)s the next. A choice holds for whole years, and that for "
        "%(year)s is made by %(day)s (FCR terms 6.1)."
    )
    return form_page(
        request,
        bound(request, CurrencyForm, initial={"year": year, "currency": currency_of(party, year)}),
        act,
        title=gettext("Currency of your FCR invoices"),
        intro=intro % (chosen | {"year": year, "day": choose_by(year)}),
        submit=gettext("Save the choice"),
        done=gettext("The choice is saved, and the TSO has been told."),
        back=reverse("fcr-monthly"),
    )
