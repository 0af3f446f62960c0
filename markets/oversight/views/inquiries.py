"""What staff ask about a bid, and the provider's answer."""

from datetime import datetime
from typing import Any

import django_tables2 as tables
from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import EnergyBid
from markets.capacity.models import Bid
from markets.disturbance.models import TenderBid
from markets.forms import mw_field
from markets.oversight import inquiries
from markets.oversight.models import Inquiry
from markets.tabs import BID_TABS, tabbed
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.history import audit
from portal.models import Role
from portal.rules.markettime import DAY
from portal.rules.products import Market
from portal.rules.tsos import BOTH, NORWAY
from portal.templatetags.portal import badge
from portal.web.forms import InstantField, ReasonField
from portal.web.pages import bound, download, service_page
from portal.web.tables import ArticleColumn, Table, TimeColumn, WordColumn
from qualification.cases import evidence


def status(row: Inquiry, at: datetime) -> tuple[str, str]:
    """A word and its tone."""
    if row.due is None:
        return str(_("rejected")), "bad"
    if inquiries.is_met(row):
        return str(_("met") if row.kind == Inquiry.Kind.SPLIT else _("answered")), "good"
    return (str(_("waiting")), "warn") if at < row.due else (str(_("overdue")), "bad")


class InquiryTable(Table):
    kind = tables.Column(linkify=True)
    party = tables.Column()
    ref = tables.Column(linkify=lambda record: record.bid_url)
    product = tables.Column()
    market = WordColumn()
    day = TimeColumn()
    due = TimeColumn()
    status = tables.Column(_("Status"), empty_values=(), orderable=False)
    article = ArticleColumn()
    request: Request

    def value_status(self, record: Inquiry) -> str:
        return status(record, self.request.at)[0]

    def render_status(self, record: Inquiry) -> str:
        return badge(*status(record, self.request.at))


@allow(EVERYONE, countries=BOTH)
def inquiry_list(request: Request) -> HttpResponseBase:
    intro = _("From a bid's page, staff can ask for the basis of its price, demand that it be split, or reject it.")
    return tabbed(
        request,
        BID_TABS,
        InquiryTable,
        Inquiry.objects.select_related("party").defer("file").order_by("-pk"),
        title=_("Inquiries about bids"),
        intro=intro if request.actor.country == NORWAY else "",
        empty=_("No bid has been questioned."),
    )


def _read_by_provider() -> ReasonField:
    return ReasonField(label=_("Reason"), help_text=_("The provider will read it."))


class BasisForm(forms.Form):
    due = InstantField(label=_("Answer by"))
    reason = _read_by_provider()


class SplitForm(forms.Form):
    largest_mw = mw_field(_("Largest part, MW"))
    due = InstantField(label=_("Split it by"))
    reason = _read_by_provider()


class RejectionForm(forms.Form):
    unsplit = forms.TypedChoiceField(
        label=_("Ground"),
        choices=[("no", _("Its pricing is not economically efficient")), ("yes", _("It was not split as demanded"))],
        coerce=lambda value: value == "yes",
        widget=forms.RadioSelect,
    )
    reason = _read_by_provider()


def _ask(request: Request, bid: inquiries.AnyBid, form: forms.Form, service: Any, **page: Any) -> HttpResponse:
    about = {"id": bid.ref, "party": bid.party}
    back = reverse("energy-bid", args=[bid.pk]) if isinstance(bid, EnergyBid) else bid.get_absolute_url()
    page |= {"title": page["title"] % about, "done": _("The provider is told.")}
    return service_page(request, form, service, back, {"bid": bid}, **page)


def _bid(market: str, pk: int) -> inquiries.AnyBid:
    if market == inquiries.TENDER:
        return get_object_or_404(TenderBid, pk=pk)
    if market not in list(Market):
        raise Http404
    return get_object_or_404(Bid, pk=pk) if market == Market.CAPACITY else get_object_or_404(EnergyBid, pk=pk)


@allow(Role.MARKET)
def ask_basis(request: Request, market: str, pk: int) -> HttpResponse:
    form = bound(request, BasisForm, initial={"due": request.at + 3 * DAY})
    title = _("Ask %(party)s to document the price of %(id)s")
    return _ask(request, _bid(market, pk), form, inquiries.ask_basis, title=title, submit=_("Ask for the basis"))


@allow(Role.MARKET)
def demand_split(request: Request, market: str, pk: int) -> HttpResponse:
    bid = _bid(market, pk)
    form = bound(request, SplitForm, initial={"due": inquiries.gate_of(bid)})
    title = _("Demand that %(party)s split %(id)s")
    intro = _("The bid stands meanwhile. If it is not split, you can reject it, or mark an energy bid unavailable.")
    return _ask(request, bid, form, inquiries.demand_split, title=title, intro=intro, submit=_("Demand the split"))


@allow(Role.MARKET)
def reject(request: Request, pk: int) -> HttpResponse:
    bid, form = get_object_or_404(Bid, pk=pk), bound(request, RejectionForm)
    title, intro = _("Reject the bid %(id)s of %(party)s"), _("It is taken out of the auction, in all its hours.")
    return _ask(request, bid, form, inquiries.reject, title=title, intro=intro, submit=_("Reject the bid"))


class AnswerForm(forms.Form):
    text = ReasonField(label=_("Your answer"), max_length=10_000)
    file = forms.FileField(
        label=_("Attachment"),
        required=False,
        help_text=_("PDF, PNG, JPEG, DOCX, XLSX, CSV or TXT, of up to 10 MB. Only staff can see it."),
    )


def _answer(*, file: "UploadedFile[bytes] | None", **data: Any) -> None:
    inquiries.answer(**data, file_name=file.name or "" if file else "", file=evidence.read(file) if file else None)


@allow(EVERYONE, countries=BOTH)
def inquiry(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(Inquiry.objects.defer("file"), pk=pk)
    title, template = f"{row.get_kind_display()}: {row.ref}", "markets/oversight/inquiry.html"
    context = {"row": row, "status": badge(*status(row, request.at)), "history": audit.timeline(row)}
    if not (request.actor.has(TRADERS) and (request.method == "POST" or not row.answered_at)):
        return render(request, template, context | {"title": title})
    page = {"title": title, "submit": _("Send the answer"), "done": _("Staff have your answer."), "template": template}
    return service_page(request, AnswerForm, _answer, request.path, {"row": row}, back="", context=context, **page)


@allow(EVERYONE, countries=BOTH)
def attachment(request: Request, pk: int) -> HttpResponseBase:
    row = get_object_or_404(Inquiry.objects.exclude(file=None), pk=pk)
    return download(bytes(row.file or b""), row.file_name)
