"""Asking for a buy-back, and completing it."""

from datetime import date
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.fcr import book, buybacks
from markets.fcr.models import BuyBack, Deal
from markets.fcr.rules.terms import CURRENCIES, SECOND
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.models import Role
from portal.rules.markettime import DAY, HOUR, Period, clock_label, day_of, hours
from portal.rules.numbers import cents
from portal.rules.tsos import SWEDEN
from portal.scheduling import intake
from portal.templatetags.portal import num
from portal.text.wording import word
from portal.web.forms import NumberField, ReasonField, choices, words
from portal.web.pages import Action, bound, day_parameter, form_page, list_page, press
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.units import approved
from qualification.units.kind import tenths_field
from qualification.units.models import Portfolio
from qualification.units.rules.terms import PRODUCTS

TONES: dict[str, str] = {BuyBack.State.REPORTED: "warn", BuyBack.State.DONE: "good"}


class BuyBackTable(Table):
    start = TimeColumn(linkify=True)
    end = TimeColumn()
    party = tables.Column()
    product = WordColumn()
    portfolio = tables.Column()
    mw = NumberColumn(places=1)
    state = StatusColumn(tones=TONES)
    way = tables.Column()


@allow(EVERYONE, countries=[SWEDEN])
def buy_back_list(request: Request) -> HttpResponseBase:
    return list_page(
        request,
        BuyBackTable,
        BuyBack.objects.select_related("party", "portfolio").order_by("-pk"),
        title=_("Buy-backs"),
        intro=_("A provider that cannot deliver what was accepted must buy it back without delay (FCR terms 3.4)."),
        empty=_("Nothing has been bought back."),
        actions=[Action(_("Buy back"), reverse("fcr-buy-back-new"), True)] * request.actor.has(TRADERS),
    )


def _chosen(label: Any, options: list[Any], names: list[str], **kwargs: Any) -> forms.Field:
    """A choice among values that are not text."""
    values = {str(getattr(option, "pk", option)): option for option in options}
    return forms.TypedChoiceField(
        label=label, choices=list(zip(values, names, strict=True)), coerce=values.__getitem__, **kwargs
    )


class RequestForm(forms.Form):
    def __init__(self, *args: Any, day: date, portfolios: list[Portfolio], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        starts = hours(day)
        ends, end_names = [start + HOUR for start in starts], [*map(clock_label, starts[1:]), "24:00"]
        self.fields |= {
            "product": forms.ChoiceField(label=_("Product"), choices=words(PRODUCTS)),
            "portfolio": _chosen(_("Zone and side"), portfolios, list(map(str, portfolios))),
            "start": _chosen(_("From"), starts, list(map(clock_label, starts))),
            "end": _chosen(_("Until"), ends, end_names),
            "mw": tenths_field(_("MW in each hour")),
            "reason": ReasonField(label=_("Why you cannot deliver")),
        }


@allow(TRADERS, countries=[SWEDEN])
def new(request: Request) -> HttpResponse:
    day, party = day_parameter(request, day_of(request.at) + DAY), request.actor.party
    portfolios, owed = list(book.portfolios(party).values()), book.owed(day, party)
    held = [
        (f"{word(product)}, {portfolio}", values)
        for portfolio in portfolios
        for product in PRODUCTS
        if any(values := [owed.get((portfolio.pk, product, start)) for start in hours(day)])
    ]

    def act(data: dict[str, Any]) -> str:
        period = Period(data.pop("start"), data.pop("end"))
        with intake.receiving() as at:
            return buybacks.request(**data, period=period, by=request.actor, at=at).get_absolute_url()

    intro = _("The D-1 gate has closed. Telephone the TSO first; this form is your notice in writing.")
    if request.at < book.window(SECOND, day).end:
        intro = _("This becomes a bid in the D-1 auction. You pay the highest price accepted in either auction.")
    return form_page(
        request,
        bound(request, RequestForm, day=day, portfolios=portfolios),
        act,
        title=_("Buy back FCR on %(day)s") % {"day": day},
        intro=intro,
        submit=_("Buy back"),
        done=_("The buy-back is registered. You get a notice when it is done."),
        back=reverse("fcr-buy-backs"),
        template="fcr/buy_back_new.html",
        context={"day": day, "held": held, "clocks": [clock_label(start)[:2] for start in hours(day)]},
    )


class DealForm(forms.Form):
    def __init__(self, *args: Any, sellers: dict[Portfolio, Decimal], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        text = _("%(party)s, %(portfolio)s: %(mw)s MW free")
        names = [text % {"party": one.party, "portfolio": one, "mw": num(mw)} for one, mw in sellers.items()]
        self.fields |= {
            "seller": _chosen(_("Seller"), list(sellers), names),
            "mw": tenths_field(_("MW in each hour")),
            "price": NumberField(label=_("Price for each MW and hour"), decimal_places=2, min_value=0, max_value=10**6),
            "currency": forms.ChoiceField(label=_("Currency"), choices=choices(CURRENCIES)),
        }


@allow(EVERYONE, countries=[SWEDEN])
def detail(request: Request, pk: int) -> HttpResponse:
    one = get_object_or_404(BuyBack.objects.select_related("party", "portfolio"), pk=pk)
    if request.method == "POST":
        request.actor.require({Role.MARKET})
    may_complete = request.actor.has({Role.MARKET}) and one.state == BuyBack.State.REPORTED
    sellers, deals = {}, list(Deal.objects.filter(buy_back=one).select_related("party", "portfolio"))
    if may_complete and buybacks.hours_left(one, request.at):
        limits, owed = approved.on(one.day), book.owed(one.day)
        others = Portfolio.objects.exclude(party=one.party).select_related("party")
        sellers = {other: mw for other in others if (mw := buybacks.free(one, other, limits, owed, request.at))}
    priced = buybacks.prices(one) if one.is_open else list(one.hours.order_by("start"))
    rest = one.mw - sum(deal.mw for deal in deals)

    def act(data: dict[str, Any]) -> str:
        buybacks.make_deal(buy_back=one, **data, by=request.actor, at=request.at)
        return one.get_absolute_url()

    context = {
        "one": one,
        "tone": TONES.get(one.state, ""),
        "hours": [(hour, cents(hour.price * one.mw)) for hour in priced],
        "total": sum(cents(hour.price * one.mw) for hour in priced),
        "deals": deals,
        "may_complete": may_complete,
        "may_deal": bool(sellers and rest),
        "may_cancel": (may_complete and not deals) or (request.actor.has(TRADERS) and one.state == BuyBack.State.BID),
    }
    return form_page(
        request,
        bound(request, DealForm, sellers=sellers, initial={"mw": rest}),
        act,
        title=_("Buy-back of %(product)s on %(day)s") % {"product": word(one.product), "day": one.day},
        submit=_("Record the deal"),
        done=_("The deal is recorded, and the seller has been told. Complete the buy-back when no more is needed."),
        template="fcr/buy_back.html",
        context=context,
    )


@allow(Role.MARKET, countries=[SWEDEN])
@require_POST
def complete(request: Request, pk: int) -> HttpResponse:
    one, done = get_object_or_404(BuyBack, pk=pk), _("The buy-back is done, and the provider has been told.")
    return press(
        request, lambda: buybacks.complete(buy_back=one, by=request.actor, at=request.at), done, one.get_absolute_url()
    )


@allow(TRADERS, Role.MARKET, countries=[SWEDEN])
@require_POST
def cancel(request: Request, pk: int) -> HttpResponse:
    one, done = get_object_or_404(BuyBack, pk=pk), _("The buy-back is cancelled, and the obligation stands.")
    with intake.receiving() as at:
        return press(
            request, lambda: buybacks.cancel(buy_back=one, by=request.actor, at=at), done, one.get_absolute_url()
        )


@allow(EVERYONE, countries=[SWEDEN])
def deal(request: Request, pk: int) -> HttpResponse:
    return render(request, "fcr/deal.html", {"title": _("Special deal"), "deal": get_object_or_404(Deal, pk=pk)})
