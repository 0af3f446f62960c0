"""Staff review the merit order of a closed tender, depart from it, and publish the result."""

import json
from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.activation.views.common import require_control_room
from markets.disturbance.models import Decision, Ground, Lot, Segment, Tender, TenderBid
from markets.disturbance.tenders import awards as tenders_awards
from markets.disturbance.tenders import queries
from markets.disturbance.tenders.proposal import Proposal, fingerprint, propose
from markets.disturbance.tenders.rules.table import MOST
from markets.disturbance.tenders.views.common import find, stage
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.accounts.models import Right
from portal.rules.numbers import ZERO
from portal.templatetags.portal import eur, num
from portal.web.forms import NumberField, ReasonField
from portal.web.pages import bound, download, form_page, press


def _lot(lot: Lot, proposal: Proposal, tender: Tender) -> dict[str, Any]:
    """As it was published, or else as it would be."""
    bids = sorted((bid for bid in proposal.bids if bid.lot_id == lot.pk), key=lambda bid: bid.price)
    if tender.published_at:
        price, fates = lot.price, [(bid.accepted_mw or ZERO, bid.paid_price, bid.reason) for bid in bids]
    else:
        awards = (proposal.selection.awards[bid.pk] for bid in bids)
        price = proposal.selection.prices.get((lot.zone, lot.direction))
        fates = [(award.mw, award.price, award.why) for award in awards]
    departed = {candidate.id for candidate in proposal.candidates if candidate.departure}
    rows = [
        {"bid": bid, "mw": mw, "paid": paid, "why": queries.reason(why), "departed": bid.pk in departed}
        for bid, (mw, paid, why) in zip(bids, fates, strict=True)
    ]
    cost = sum((mw * paid for mw, paid, _why in fates if paid), ZERO) * len(proposal.hours)
    return {"lot": lot, "price": price, "rows": rows, "procured": sum((fate[0] for fate in fates), ZERO), "cost": cost}


@allow(STAFF, agents=[Right.BID])
def review(request: Request, name: str) -> HttpResponse:
    require_control_room(request)
    tender = find(name)
    proposals = propose(tender) if tender.closed else []
    lots = [_lot(lot, proposal, tender) for proposal in proposals for lot in proposal.segment.lots.all()]
    context = {
        "title": _("Merit order of %(tender)s") % {"tender": tender},
        "tender": tender,
        "stage": stage(tender, request.at),
        "lots": lots,
        "cost": sum((lot["cost"] for lot in lots), ZERO),
        "short": sum(lot["procured"] < lot["lot"].mw for lot in lots),
        "seen": fingerprint(proposals),
        "may_decide": request.actor.has(OPERATORS) and tender.closed and not tender.published_at,
    }
    return render(request, "markets/disturbance/review.html", context)


class DepartureForm(forms.Form):
    ground = forms.ChoiceField(label=_("Ground"), choices=Ground.choices, widget=forms.RadioSelect)
    mw = NumberField(
        label=_("MW to accept"),
        min_value=0,
        max_value=MOST,
        help_text=_("0 passes the bid over. For a bottleneck, the most that may be accepted."),
    )
    reason = ReasonField(label=_("Reason"), help_text=_("The provider reads it with the result."))


@allow(OPERATORS, agents=[Right.BID])
def depart(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(TenderBid, pk=pk)
    back = reverse("tender-review", args=[bid.tender.name])

    def act(data: dict[str, Any]) -> str:
        tenders_awards.depart(bid=bid, **data, by=request.actor, at=request.at)
        return f"{back}#lot-{bid.lot_id}"

    earlier = Decision.objects.filter(bid=bid).order_by("pk").values("ground", "mw", "reason").last()
    about = {"party": bid.party, "group": bid.group, "lot": bid.lot, "mw": num(bid.mw), "price": eur(bid.price)}
    return form_page(
        request,
        bound(request, DepartureForm, initial=earlier or {"mw": bid.mw}),
        act,
        title=_("Depart from the merit order for %(bid)s") % {"bid": bid.ref},
        intro=_("%(party)s, %(group)s: %(mw)s MW at %(price)s EUR/MW/h in %(lot)s.") % about,
        submit=_("Record the decision"),
        done=_("The decision is recorded, and the rest is selected again."),
        back=back,
    )


@allow(OPERATORS, agents=[Right.BID])
@require_POST
def publish(request: Request, name: str) -> HttpResponse:
    tender, seen = find(name), request.POST.get("seen", "")
    return press(
        request,
        lambda: tenders_awards.publish(tender=tender, seen=seen, by=request.actor, at=request.at),
        _("The result is published, and each bidder has its own by e-mail."),
        reverse("tender-review", args=[name]),
    )


@allow(STAFF, agents=[Right.BID])
def proof(request: Request, pk: int, part: str) -> HttpResponseBase:
    require_control_room(request)
    segment = get_object_or_404(Segment, pk=pk, case__isnull=False)
    if part not in ("case", "result"):
        raise Http404
    return download(json.dumps(getattr(segment, part), indent=1).encode(), f"{segment.tender}-{pk}-{part}.json")
