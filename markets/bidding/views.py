"""The pages that a market gets by being registered."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils.translation import gettext
from django.views.decorators.csrf import csrf_exempt
from django.views.decorators.http import require_POST

from markets.bidding import services
from markets.bidding.market import MARKETS, Market
from markets.bidding.rules.paste import read_paste
from markets.bidding.rules.paste_across import SheetLine, read_across
from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Reach, Request, allow, public
from portal.rules.refusals import Refused
from portal.rules.tsos import BOTH
from portal.scheduling import intake
from portal.text.wording import describe, editable


def reach(market: str, **_: object) -> Reach:
    return Reach([MARKETS[market].country], MARKETS[market].agents) if market in MARKETS else Reach(BOTH)


def _market(name: str) -> Market[Any]:
    if name not in MARKETS:
        raise Http404
    return MARKETS[name]


@allow(PARTICIPANTS, reach=reach)
def bid_grid(request: Request, market: str) -> HttpResponse:
    found = _market(market)
    if found.page is None:
        raise Http404
    return found.page(found, request).respond()


@allow(EVERYONE, reach=reach)
def bid_detail(request: Request, market: str, pk: int) -> HttpResponse:
    """For a market without a page of its own for a bid."""
    found = _market(market)
    bid = get_object_or_404(found.model, pk=pk)
    (kept,) = found.load(found.model.objects.filter(pk=pk))
    records = found.records(kept.offer)
    page = {"title": f"{found.title}: {bid.ref}", "market": found, "bid": bid, "back": found.url(kept.offer)}
    page |= {"names": [name for name in records[0] if any(one[name] for one in records)], "records": records}
    page["rows"] = [[record[name] for name in page["names"]] for record in records]
    page |= {"versions": services.versions_of(found, bid), "trader": request.actor.has(TRADERS)}
    return render(request, "markets/bidding/bid.html", page)


@allow(TRADERS, reach=reach)
@require_POST
def withdraw(request: Request, market: str, pk: int) -> HttpResponse:
    found = _market(market)
    bid = get_object_or_404(found.model, pk=pk, party=request.actor.party)
    try:
        with intake.receiving() as at:
            receipt = services.withdraw(found, bid=bid, by=request.actor, at=at)
    except Refused as refused:
        for refusal in refused.refusals:
            messages.error(request, describe(refusal))
        return redirect(bid)
    messages.success(request, gettext("The bid %(id)s is withdrawn.") % {"id": bid.ref})
    for warning in receipt.warnings:
        messages.warning(request, describe(warning, with_row=False))
    return redirect(found.url(receipt.ended[0]))


@public
@csrf_exempt
@require_POST
def paste(request: Request) -> HttpResponse:
    """Reads a paste for any grid's script. It touches no data, so it works even after the sign-in has expired."""
    text, times = request.POST.get("text", ""), request.POST.get("times", "").split(",")[:100]
    top, left = (
        int(n) if (n := request.POST.get(name, "")).isdecimal() and len(n) < 4 else 0 for name in ("top", "left")
    )
    lines = [
        SheetLine(kind, names) for kind, *names in (one.split("\t")[:4] for one in request.POST.getlist("line")[:600])
    ]
    try:
        if top < len(lines):  # the portfolio sheet
            across = read_across(text, times, lines, top, left)
            cells, skipped = across.cells, across.skipped
        else:
            pasted = read_paste(text, times, top)
            cells = [(row, c, cell) for row, values in pasted.rows for c, cell in enumerate(values, left)]
            skipped = pasted.skipped
    except Refused as refused:
        return JsonResponse({"refused": " ".join(map(describe, refused.refusals))})
    return JsonResponse({"cells": [(row, c, editable(cell)) for row, c, cell in cells], "skipped": skipped})
