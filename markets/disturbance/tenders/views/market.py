"""The public page of invitations and results."""

from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext

from markets.disturbance.models import Tender
from markets.disturbance.tenders import public
from markets.disturbance.tenders.views.common import stage
from portal import access
from portal.access import Request
from portal.web.pages import Action, table_download

SHOWN = 6  # the download has them all


@access.public
def tenders(request: Request) -> HttpResponseBase:
    every = Tender.objects.order_by("-start", "-pk")
    if form := request.GET.get("export"):
        rows = [[lot[name] for name in public.COLUMNS] for lot in public.lots(every)]
        return table_download(form, "mfrr-d-tenders", public.COLUMNS, rows)
    shown = [(tender, stage(tender, request.at), public.lots(every.filter(pk=tender.pk))) for tender in every[:SHOWN]]
    actions = [Action(gettext("Activated energy"), reverse("mfrr-d-totals"))]
    context = {"title": gettext("mFRR-D results"), "tenders": shown, "actions": actions}
    return render(request, "markets/disturbance/market.html", context)
