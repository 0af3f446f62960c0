"""Competition in each lot of an mFRR-D tender, where staff may reject a bid for its price (Art. 50(6))."""

from django.http import HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext_lazy as _

from markets.disturbance.models import Tender
from markets.oversight.monitoring.examined.tenders import TenderResult
from markets.oversight.monitoring.views.breakdown import breakdown
from markets.oversight.monitoring.views.common import frame
from portal.access import STAFF, Request, allow
from portal.text.wording import word
from portal.web.pages import pick


@allow(STAFF)
def tenders(request: Request) -> HttpResponse:
    every = {tender.name: tender for tender in Tender.objects.order_by("-start", "-pk")}
    page = frame(request) | {"title": _("mFRR-D tenders"), "tenders": list(every), "by_lot": True}
    if every:
        result = TenderResult(every[pick(request, "tender", every, next(iter(every)))])
        names = [f"{result.labels[node.hour]}, {node.zone} {word(node.direction)}" for node in result.market]
        page |= {"tender": result.tender}
        page |= breakdown(request, result, dict(enumerate(result.market.values())), names.__getitem__)
    return render(request, "markets/monitoring/tenders.html", page)
