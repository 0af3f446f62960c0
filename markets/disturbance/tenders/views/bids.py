"""A provider's bid in a tender: the form, and its page."""

from dataclasses import asdict
from itertools import count
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from markets.activation.views.common import DIRECTIONS, ids
from markets.bidding import doubts, services
from markets.disturbance.models import Lot, Tender, TenderBid
from markets.disturbance.tenders import bids, stored
from markets.disturbance.tenders.rules.table import LONGEST_MINUTES, MOST, offer_in
from markets.disturbance.tenders.views.common import bid_row, find
from portal.access import EVERYONE, TRADERS, Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import day_of, label
from portal.scheduling import intake
from portal.text.figures import with_figures
from portal.web.forms import NumberField
from portal.web.pages import Label, bound, form_page
from qualification import register
from qualification.names import group_choices


def _minutes(text: Label, help_text: Label = "", *, required: bool = False) -> forms.IntegerField:
    widget = forms.TextInput(attrs={"inputmode": "numeric", "class": "short"})
    texts: dict[str, Any] = {"label": text, "help_text": help_text}
    return forms.IntegerField(min_value=1, max_value=LONGEST_MINUTES, required=required, widget=widget, **texts)


class BidForm(forms.Form):
    id = forms.CharField(label=_("Your name for the bid"), max_length=60)
    segment = forms.ChoiceField(label=_("Segment"))
    station_group = forms.ChoiceField(label=_("Station group"))
    direction = forms.ChoiceField(label=_("Direction"), choices=DIRECTIONS)
    mw = NumberField(
        label=_("Volume, MW"),
        min_value=1,
        max_value=MOST,
        help_text=with_figures(
            _("From {mfrr_d.capacity.smallest} MW, or one smaller bid from {mfrr_d.capacity.small_bid} MW.")
        ),
    )
    price = NumberField(label=_("Price, EUR/MW/h"), max_value=MOST, help_text=_("For every hour of the segment."))
    min_mw = NumberField(
        label=_("Minimum accepted, MW"), required=False, help_text=_("Optional. The whole volume makes it indivisible.")
    )
    activation_time = _minutes(
        _("Activation time, minutes"), with_figures(_("At most {mfrr_d.capacity.slowest}.")), required=True
    )
    deactivation_time = _minutes(
        _("Deactivation time, minutes"), with_figures(_("At most {mfrr_d.capacity.slowest}.")), required=True
    )
    min_duration = _minutes(_("Shortest activation, minutes"), _("Optional."))
    max_duration = _minutes(_("Longest activation, minutes"), _("Optional."))
    rest = _minutes(_("Rest between activations, minutes"), _("Optional."))
    limit_group = forms.CharField(
        label=_("Limit group"), max_length=60, required=False, help_text=_("Optional. Marks bids that share limits.")
    )

    def __init__(self, *args: Any, tender: Tender, groups: list[tuple[str, str]], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["segment"].choices = [(one.name, one.title) for one in tender.segments.all()]  # type: ignore[attr-defined]
        self.fields["station_group"].choices = groups  # type: ignore[attr-defined]


def _form(request: Request, tender: Tender, initial: dict[str, Any], changing: TenderBid | None = None) -> HttpResponse:
    own = register.groups_on(day_of(tender.start), request.actor.party).values()
    # Those in the lot's zone come first.
    listed = sorted((group for group in own if not group.flexible), key=lambda group: group.zone != initial.get("zone"))
    names = dict(group_choices())
    groups = [(group.code, f"{names[group.code]}, {group.zone}") for group in listed]
    form = bound(request, BidForm, tender=tender, groups=groups, initial=initial)
    form.fields["id"].disabled = changing is not None

    def act(data: dict[str, Any]) -> str:
        offer = offer_in(data | {"tender": tender.name}, 1)
        with intake.receiving() as at, doubts.asking(form) as sure:
            services.place_one(bids.TENDERS, offer=offer, replaces=changing, sure=sure, by=request.actor, at=at)
        return tender.get_absolute_url()

    return form_page(
        request,
        form,
        act,
        title=_("Bid in %(tender)s") % {"tender": tender},
        intro=_("You can change or withdraw the bid until %(gate)s. It is then binding until %(due)s (Art. 47).")
        % {"gate": label(tender.closes_at), "due": label(tender.binding_until)},
        submit=_("Send the bid"),
        done=_("The bid is received."),
        back=tender.get_absolute_url(),
        template="markets/disturbance/wide_form.html",
    )


@allow(TRADERS, agents=[Right.BID])
def new_bid(request: Request, name: str) -> HttpResponse:
    tender = find(name)
    taken = set(TenderBid.objects.filter(tender=tender).values_list("ref", flat=True))
    initial = {"id": next(ref for n in count(1) if (ref := f"d-{n}") not in taken)}
    if lot := Lot.objects.filter(segment__tender=tender, pk__in=ids(request.GET.getlist("lot"))).first():
        initial |= {"segment": lot.segment.name, "direction": lot.direction, "zone": lot.zone}
    return _form(request, tender, {**initial, "activation_time": 5, "deactivation_time": 15})


@allow(TRADERS, agents=[Right.BID])
def change_bid(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(TenderBid, pk=pk)
    return _form(request, bid.tender, {"id": bid.ref, **asdict(stored.offer_of(bid))}, bid)


@allow(EVERYONE, agents=[Right.BID])
def bid_detail(request: Request, pk: int) -> HttpResponse:
    bid = get_object_or_404(TenderBid.objects.select_related("tender", "lot__segment", "group", "party"), pk=pk)
    is_open = bid.state == TenderBid.State.STANDING and bid.tender.stage(request.at) == "open"
    context = {
        "title": _("Bid %(bid)s in %(tender)s") % {"bid": bid.ref, "tender": bid.tender},
        **bid_row(bid),
        "may_change": is_open and request.actor.has(TRADERS),
        "versions": services.versions_of(bids.TENDERS, bid),
        "decisions": bid.decisions.order_by("-pk") if request.actor.is_staff else [],
    }
    return render(request, "markets/disturbance/bid.html", context)
