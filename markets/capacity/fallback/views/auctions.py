"""Staff's desk for a day's auctions: gates, withdrawn results and new ones."""

import json
from datetime import date
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.capacity import gates, prices, waiting
from markets.capacity.fallback import results
from markets.capacity.fallback.models import Fallback
from markets.capacity.models import Auction, Clearing, Outcome, WaitingResult
from markets.capacity.rules.terms import MARKETS
from markets.forms import PublicReasonForm, public_reason
from markets.staff import OPERATORS, require_operator, runs_the_market
from markets.tabs import STAFF_TABS, tabs_of
from portal.access import EVERYONE, Request, allow
from portal.background.views import acts_on_many_parties, in_background
from portal.history import audit
from portal.rules.markettime import DAY, HOUR, day_of, label, legal
from portal.web.forms import InstantField, choices
from portal.web.pages import Action, bound, day_parameter, download, form_page, list_page, service_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn


def desk_url(day: date) -> str:
    return f"{reverse('interventions')}?day={day}"


def _state(product: str, day: date) -> dict[str, Any]:
    auction = Auction.objects.filter(product=product, day=day).first()
    state = {"product": product, "window": gates.window(product, day), "clearing": prices.current(product, day)}
    if auction is None:
        return state
    return state | {
        "auction": auction,
        "fallback": Fallback.objects.filter(auction=auction, ended_at=None).first(),
        "waiting": waiting.open_results(product, day).first(),
        "withdrawn": auction.clearings.filter(current=False).order_by("pk"),
        "history": audit.timeline(auction),
    }


@allow(OPERATORS)
def desk(request: Request) -> HttpResponse:
    day = day_parameter(request, day_of(request.at) + DAY)
    page = {"title": _("Interventions"), "day": day, "begun": request.at >= legal(day)}
    page |= {"states": [_state(product, day) for product in MARKETS], **tabs_of(request, STAFF_TABS)}
    return render(request, "markets/capacity/interventions.html", page)


class GateForm(forms.Form):
    products = forms.MultipleChoiceField(
        label=_("Auctions"), choices=choices(MARKETS), widget=forms.CheckboxSelectMultiple
    )
    gate = InstantField(label=_("New gate"))
    reason = public_reason()


@allow(OPERATORS)
def extend_gate(request: Request, day: date) -> HttpResponse:
    products = [str(product) for product in MARKETS if not prices.current(product, day)]
    gate = max(request.at, *(gates.window(product, day).end for product in MARKETS)) + HOUR
    return service_page(
        request,
        bound(request, GateForm, initial={"products": products, "gate": gate}),
        results.extend_gate,
        desk_url(day),
        {"day": day},
        title=_("Extend the gate for %(day)s") % {"day": day},
        intro=_("Bids are taken until the new gate, and the auction then clears by itself. mFRR waits for aFRR."),
        submit=_("Extend the gate"),
        done=_("The gate is extended, and the market is told."),
    )


def _named(auction: Auction) -> dict[str, object]:
    return {"product": auction.product, "day": auction.day}


@allow(OPERATORS)
@in_background(_("Clearing"), when=acts_on_many_parties)
def clear_by_hand(request: Request, pk: int) -> HttpResponse:
    auction = get_object_or_404(Auction, pk=pk)

    def act(data: dict[str, Any]) -> str:
        made = results.clear_by_hand(auction=auction, **data, by=request.actor, at=request.at)
        if isinstance(made, WaitingResult):
            return made.get_absolute_url()
        messages.success(request, _("The result is published, and each bidder is told."))
        return desk_url(auction.day)

    return form_page(
        request,
        bound(request, PublicReasonForm),
        act,
        title=_("Clear and publish %(product)s for %(day)s") % _named(auction),
        intro=_("It is cleared with the bids, demand, borders and bottlenecks of this moment. That may take a minute."),
        submit=_("Clear and publish"),
        back=desk_url(auction.day),
    )


class OutcomeTable(Table):
    ref = tables.Column(_("Bid"), "hour__bid__ref", linkify=lambda record: record.hour.bid.get_absolute_url())
    party = tables.Column(accessor="hour__bid__party")
    zone = tables.Column(accessor="hour__bid__zone")
    direction = WordColumn(accessor="hour__bid__direction")
    start = TimeColumn(accessor="hour__start")
    mw = NumberColumn(_("Bid, MW"), "hour__mw")
    accepted_mw = NumberColumn(_("Accepted, MW"))
    price = NumberColumn(_("Price, EUR/MW/h"), places=2)


@allow(EVERYONE)
def withdrawn_result(request: Request, pk: int) -> HttpResponseBase:
    clearing = get_object_or_404(Clearing, pk=pk, withdrawn_at__isnull=False)
    assert clearing.withdrawn_at is not None
    times = {"published": label(clearing.published_at), "withdrawn": label(clearing.withdrawn_at)}
    files = [Action(f"{part}.json", reverse("withdrawn-file", args=[pk, part])) for part in ("case", "result")]
    return list_page(
        request,
        OutcomeTable,
        Outcome.objects.filter(clearing=clearing).select_related("hour__bid__party").order_by("hour"),
        title=_("Withdrawn %(product)s result for %(day)s") % _named(clearing.auction),
        intro=_("Published %(published)s and withdrawn %(withdrawn)s. Nothing here is owed or paid.") % times,
        empty=_("You had no bid in it."),
        actions=files if request.actor.has(OPERATORS) and runs_the_market(request.actor) else [],
    )


@allow(OPERATORS)
def withdrawn_file(request: Request, pk: int, part: str) -> HttpResponseBase:
    require_operator(request.actor)
    proof = get_object_or_404(Clearing, pk=pk, current=False).proof
    if part not in ("case", "result"):
        raise Http404
    return download(json.dumps(getattr(proof, part)).encode(), f"{part}.json")
