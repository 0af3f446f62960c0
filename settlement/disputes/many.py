"""The page that disputes many lines at once. A list of lines, or a comparison, posts their ids to it."""

from typing import Any

from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Request, allow
from portal.rules.numbers import ZERO
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import BOTH
from portal.web.pages import form_page
from settlement.disputes import services
from settlement.disputes.models import Dispute
from settlement.disputes.queries import lines_numbered
from settlement.disputes.views import DisputeForm


def _chosen(request: Request) -> list[int]:
    texts = " ".join(request.POST.getlist("all") or request.POST.getlist("lines")).split()
    ids = list(dict.fromkeys(int(text) for text in texts if text.isascii() and text.isdigit() and len(text) < 18))
    if not ids:
        raise Refused(Refusal(gettext_noop("Go back and choose the lines to dispute")))
    services.check_count(len(ids))
    return ids


@allow(TRADERS, countries=BOTH)
def new_disputes(request: Request) -> HttpResponse:
    if request.method != "POST":
        return redirect("settlement-range")
    lines = lines_numbered(_chosen(request))
    form = DisputeForm(request.POST if "reason" in request.POST else None, initial={"ground": Dispute.Ground.ERROR})
    form.offer(services.grounds(*lines))

    def act(data: dict[str, Any]) -> str:
        services.dispute_lines(lines=lines, **data, by=request.actor, at=request.at)
        return f"{reverse('disputes')}?state=open"

    return form_page(
        request,
        form,
        act,
        title=_("Dispute the chosen lines"),
        submit=_("Send to the TSO"),
        done=_("The disputes are sent. You get a notice as they are answered."),
        template="settlement/disputes/many.html",
        context={"lines": lines, "amount": sum((line.amount for line in lines), ZERO)},
    )
