"""A result that waits for staff: why, whose bids made it so, and the ways out."""

from typing import Any

from django import forms
from django.contrib import messages
from django.db import transaction
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext, gettext_noop
from django.utils.translation import gettext_lazy as _

from markets.capacity import prices, release, waiting
from markets.capacity.fallback.views.auctions import desk_url
from markets.capacity.models import Bid, WaitingResult
from markets.oversight import inquiries
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.background.views import acts_on_many_parties, in_background
from portal.history import audit
from portal.rules.refusals import Refusal, Refused
from portal.web.forms import ReasonField, choices
from portal.web.pages import bound, form_page


class DecisionForm(forms.Form):
    bids = forms.TypedMultipleChoiceField(label=_("Bids to reject"), coerce=int, required=False)
    reason = ReasonField(label=_("Reason"), help_text=_("A provider whose bid is rejected will read it."))
    decision = forms.ChoiceField(label=_("Decision"), choices=choices(["release", "again"]))


def _decide(request: Request, row: WaitingResult, chosen: list[Bid], data: dict[str, Any]) -> str:
    auction, who = row.auction, {"reason": data["reason"], "by": request.actor, "at": request.at}
    if row.ended_at:
        raise Refused(Refusal(release.NO_LONGER))
    if data["decision"] == "release":
        if chosen:
            raise Refused(Refusal(gettext_noop("A release rejects no bid. Untick them, or clear again")))
        release.release(row=row, **who)
    else:
        with transaction.atomic():
            for bid in chosen:
                inquiries.reject(bid=bid, unsplit=False, **who)
        release.clear_again(row=row, **who)
    if again := waiting.open_results(auction.product, auction.day).first():
        messages.warning(request, gettext("The new result is far out of range too, and waits for you."))
        return again.get_absolute_url()
    messages.success(request, gettext("The result is published, and each bidder is told."))
    return desk_url(auction.day)


@allow(STAFF)
@in_background(_("Clearing"), when=acts_on_many_parties)
def waiting_result(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(WaitingResult.objects.defer("case"), pk=pk)
    auction, dearest = row.auction, row.findings["bids"]
    bids = Bid.objects.select_related("party", "group").in_bulk([one["bid"] for one in dearest])
    title = _("The %(product)s result for %(day)s is far out of range") % vars(auction)
    template = "markets/oversight/waiting.html"
    context = {
        "row": row,
        "auction": auction,
        "bids": [one | {"bid": bids[one["bid"]]} for one in dearest],
        "published": prices.current(auction.product, auction.day),
        "newer": waiting.open_results(auction.product, auction.day).exclude(pk=pk).first(),
        "history": audit.timeline(auction),
    }
    if request.method == "POST":
        request.actor.require(OPERATORS)
    elif row.ended_at or not request.actor.has(OPERATORS):
        return render(request, template, context | {"title": title})
    form = bound(request, DecisionForm)
    form.fields["bids"].choices = [(number, number) for number in bids]  # type: ignore[attr-defined]
    context["ticked"] = request.POST.getlist("bids")

    def act(data: dict[str, Any]) -> str:
        return _decide(request, row, [bids[number] for number in set(data["bids"])], data)

    return form_page(request, form, act, title=title, submit="", template=template, context=context)
