"""The list of tenders, and one tender with its invitation, its result and the reader's bids."""

from typing import Any

import django_tables2 as tables
from django.db.models import Count, Q
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.disturbance.models import Tender
from markets.disturbance.tenders import bids as tenders_bids
from markets.disturbance.tenders import public, queries, stored
from markets.disturbance.tenders.rules.table import TENDER_BIDS
from markets.disturbance.tenders.views.common import STAGES, bid_row, find, stage
from markets.staff import OPERATORS, runs_the_market
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import HOUR, day_of
from portal.rules.products import Product
from portal.templatetags.portal import badge
from portal.web.pages import Action, list_page, table_download
from portal.web.tables import NumberColumn, Table, TimeColumn
from qualification import register


class TenderTable(Table):
    name = tables.Column(_("Tender"), linkify=lambda record: reverse("tender", args=[record["name"]]))
    stage = tables.Column(_("State"))
    first = TimeColumn(_("First day"))
    last = TimeColumn(_("Last day"))
    closes_at = TimeColumn(_("Gate"))
    binding_until = TimeColumn(_("Result by"))
    bids = NumberColumn(_("Bids"))
    accepted = NumberColumn(_("Accepted"))

    def render_stage(self, value: str) -> str:
        return badge(*STAGES[value])

    def value_stage(self, value: str) -> str:
        return value


def operates(request: Request) -> bool:
    return request.actor.has(OPERATORS) and runs_the_market(request.actor)


@allow(EVERYONE, agents=[Right.BID])
def tender_list(request: Request) -> HttpResponseBase:
    counts = stored.standing().order_by().values_list("tender")
    bids = {key: rest for key, *rest in counts.annotate(Count("pk"), won=Count("pk", filter=Q(accepted_mw__gt=0)))}
    rows = [
        {"name": tender.name, "stage": tender.stage(request.at)}
        | {"first": day_of(tender.start), "last": day_of(tender.end - HOUR)}
        | {"closes_at": tender.closes_at, "binding_until": tender.binding_until}
        | {"bids": (own := bids.get(tender.pk, (0, 0)))[0], "accepted": own[1] if tender.published_at else None}
        for tender in Tender.objects.order_by("-start", "-pk")
    ]
    return list_page(
        request,
        TenderTable,
        rows,
        title=_("mFRR-D tenders"),
        intro=_("Reserves for disturbances are bought a month at a time, by segment, zone and direction (Art. 47)."),
        empty=_("No tender has been announced. An invitation comes at least a month before delivery."),
        actions=[Action(_("Invite bids"), reverse("tender-new"), True)] if operates(request) else [],
    )


def _actions(request: Request, tender: Tender) -> list[Action]:
    now, name = tender.stage(request.at), [tender.name]
    offered = [
        (request.actor.has(TRADERS) and now == "open", _("Import a table"), reverse("import", args=["tender-bids"])),
        (operates(request) and now == "open", _("Move the gate"), reverse("tender-move", args=name)),
        (
            operates(request) and now in ("awarded", "running") and not tender.extends_id,
            _("Extra purchase"),
            reverse("tender-extra", args=name),
        ),
    ]
    actions = [Action(text, url) for shown, text, url in offered if shown]
    if runs_the_market(request.actor) and now != "open":
        actions.append(Action(_("Merit order"), reverse("tender-review", args=name), now == "closed"))
    if request.actor.has(TRADERS) and now == "open":
        actions.append(Action(_("New bid"), reverse("tender-bid-new", args=name), True))
    return actions


@allow(EVERYONE, agents=[Right.BID])
def tender_detail(request: Request, name: str) -> HttpResponseBase:
    tender = find(name)
    bids = queries.listed().filter(tender=tender)
    if form := request.GET.get("export"):
        header = [*TENDER_BIDS.names, "zone", "status", "accepted_mw", "paid_price", "reason"]
        values = (queries.as_json(bid) | queries.figures(bid) for bid in bids)
        return table_download(form, f"{name}-bids", header, [[row[key] for key in header] for row in values])
    return _page(request, tender, [bid_row(bid) for bid in bids])


def _page(request: Request, tender: Tender, bids: list[dict[str, Any]]) -> HttpResponse:
    lots, may_bid = public.lots(Tender.objects.filter(pk=tender.pk)), tender.stage(request.at) == "open"
    hours = {lot["id"]: lot["hours"] for lot in lots}
    for row in bids:
        bid = row["bid"]
        row["payment"] = None if bid.paid_price is None else bid.accepted_mw * bid.paid_price * hours[bid.lot_id]
    may_bid &= request.actor.has(TRADERS)
    context = {
        "title": _("mFRR-D tender %(tender)s") % {"tender": tender},
        "tender": tender,
        "stage": stage(tender, request.at),
        "lots": lots,
        "bids": bids,
        "may_bid": may_bid,
        "zones": {group.zone for group in register.groups_on(day_of(tender.start), request.actor.party).values()},
        "barred": may_bid and tenders_bids.TENDERS.bar(request.actor.party, Product.MFRR_D, request.at),
        "actions": _actions(request, tender),
    }
    return render(request, "markets/disturbance/tender.html", context)


def panel(request: Request) -> dict[str, Any] | None:
    """The tenders that wait for bids, or for staff."""
    actor = request.actor
    if not (runs_the_market(actor) or (actor.party.bsp_since and actor.party.country == "NO")):
        return None
    waiting = Tender.objects.filter(published_at=None).order_by("closes_at")
    counts = dict(stored.undecided().order_by().values_list("tender").annotate(Count("pk")))
    rows = [(tender, tender.stage(request.at) == "open", counts.get(tender.pk)) for tender in waiting]
    return {"rows": rows} if rows else None
