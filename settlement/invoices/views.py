"""Invoices in the browser."""

from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import QuerySet
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import EVERYONE, Request, allow
from portal.models import Job, Role
from portal.rules.markettime import Week, day_of
from portal.web.forms import ReasonField
from portal.web.pages import LATEST, Action, bound, form_page, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from settlement.invoices import documents, services
from settlement.invoices.models import Cover, Invoice, Row
from settlement.reports.weeks import settled_weeks


def invoices() -> QuerySet[Invoice]:
    return Invoice.objects.select_related("party", "credits", "replaces", "credit_note").order_by("-number")


class InvoiceTable(Table):
    title = tables.Column(_("Document"), linkify=True, order_by="number")
    party = tables.Column()
    week = tables.Column(_("Week"), order_by="monday")
    issued_on = TimeColumn()
    due_on = TimeColumn()
    net = NumberColumn(_("Net, EUR"), places=2)
    vat = NumberColumn(_("VAT, EUR"), places=2)
    total = NumberColumn(_("Total, EUR"), places=2, order_by="net")
    credit_note = tables.Column(_("Credited by"), linkify=True, orderable=False)


class WeekField(forms.CharField):
    def clean(self, value: Any) -> Any:
        text = super().clean(value)
        try:
            return Week.parse(text.upper()).monday if text else None
        except ValueError:
            raise forms.ValidationError(_("Enter a week such as 2026-W45.")) from None


class WeekFilter(django_filters.Filter):
    field_class = WeekField


class InvoiceFilter(django_filters.FilterSet):
    week = WeekFilter("monday", label=_("Week"))


@allow(EVERYONE)
def invoice_list(request: Request) -> HttpResponseBase:
    today = day_of(request.at)
    coming = [week for week in settled_weeks()[:6] if services.invoice_day(week) > today] or [Week.of(today)]
    intro = _("A positive total is paid by the participant. Next, %(week)s is invoiced on %(day)s (Art. 101(2)).")
    mine = request.actor.has({Role.SETTLEMENT})
    return list_page(
        request,
        InvoiceTable,
        Invoice.objects.select_related("party", "credit_note").order_by("-number"),  # two joins fewer
        filters=InvoiceFilter if request.actor.is_staff else None,
        per_page=LATEST,
        title=_("Invoices"),
        intro=intro % {"week": coming[-1], "day": services.invoice_day(coming[-1])},
        empty=_("No invoice yet. A week is invoiced once all its days are final."),
        actions=[Action(_("Invoice details"), reverse("invoice-details"))] if mine else [],
    )


def _behind(row: Row, covers: list[Cover], whose: dict[str, str]) -> str:
    """The page that explains a row: its lines, or the difference between two runs."""
    if row.corrects is None:
        sign = "charged" if row.side == Row.Side.SALE else "paid"
        query = {"product": row.product, "kind": row.kind, "sign": sign, **whose}
        return reverse("settlement-lines", args=[row.invoice.week], query=query)
    numbers = sorted(cover.run.number for cover in covers if cover.correction and cover.run.day == row.corrects)
    against = {"against": str(numbers[0])} if len(numbers) > 1 else {}
    return reverse("settlement-run", args=[row.corrects, numbers[-1]], query=against | whose)


@allow(EVERYONE)
def invoice_page(request: Request, pk: int) -> HttpResponse:
    invoice = get_object_or_404(invoices().prefetch_related("rows"), pk=pk)
    covers = list(invoice.covers.select_related("run"))
    whose = {"party": invoice.party.code} if request.actor.is_staff else {}
    actions = [
        Action("PDF", reverse("invoice-pdf", args=[pk])),
        Action("EHF", reverse("invoice-xml", args=[pk])),
        Action(_("Weekly report"), reverse("settlement-week", args=[invoice.week], query=whose)),
    ]
    if request.actor.has({Role.SETTLEMENT}) and not (invoice.credits_id or invoice.is_credited):
        actions.append(Action(_("Credit and issue again"), reverse("invoice-credit", args=[pk])))
    context = {
        "title": invoice.title,
        "invoice": invoice,
        "actions": actions,
        "facts": documents.facts(invoice),
        "sides": [
            (name, [(row, _behind(row, covers, whose)) for row in rows], amount)
            for name, rows, amount in documents.sides(invoice)
        ],
        "sums": documents.sums(invoice),
        "remarks": documents.remarks(invoice),
    }
    return render(request, "settlement/invoices/invoice.html", context)


class CreditForm(forms.Form):
    reason = ReasonField(label=_("What was wrong"), help_text=_("The credit note shows this."))


@allow(Role.SETTLEMENT)
def credit(request: Request, pk: int) -> HttpResponse:
    invoice = get_object_or_404(invoices(), pk=pk)

    def act(data: dict[str, Any]) -> str:
        note, new = services.credit(invoice=invoice, **data, by=request.actor, at=request.at)
        return (new or note).get_absolute_url()

    return form_page(
        request,
        bound(request, CreditForm),
        act,
        title=_("Credit invoice %(number)s") % {"number": invoice},
        intro=_(
            "A credit note cancels the whole invoice, and a new one follows at once, from the parties' present details "
            "and the days' latest runs. So correct the detail, setting or input first, and settle the day again."
        ),
        submit=_("Credit and issue again"),
        done=_("The invoice is credited."),
        back=invoice.get_absolute_url(),
    )


class DetailsForm(forms.Form):
    number = forms.CharField(label=_("Organisation number"), max_length=20)
    iban = forms.CharField(label=_("Bank account (IBAN)"), max_length=42)


@allow(Role.SETTLEMENT)
def details(request: Request) -> HttpResponse:
    seller = request.actor.party

    def act(data: dict[str, Any]) -> str:
        services.set_details(**data, by=request.actor, at=request.at)
        return reverse("invoices")

    return form_page(
        request,
        bound(request, DetailsForm, initial={"number": seller.number, "iban": services.iban_of(seller)}),
        act,
        title=_("Invoice details"),
        intro=_("New invoices name these. VAT, the exchange rate and the due dates are under Settings."),
        submit=_("Save"),
        done=_("The details are saved."),
        back=reverse("invoices"),
    )


def due_panel(request: Request) -> dict[str, Any] | None:
    due = invoices().filter(due_on__gte=day_of(request.at))[:5]
    return {"invoices": due} if due else None


def held_panel(request: Request) -> dict[str, Any] | None:
    if not Job.objects.filter(duty=services.DUTY.name, state=Job.State.OPEN).exists():
        return None
    lacking = list(services.lacking(request.actor.party, day_of(request.at)))
    return {"lacking": lacking} if lacking else None
