"""Staff's pages: the demand grid, and the auctions with their proofs."""

from datetime import date
from typing import Any
from urllib.parse import urlencode

import django_tables2 as tables
from django.contrib import messages
from django.db.models import Count, OuterRef, Sum
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from markets.capacity import demand, gates, prices, stored, waiting
from markets.capacity.models import Auction, Clearing, ZoneResult
from markets.capacity.rules.tables import DEMAND
from markets.capacity.rules.terms import MARKETS
from markets.capacity.views import choice
from markets.clearing import progress
from markets.clearing import rules as engine
from markets.clearing.outcomes import TONES, with_outcome
from portal import imports
from portal.access import STAFF, Request, allow
from portal.models import Role
from portal.reading import read_records
from portal.rules.markettime import HOUR, LEGAL, clock_label, hours
from portal.rules.numbers import plain
from portal.rules.refusals import Refused
from portal.rules.zones import ZONES
from portal.text.wording import describe
from portal.web.pages import LATEST, day_parameter, list_page
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn


def _entered(product: str, direction: str, source: date, day: date) -> dict[str, str]:
    """The cells of `day`, filled from `source`: hour by hour if it is the same day, or else by the clock."""
    rows = demand.of_day(product, source).filter(direction=direction)

    def key(start: Any) -> object:
        return start if source == day else start.astimezone(LEGAL).hour

    found = {(row.zone, key(row.start)): plain(row.mw) for row in rows if row.mw}
    return {f"{zone}-{h}": found.get((zone, key(start)), "") for h, start in enumerate(hours(day)) for zone in ZONES}


def _save_demand(request: Request, page: dict[str, Any], typed: dict[str, str]) -> dict[str, list[str]]:
    """The refusals by cell. Only changed cells are sent, so two people can fill in different zones."""
    starts, errors = hours(page["day"]), dict[str, list[str]]()
    changed = [name for name, value in typed.items() if value != request.POST.get(f"was-{name}", "")]
    records = [
        {"product": page["product"], "direction": page["direction"], "zone": zone, "mw": typed[name] or "0"}
        | {"start": starts[int(h)], "end": starts[int(h)] + HOUR}
        for name in changed
        for zone, h in [name.split("-")]
    ]
    try:
        if records:
            table = read_records(records, DEMAND, partial=True)
            imports.take(importer=imports.IMPORTERS[DEMAND.kind], table=table, by=request.actor, at=request.at)
    except Refused as refused:
        for refusal in refused.refusals:
            name = changed[refusal.row - 1] if refusal.row and refusal.column == "mw" else ""
            errors.setdefault(name, []).append(describe(refusal, with_row=False))
    return errors


@allow(STAFF)
def demand_grid(request: Request) -> HttpResponse:
    page = choice.market(request)
    product, direction = page["product"], page["direction"]
    day = page["day"] = day_parameter(request, gates.open_days(product, request.at)[0])
    here = f"{request.path}?" + urlencode({"day": day, "product": product, "direction": direction})
    was = _entered(product, direction, day, day)
    typed, errors = _entered(product, direction, day_parameter(request, day, "copy"), day), {}
    if request.method == "POST":
        request.actor.require({Role.MARKET})
        typed = {name: request.POST.get(name, "").strip() for name in was}
        was = {name: request.POST.get(f"was-{name}", "") for name in was}
        if not (errors := _save_demand(request, page, typed)):
            messages.success(request, _("The demand is saved. It is public from the moment that bidding opens."))
            return redirect(here)
    times = [clock_label(start) for start in hours(day)]
    cells = {
        name: {
            "name": name,
            "value": typed[name],
            "was": was[name],
            "label": f"{zone}, {time}",
            "errors": errors.get(name, []),
        }
        for h, time in enumerate(times)
        for zone in ZONES
        for name in [f"{zone}-{h}"]
    }
    window = gates.window(product, day)
    waits = Auction.objects.filter(product=product, day=day, manual=True).exists()
    page |= {
        "title": _("Demand"),
        "here": here,
        "zones": ZONES,
        "window": window,
        "may_edit": (request.at < window.end or waits) and request.actor.has({Role.MARKET}),
        "unsaved": typed != was,
        "rows": [(time, [cells[f"{zone}-{h}"] for zone in ZONES]) for h, time in enumerate(times)],
        "summary": [
            (name, f"{cells[name]['label']}: {text}" if name else text) for name in errors for text in errors[name]
        ],
    }
    return render(request, "markets/capacity/demand.html", page, status=400 if errors else 200)


class ClearingTable(Table):
    day = TimeColumn(
        _("Delivery day"),
        "auction__day",
        linkify=("capacity-auction", [tables.A("auction__product"), tables.A("auction__day")]),
    )
    product = tables.Column(accessor="auction__product")
    outcome = StatusColumn(_("Status"), tones=TONES)
    gap_percent = NumberColumn(_("Gap, %"), orderable=False)
    cost = NumberColumn(_("Cost as bid, EUR"), places=2)
    shortage = NumberColumn(_("Shortage, MW·h"))
    raised = NumberColumn(_("Above the usual share, MW·h"))
    published_at = TimeColumn()


@allow(STAFF)
def auction_list(request: Request) -> HttpResponseBase:
    clearings = Clearing.objects.filter(current=True).select_related("auction").order_by("-auction__day", "pk")
    clearings = with_outcome(clearings, ZoneResult.objects.filter(clearing=OuterRef("pk"), demand__gt=0))
    unpublished = Auction.objects.filter(closed=True).exclude(clearings__current=True).order_by("day", "product")
    return list_page(
        request,
        ClearingTable,
        clearings,
        per_page=LATEST,
        title=_("Auctions"),
        empty=_("No auction has been cleared yet. They clear by themselves when the gate closes."),
        template="markets/clearing/auctions.html",
        context={"running": progress.running(unpublished.values_list("product", "day"))},
    )


@allow(STAFF)
def auction_detail(request: Request, product: str, day: date) -> HttpResponse:
    if product not in MARKETS:
        raise Http404
    clearing = prices.current(product, day)
    page: dict[str, Any] = {
        "title": _("%(product)s auction for %(day)s") % {"product": product, "day": day},
        "product": product,
        "day": day,
        "gate": gates.window(product, day).end,
        "clearing": clearing,
        "waiting": waiting.open_results(product, day).first(),
        "awaited": not clearing,
        "running": progress.running([(product, day)]),
        **stored.standing(day)
        .filter(product=product)
        .aggregate(bids=Count("pk"), bidders=Count("party", distinct=True)),
    }
    if clearing:
        sums = {name: Sum(name) for name in ("demand", "procured", "shortage")}
        page["zones"] = (
            clearing.zones.values("zone", "direction")
            .annotate(**{f"{k}_mw": v for k, v in sums.items()})
            .order_by("zone", "-direction")
        )
        page["had_demand"] = clearing.zones.filter(demand__gt=0).exists()
        if "verify" in request.GET:
            page |= {"verified": True, "faults": engine.verify(clearing.proof.case, clearing.proof.result)}
    return render(request, "markets/capacity/auction.html", page)
