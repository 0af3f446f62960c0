"""The orders that staff give by hand, and the prices that they set."""

import json
from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.utils.translation import pgettext

from markets.activation import interventions
from markets.activation.bids import book
from markets.activation.models import EnergyBid, Purpose, Run
from markets.activation.orders import manual
from markets.activation.orders.manual import How
from markets.activation.views import common
from markets.activation.views.common import DIRECTIONS
from markets.forms import PeriodForm
from markets.staff import OPERATORS
from portal.access import STAFF, Request, allow
from portal.calendar.clock import terms_for
from portal.rules.markettime import QUARTER, day_of, floor, label
from portal.rules.products import Direction
from portal.rules.zones import ZONES
from portal.text.wording import word
from portal.web.forms import InstantField, NumberField, ReasonField, choices
from portal.web.pages import bound, download, form_page

WAYS = {
    How.DIRECT: _("Direct: to the end of the next quarter (Art. 65(2))"),
    How.FASTER: _("Faster, for system regulation (Art. 66(2))"),
    How.SCHEDULED: _("Scheduled: the quarter, with the ordinary ramp (Art. 65(1))"),
    How.SHIFT_START: _("Period shift at the quarter's start (Art. 66(1))"),
    How.SHIFT_END: _("Period shift at the quarter's end (Art. 66(1))"),
    How.DISTURBANCE: _("mFRR-D, with the bid's activation time (Art. 80)"),
}


@allow(STAFF)
def run_file(request: Request, pk: int, part: str) -> HttpResponseBase:
    common.require_control_room(request)
    if part not in ("case", "result"):
        raise Http404
    run = get_object_or_404(Run, pk=pk)
    return download(json.dumps(getattr(run, part), indent=1).encode(), f"activation-{pk}-{part}.json")


class OrderForm(forms.Form):
    mw = NumberField(label=_("MW"), decimal_places=1, min_value=Decimal("0.1"), max_value=99_999)
    purpose = forms.ChoiceField(
        label=_("Purpose"), choices=Purpose.choices, widget=forms.RadioSelect, initial=Purpose.BALANCING
    )
    reason = ReasonField(label=_("Reason"), required=False, help_text=_("The provider can read it."))


class DirectForm(OrderForm):
    field_order = ["zone", "direction"]

    zone = forms.ChoiceField(label=_("Zone with the need"), choices=choices(manual.NATIONAL))
    direction = forms.ChoiceField(label=_("Direction"), choices=DIRECTIONS, widget=forms.RadioSelect, initial="up")


@allow(OPERATORS)
def activate_direct(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        needs = {data["zone"]: data["mw"] if data["direction"] == Direction.UP else -data["mw"]}
        why = {"purpose": data["purpose"], "reason": data["reason"]}
        common.warn_of_unmet(request, manual.activate_direct(needs=needs, **why, by=request.actor, at=request.at))
        return f"{reverse('control-room')}?zone={data['zone']}"

    intro = _(
        "Takes Norwegian bids for %(quarter)s in merit order, until the end of the next quarter, and can set the "
        "price (Art. 65(2), 67(5)). To choose a bid yourself, pick it in the control room's merit order."
    ) % {"quarter": label(manual.direct_quarter(request.at))}
    form = bound(request, DirectForm, initial={"zone": request.GET.get("zone")})
    page: dict[str, Any] = {"submit": _("Send the orders"), "done": _("The orders have left.")}
    return form_page(
        request, form, act, title=_("Direct activation"), intro=intro, back=reverse("control-room"), **page
    )


class PickForm(OrderForm):
    field_order = ["how"]

    how = forms.ChoiceField(label=_("Process"), widget=forms.RadioSelect)
    telephoned_at = InstantField(
        label=_("Ordered by telephone at"),
        required=False,
        help_text=_("Only to record an order that was given and confirmed on the telephone (Art. 70(3), 83(2))."),
    )

    def __init__(self, *args: Any, ways: list[How], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["how"].choices = [(how.value, WAYS[how]) for how in ways]  # type: ignore[attr-defined]
        self.fields["how"].initial = ways[0].value


@allow(OPERATORS)
def activate_bid(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(EnergyBid, pk=pk)

    def act(data: dict[str, Any]) -> str:
        order = manual.activate_bid(bid=bid, **data | {"how": How(data["how"])}, by=request.actor, at=request.at)
        return order.get_absolute_url()

    ways = manual.ways(book.one(bid).offer, terms_for(day_of(bid.start)))
    intro = _(
        "%(party)s, %(group)s in %(zone)s, %(direction)s at %(quarter)s. If the zone has a better available bid, "
        "the order is outside the merit order: it needs a reason and sets no price (Art. 63(3))."
    )
    if ways == [How.DISTURBANCE]:
        intro = _(
            "%(party)s, %(group)s in %(zone)s, %(direction)s at %(quarter)s. Give the background as the reason, "
            "and then the reason for its class on the order's page (Art. 80(8))."
        )
    return form_page(
        request,
        bound(request, PickForm, ways=ways, initial={"mw": bid.mw}),
        act,
        title=_("Activate bid %(bid)s") % {"bid": bid.ref},
        intro=intro
        % {
            "party": bid.party,
            "group": bid.group,
            "zone": bid.zone,
            "direction": word(bid.direction),
            "quarter": label(bid.start),
        },
        submit=pgettext("verb", "Order"),
        done=_("The order is stored."),
        back=reverse("control-room"),
    )


class PriceForm(PeriodForm):
    field_order = ["zone", "direction"]

    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    direction = forms.ChoiceField(label=_("Direction"), choices=DIRECTIONS, widget=forms.RadioSelect, initial="up")
    price = NumberField(label=_("Price, EUR/MWh"), decimal_places=2, min_value=-99_999, max_value=99_999)
    reason = ReasonField(label=_("Reason"), help_text=_("It is published with the price."))


@allow(OPERATORS)
def judge_price(request: Request) -> HttpResponse:
    end = floor(request.at, QUARTER)
    form = bound(request, PriceForm, initial={"zone": request.GET.get("zone"), "start": end - QUARTER, "end": end})

    def act(data: dict[str, Any]) -> str:
        given = {name: data[name] for name in ("zone", "direction", "price", "reason")}
        interventions.set_price(period=data["period"], **given, by=request.actor, at=request.at)
        return f"{reverse('mfrr-prices')}?day={day_of(data['period'].start)}&zone={data['zone']}"

    return form_page(
        request,
        form,
        act,
        title=_("Set an mFRR price by judgement"),
        intro=_("For when the ordinary processes could not set it (Art. 70(4)). The price that it replaces is kept."),
        submit=_("Set the price"),
        done=_("The price is set, and participants have been told."),
        back=reverse("control-room"),
    )
