"""Competition in one of Sweden's FCR auctions, hour by hour."""

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from markets.fcr.models import Proof
from markets.fcr.rules.terms import FIRST, STAGES
from markets.oversight.monitoring.examined.fcr import FcrAuction
from markets.oversight.monitoring.views.breakdown import breakdown
from markets.oversight.monitoring.views.common import frame
from portal.access import STAFF, Request, allow
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Fcr
from portal.rules.tsos import SWEDEN
from portal.web.pages import day_parameter, pick


@allow(STAFF, countries=[SWEDEN])
def competition(request: Request) -> HttpResponse:
    day = day_parameter(request, day_of(request.at) + DAY)
    product, stage = pick(request, "product", Fcr, Fcr.N), pick(request, "stage", STAGES, FIRST)
    page = frame(request) | {"title": _("Hour by hour"), "day": day}
    page |= {"product": product, "products": list(Fcr), "stage": stage, "stages": list(STAGES)}
    if proof := Proof.objects.filter(auction__day=day, auction__product=product, auction__stage=stage).first():
        auction = FcrAuction(proof)
        found = {node.hour: hour for node, hour in sorted(auction.market.items())}
        page |= breakdown(request, auction, found, auction.labels.__getitem__)
    return render(request, "markets/monitoring/fcr.html", page)
