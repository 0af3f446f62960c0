"""The list of transfers with staff's queue, and the page on which one is answered."""

from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.db import transaction
from django.db.models import Q
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_scopes import scopes_disabled

from markets.activation.views.energy_grid import FillForm
from markets.obligations.plans.queries import State, hours_on
from markets.outages import queries
from markets.transfers import answers, cost, energy
from markets.transfers.models import OPEN, Status, Transfer, visible
from markets.transfers.rules.requests import ARTICLES, stretches
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.history import audit
from portal.models import Role, User
from portal.rules.markettime import Period, clock_label
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refused
from portal.scheduling import intake
from portal.web.forms import ReasonField, add_refusals, choices
from portal.web.pages import LATEST, Action, list_page
from portal.web.tables import DayFilter, NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification.names import GroupColumn

TONES: dict[str, str] = {
    **dict.fromkeys(OPEN, "warn"),
    **dict.fromkeys((Status.DECLINED, Status.REFUSED, Status.LAPSED), "bad"),
    Status.ACCEPTED: "good",
}
ANSWERS: dict[str, Callable[..., None]] = {
    "accept": lambda reason, **given: answers.accept(**given),
    "withdraw": lambda reason, **given: answers.withdraw(**given),
    "decline": answers.decline,
    "approve": answers.approve,
    "refuse": answers.refuse,
}


class TransferTable(Table):
    ref = tables.Column(_("Id"), linkify=True, attrs={"td": {"class": "text-nowrap"}})
    status = StatusColumn(_("Status"), tones=TONES)
    product = tables.Column(_("Product"), attrs={"td": {"class": "text-nowrap"}})
    direction = WordColumn(_("Direction"))
    start = TimeColumn(_("From"))
    end = TimeColumn(_("Until"))
    mw = NumberColumn(_("MW"))
    sender = tables.Column(_("Sender"), accessor="party__name", attrs={"td": {"class": "name"}})
    from_group = GroupColumn(_("From group"), accessor="from_group__code")
    receiver = tables.Column(_("Receiver"), accessor="receiver__name", attrs={"td": {"class": "name"}})
    to_group = GroupColumn(_("To group"), accessor="to_group__code")
    parties = ("sender", "receiver")

    def render_end(self, value: datetime) -> str:
        return clock_label(value)  # a transfer lies within one day

    def value_end(self, value: datetime) -> datetime:
        return value


class TransferFilter(django_filters.FilterSet):
    day = DayFilter(label=_("Day"))
    status = django_filters.ChoiceFilter(label=_("Status"), choices=Status.choices)
    product = django_filters.ChoiceFilter(label=_("Product"), choices=choices(ARTICLES))


def waiting(request: Request) -> dict[str, Any] | None:
    """What waits for this person's answer, the most urgent first."""
    actor = request.actor
    mine = Q(status=Status.WITH_STAFF) if actor.is_staff else Q(status=Status.PENDING, receiver=actor.party)
    rows = visible(actor).filter(mine, deadline__gt=request.at).order_by("deadline", "pk")
    return {"waiting": shown, "more": rows.count() - len(shown)} if (shown := list(rows[:8])) else None


@allow(EVERYONE)
def transfers(request: Request) -> HttpResponseBase:
    actions = [
        Action(_("Send a table"), reverse("import", args=["transfers"])),
        Action(_("Move or transfer"), reverse("transfer-new"), primary=True),
    ]
    return list_page(
        request,
        TransferTable,
        visible(request.actor).order_by("-requested_at", "start", "-pk"),
        per_page=LATEST,
        title=_("Moves and transfers"),
        empty=_("There are none. A provider starts one from its calendar of obligations."),
        filters=TransferFilter,
        actions=actions if request.actor.has(TRADERS) else [],
        template="markets/transfers/list.html",
        context=waiting(request) if request.actor.has({*TRADERS, Role.MARKET}) else None,
    )


class AnswerForm(forms.Form):
    action = forms.ChoiceField(choices=choices([*ANSWERS, "withdraw-bids", "withdraw-all-bids", "cover"]))
    reason = ReasonField(required=False)
    all_days = forms.BooleanField(required=False)


def _act(request: Request, transfer: Transfer, data: dict[str, Any], margin: Decimal | None) -> str:
    with intake.receiving() as at, transaction.atomic():
        given: dict[str, Any] = {"by": request.actor, "at": at}
        if margin is not None:
            return str(energy.cover(transfer=transfer, margin=margin, **given))
        if data["action"] not in ANSWERS:
            everything = data["action"] == "withdraw-all-bids"
            return str(energy.withdraw_bids(transfer=transfer, everything=everything, **given))
        for each in [transfer, *(answers.other_days(transfer, at) if data["all_days"] else [])]:
            ANSWERS[data["action"]](transfer=each, reason=data["reason"], **given)
    return _("Done. The request's status is now: %(status)s.") % {"status": transfer.get_status_display()}


@allow(EVERYONE)
def detail(request: Request, pk: int) -> HttpResponse:
    transfer = get_object_or_404(visible(request.actor), pk=pk)
    form = AnswerForm(request.POST if request.method == "POST" else None)
    fill = FillForm(request.POST if request.POST.get("action") == "cover" else None)
    if form.is_valid() and (not fill.is_bound or fill.is_valid()):
        try:
            margin = fill.cleaned_data["margin"] if fill.is_bound else None
            messages.success(request, _act(request, transfer, form.cleaned_data, margin))
            return redirect(transfer)
        except Refused as refused:
            add_refusals(form, refused.refusals)
            transfer = visible(request.actor).get(pk=pk)
    context = {
        "title": (_("Move %(id)s") if transfer.is_move else _("Transfer %(id)s")) % {"id": transfer.ref},
        "transfer": transfer,
        "tone": TONES.get(transfer.status, ""),
        "stretches": stretches(transfer.hours),
        "articles": ARTICLES[transfer.product],
        "form": form,
        "errors": dict.fromkeys(error for errors in form.errors.values() for error in errors),
        "history": _history(request, transfer),
    }
    if transfer.is_open(request.at):
        context |= _while_open(request, transfer)
    elif transfer.status == Status.ACCEPTED and not request.actor.is_staff and request.at < transfer.end:
        context |= _afterwards(request, transfer) | {"fill": fill}
    status = 400 if form.errors or fill.errors else 200
    return render(request, "markets/transfers/transfer.html", context, status=status)


@scopes_disabled()  # each step stands in the log of whoever took it, and staff's and the schedule's in both
def _history(request: Request, transfer: Transfer) -> list[tuple[datetime, str, User | None]]:
    actor, steps = request.actor, {entry.code: entry for entry in audit.history(transfer)}.values()
    return [
        (entry.at, audit.describe(entry), entry.user if actor.is_staff or entry.employer == actor.party else None)
        for entry in steps
    ]


def _while_open(request: Request, transfer: Transfer) -> dict[str, Any]:
    actor = request.actor
    context: dict[str, Any] = {
        "open": True,
        "other_days": answers.other_days(transfer, request.at),
        "may_accept": answers.is_receiver(transfer, actor) and transfer.status == Status.PENDING,
        "may_decline": answers.is_receiver(transfer, actor) and not transfer.is_move,
        "may_withdraw": answers.is_sender(transfer, actor),
        "may_decide": answers.is_decider(transfer, actor) and transfer.status == Status.WITH_STAFF,
    }
    if context["may_accept"] or context["may_decide"]:
        context["obstacles"] = answers.examine(transfer, actor.party, request.at)[1]
    if actor.party.pk == transfer.party_id:
        context["cost"] = cost.without([transfer.wish], actor.party)
    # The scope leaves these to staff and the group's owner.
    behind = queries.bottlenecks(Period(transfer.start, transfer.end), [transfer.to_group_id])
    return context | {"bottlenecks": [row for row in behind if row.direction in ("", transfer.direction)]}


def _afterwards(request: Request, transfer: Transfer) -> dict[str, Any]:
    actor, at = request.actor, request.at
    codes = transfer.from_group.code, transfer.to_group.code
    stale = (row for row in hours_on(transfer.day) if row.state in (State.NO_DATA, State.OUTDATED))
    context: dict[str, Any] = {
        "afterwards": True,
        "stale": sorted({row.station_group for row in stale if row.start in transfer.hours} & set(codes)),
        "data_article": ARTICLES[transfer.product].system_data(transfer.is_move),
        "bid_article": energy.DUTY_TO_BID.get(transfer.product, ""),
    }
    if energy.has_bids(transfer) and answers.is_sender(transfer, actor):
        quarters = energy.open_quarters(transfer, transfer.from_group_id, at)
        moved = max((min(quarter.spare, quarter.moved) for quarter in quarters), default=ZERO)
        context["spare"] = max((quarter.spare for quarter in quarters), default=ZERO)
        context["moved"] = ZERO if transfer.bids_withdrawn_at else moved
    if energy.has_bids(transfer) and answers.is_receiver(transfer, actor):
        quarters = energy.open_quarters(transfer, transfer.to_group_id, at)
        context["gaps"], context["covering"] = [quarter.gap for quarter in quarters if quarter.gap], bool(quarters)
        context["gap"] = max(context["gaps"], default=ZERO)
    return context
