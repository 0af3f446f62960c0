"""Competition in each lot of an mFRR-D tender, where staff may reject a bid for its price (Art. 50(6))."""

from collections import defaultdict

from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.disturbance.models import Lot, Tender
from markets.disturbance.tenders import stored
from markets.oversight.monitoring.rules.supply import Hour, Offer, Position, residual_supply
from markets.oversight.monitoring.views.breakdown import breakdown
from markets.oversight.monitoring.views.common import frame
from portal.access import STAFF, Request, allow
from portal.rules.numbers import CENT, ZERO
from portal.web.pages import pick


def _lots(tender: Tender) -> dict[Lot, Hour]:
    """A tender buys in each zone alone, so there are no imports."""
    bids = defaultdict(list)
    for bid in stored.standing().filter(tender=tender):
        bids[bid.lot, bid.party_id].append(bid)
    lots = Lot.objects.filter(segment__tender=tender).select_related("segment")
    found = {lot: Hour(lot.mw, price=lot.price) for lot in lots}
    for (lot, provider), own in bids.items():
        position = found[lot].providers[provider] = Position.of(Offer(b.price, b.mw, id=str(b.pk)) for b in own)
        position.accepted = sum((bid.accepted_mw or ZERO for bid in own), ZERO)
    for hour in found.values():
        residual_supply([hour], (), CENT)
    return found


@allow(STAFF)
def tenders(request: Request) -> HttpResponse:
    every = {tender.name: tender for tender in Tender.objects.order_by("-start", "-pk")}
    page = frame(request) | {"title": _("mFRR-D tenders"), "tenders": list(every), "by_lot": True}
    if every:
        tender = every[pick(request, "tender", every, next(iter(every)))]
        found = _lots(tender)
        names = {lot.pk: str(lot) for lot in found}
        hours = {lot.pk: hour for lot, hour in found.items()}
        page |= {"tender": tender, "is_published": tender.published_at is not None}
        page |= breakdown(request, hours, names.__getitem__, lambda bid: reverse("tender-bid", args=[bid]))
    return render(request, "markets/monitoring/tenders.html", page)
