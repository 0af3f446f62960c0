"""Competition in one of Sweden's FCR auctions, hour by hour."""

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from markets.fcr.models import Bid, Proof
from markets.fcr.rules.terms import FIRST, STAGES
from markets.oversight.monitoring.rules import supply
from markets.oversight.monitoring.views.breakdown import breakdown
from portal.access import STAFF, Request, allow
from portal.rules.markettime import DAY, clock_label, day_of, hours
from portal.rules.products import Fcr
from portal.rules.tsos import SWEDEN
from portal.web.pages import day_parameter, pick


@allow(STAFF, countries=[SWEDEN])
def competition(request: Request) -> HttpResponse:
    day = day_parameter(request, day_of(request.at) + DAY)
    product, stage = pick(request, "product", Fcr, Fcr.N), pick(request, "stage", STAGES, FIRST)
    page = {"title": _("Competition"), "day": day, "is_published": True}
    page |= {"product": product, "products": list(Fcr), "stage": stage, "stages": list(STAGES)}
    if proof := Proof.objects.filter(auction__day=day, auction__product=product, auction__stage=stage).first():
        bids, starts = Bid.objects.filter(auction=proof.auction_id).in_bulk(), hours(day)

        def bid(name: str) -> Bid:
            return bids[int(name.partition("/")[0])]

        market = supply.market(proof.case, proof.result, lambda name: bid(name).party_id)
        found = {node.hour: market[node] for node in sorted(market)}
        page |= breakdown(request, found, lambda n: clock_label(starts[n]), lambda name: bid(name).get_absolute_url())
    return render(request, "markets/monitoring/fcr.html", page)
