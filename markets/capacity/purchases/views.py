"""Special purchases, and calls for extra bids."""

from datetime import datetime
from functools import partial
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from markets import forms as fields
from markets.bidding import doubts
from markets.capacity.models import Bid
from markets.capacity.purchases import calls, services
from markets.capacity.purchases.models import Call, Purchase
from markets.capacity.rules.articles import ARTICLES
from markets.capacity.views.forms import product_field
from markets.staff import OPERATORS
from markets.tabs import BID_TABS, tabbed
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import HOUR, day_of
from portal.scheduling import intake
from portal.templatetags.portal import badge
from portal.text.wording import word
from portal.web.forms import InstantField, ReasonField
from portal.web.pages import Action, bound, service_page
from portal.web.tables import ArticleColumn, NumberColumn, Table, TimeColumn, WordColumn
from qualification import register
from qualification.names import GroupColumn


def _status(call: Call, at: datetime) -> tuple[str, str]:
    if call.decided_at:
        return str(_("decided")), ""
    return (str(_("open")), "good") if at < call.closes_at else (str(_("awaits staff")), "warn")


class CallTable(Table):
    start = TimeColumn(linkify=True)
    end = TimeColumn()
    product = tables.Column()
    zone = tables.Column()
    direction = WordColumn()
    mw = NumberColumn(_("Wanted, MW"))
    closes_at = TimeColumn()
    status = tables.Column(_("Status"), empty_values=(), orderable=False)
    bought_mw = NumberColumn(_("Bought, MW"))
    request: Request

    def value_status(self, record: Call) -> str:
        return _status(record, self.request.at)[0]

    def render_status(self, record: Call) -> str:
        return badge(*_status(record, self.request.at))


@allow(EVERYONE, agents=[Right.BID])
def call_list(request: Request) -> HttpResponseBase:
    return tabbed(
        request,
        BID_TABS,
        CallTable,
        Call.objects.order_by("-pk"),
        Action(_("Call for bids"), reverse("call-new"), primary=True),
        OPERATORS,
        title=_("Calls for extra bids"),
        intro=_("When reserves are short after the gate, the TSO asks for more and pays as bid (Art. 21(2), 37(2))."),
        empty=_("There has been no call."),
    )


class CallForm(fields.PeriodForm):
    product = product_field()
    zone = fields.zone_field(_("Zone"))
    direction = fields.direction_field()
    mw = fields.mw_field(_("MW wanted"))
    closes_at = InstantField(label=_("Bids by"))
    reason = fields.public_reason()
    field_order = ["product", "zone", "direction"]


def _proposed(request: Request) -> dict[str, Any]:
    """The control room links here with the hours that will be short."""
    given = CallForm(request.GET)
    given.is_valid()
    period = given.cleaned_data.pop("period", None)
    return given.cleaned_data | ({"start": period.start, "end": period.end} if period else {})


@allow(OPERATORS, agents=[Right.BID])
def new_call(request: Request) -> HttpResponse:
    return service_page(
        request,
        bound(request, CallForm, initial={"closes_at": request.at + HOUR} | _proposed(request)),
        calls.make,
        reverse("calls"),
        title=_("Call for extra bids"),
        submit=_("Send the call"),
        done=_("The call is sent."),
    )


class ExtraBidForm(fields.GroupForm):
    group = fields.group_field()
    mw = fields.mw_field(_("MW"), 0, help_text=_("For all the hours. Any part may be taken; 0 withdraws your bid."))
    price = fields.price_field(_("Price, EUR/MW/h"))


class AwardForm(forms.Form):
    mw = fields.mw_field(_("MW to buy"), 0, help_text=_("The cheapest first. 0 closes the call without buying."))
    highest_price = fields.price_field(_("Highest price, EUR/MW/h"), required=False)
    reason = ReasonField(label=_("Reason"), help_text=_("It is public."))


def _bid_on_receipt(form: forms.Form, *, at: datetime, **data: Any) -> None:
    with intake.receiving() as received, doubts.asking(form) as sure:
        calls.bid(**data, sure=sure, at=received)


@allow(EVERYONE, agents=[Right.BID])
def call_detail(request: Request, pk: int) -> HttpResponse:
    call, posted = get_object_or_404(Call, pk=pk), request.method == "POST"
    title = _("Call for %(product)s %(direction)s in %(zone)s") % (vars(call) | {"direction": word(call.direction)})
    article, template = ARTICLES[call.product].extra, "markets/capacity/call.html"
    context = {"call": call, "article": article, "status": badge(*_status(call, request.at))}
    context |= {"bids": calls.bids_of(call)}
    page: dict[str, Any] = {
        "title": title,
        "template": template,
        "context": context,
        "back": "",
        "given": {"call": call},
    }
    if request.actor.has(OPERATORS) and (posted or not call.decided_at):
        form = bound(request, AwardForm, initial={"mw": call.mw})
        page |= {"submit": _("Decide"), "done": _("The bidders are told.")}
        return service_page(request, form, calls.decide, request.path, **page)
    if request.actor.has(TRADERS) and (posted or (request.at < call.closes_at and not call.decided_at)):
        there = [g.code for g in register.groups_on(day_of(call.start)).values() if g.zone == call.zone]
        if there or posted:
            offer = bound(request, ExtraBidForm, initial={"group": next(iter(there), None)})
            page |= {"submit": _("Send the bid"), "done": _("Your bid is received.")}
            return service_page(request, offer, partial(_bid_on_receipt, offer), request.path, **page)
        context["elsewhere"] = True
    return render(request, template, context | {"title": title})


class PurchaseTable(Table):
    start = TimeColumn(linkify=True)
    end = TimeColumn()
    party = tables.Column()
    group = GroupColumn()
    product = tables.Column()
    direction = WordColumn()
    mw = NumberColumn(_("MW"))
    amount = NumberColumn(_("As bid, EUR"), places=2)
    stands = tables.Column(_("Status"))
    article = ArticleColumn()
    reason = tables.Column(orderable=False)
    request: Request

    def value_stands(self, value: bool) -> str:
        return str(_("stands") if value else _("ended"))

    def render_stands(self, value: bool, record: Purchase) -> str:
        state = badge(self.value_stands(value), "good" if value else "")
        if value and record.bid_id and record.start > self.request.at and self.request.actor.has(OPERATORS):
            url = reverse("special-purchase-cancel", args=[record.pk])
            return format_html('{} <a href="{}">{}</a>', state, url, _("Cancel the purchase"))
        return state


@allow(EVERYONE)
def purchase_list(request: Request) -> HttpResponseBase:
    return tabbed(
        request,
        BID_TABS,
        PurchaseTable,
        services.listed(),
        title=_("Special and extra purchases"),
        intro=_("They are paid as bid, and bind like any obligation (Art. 21, 37, 43(1))."),
        empty=_("Nothing has been bought beside the auctions. Staff make a special purchase from the bid's page."),
    )


class SpecialForm(fields.PeriodForm):
    mw = fields.mw_field(_("MW"))
    reason = ReasonField(label=_("Reason"), help_text=_("Such as the local grid. The provider will read it."))


@allow(OPERATORS)
def buy_special(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(Bid, pk=pk)
    left = {start: mw for start, mw in services.left_of(bid).items() if mw > 0 and start >= request.at}
    initial = {"start": min(left), "end": max(left) + HOUR, "mw": int(min(left.values()))} if left else {}
    return service_page(
        request,
        bound(request, SpecialForm, initial=initial),
        services.buy_special,
        bid.get_absolute_url(),
        {"bid": bid},
        title=_("Special purchase from the bid %(id)s of %(party)s") % {"id": bid.ref, "party": bid.party},
        intro=_("From what the auction left of it. It is paid its own price, and the marginal price stays."),
        submit=_("Buy as bid"),
        done=_("The capacity is bought, and the provider is told."),
    )
