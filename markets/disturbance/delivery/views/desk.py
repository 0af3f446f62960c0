"""The control room's page for a disturbance: the merit order as it stands now, and one form to order from it."""

from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.activation.models import Order, Purpose
from markets.activation.orders.manual import NATIONAL
from markets.activation.views.common import DIRECTIONS, ORDER_TONES, fragment, live, require_control_room
from markets.disturbance.delivery import activations, failures
from markets.disturbance.delivery.activations import Choice
from markets.disturbance.delivery.rules.activations import in_price_order
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import QUARTER, Period
from portal.rules.numbers import ZERO
from portal.web.forms import NumberField, ReasonField, choices
from portal.web.pages import Label, bound, form_page, press


def _mw(label: Label) -> NumberField:
    return NumberField(label=label, required=False, decimal_places=1, min_value=0, max_value=99_999)


class NeedForm(forms.Form):
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(NATIONAL))
    direction = forms.ChoiceField(label=_("Direction"), choices=DIRECTIONS)
    need = _mw(_("Need, MW"))


class ClassForm(forms.Form):
    purpose = forms.ChoiceField(
        label=_("Class"),
        choices=Purpose.choices,
        widget=forms.RadioSelect,
        help_text=_("Only balancing counts in the imbalance price (Art. 96(2), 97(2))."),
    )
    justification = ReasonField(label=_("Reason for the class"), help_text=_("The provider and the regulator read it."))


class CallForm(ClassForm):
    field_order = ["background", "purpose", "justification"]

    background = ReasonField(label=_("Background"), help_text=_("What has happened. It goes out with the order."))
    departure = ReasonField(
        label=_("Why outside the price order"),
        required=False,
        help_text=_("Only if you pass a better-priced bid over."),
    )

    def __init__(self, *args: Any, usable: list[Choice], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.texts = list(self.fields)
        # A bid that has gone since the page was drawn keeps its field, so that the service refuses it by name.
        self.fields |= {name: _mw(_("MW to order")) for name in self.data if name.startswith("mw-")}
        for choice in usable:
            self.fields[f"mw-{choice.step.key}"] = _mw(_("MW from %(bid)s") % {"bid": choice.bid.offer.ref})

    def explanations(self) -> list[forms.BoundField]:
        return [self[name] for name in self.texts]

    def volumes(self) -> dict[str, Decimal]:
        return {name[3:]: mw for name, mw in self.cleaned_data.items() if name.startswith("mw-") and mw}


def running(request: Request) -> list[dict[str, Any]]:
    near = failures.orders_in(Period(request.at, request.at + 3 * QUARTER)).filter(end__gt=request.at)
    orders = list(near.select_related("party", "bid__group"))
    return [
        {
            "order": order,
            "tone": ORDER_TONES[order.state],
            "continued": activations.is_continued(order),
            "continue_by": None if order.failed else activations.continue_by(order),
        }
        for order in orders
    ]


@allow(OPERATORS, agents=[Right.ANSWER])
def desk(request: Request) -> HttpResponse:
    require_control_room(request)
    now = live(request, "markets/disturbance/running.html", {"running": running(request), "operator": True})
    if request.htmx:
        return fragment(request, now)
    wanted = NeedForm({"zone": NATIONAL[0], "direction": "up", **request.GET.dict()})
    asked = wanted.cleaned_data if wanted.is_valid() else {}
    place = {name: asked.get(name, "") for name in ("zone", "direction")}
    merit = activations.merit_order(place["zone"], place["direction"], request.at) if asked else []
    usable = [choice for choice in merit if not choice.barred]
    proposed = in_price_order([choice.step for choice in usable], need := asked.get("need") or ZERO)
    form = bound(request, CallForm, usable=usable, initial={f"mw-{key}": mw for key, mw in proposed.items()})

    def act(data: dict[str, Any]) -> str:
        texts = {name: data[name] for name in form.texts}
        activations.activate(**place, volumes=form.volumes(), **texts, by=request.actor, at=request.at)
        return f"{reverse('mfrr-d-desk')}?{urlencode(place)}"

    names = dict(request.actor.participants().values_list("pk", "name"))
    context = {
        "wanted": wanted,
        "rows": [(c, names.get(c.bid.party_id), None if c.barred else form[f"mw-{c.step.key}"]) for c in merit],
        "need": need,
        "proposed": sum(proposed.values(), ZERO),
        "available": sum((choice.step.most_mw for choice in usable), ZERO),
        "live": now,
    }
    return form_page(
        request,
        form,
        act,
        title=_("Activate mFRR-D"),
        intro=_("Each bid starts after its own activation time, and is paid as bid (Art. 79, 80)."),
        submit=_("Send the orders"),
        done=_("The orders have left."),
        template="markets/disturbance/desk.html",
        context=context,
    )


@allow(OPERATORS, agents=[Right.ANSWER])
@require_POST
def prolong(request: Request, pk: int) -> HttpResponse:
    order, done = get_object_or_404(Order, pk=pk), _("The order to continue has left.")
    return press(
        request, lambda: activations.prolong(order=order, by=request.actor, at=request.at), done, reverse("mfrr-d-desk")
    )


@allow(OPERATORS, agents=[Right.ANSWER])
def classify(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order, pk=pk)
    earlier, back = activations.classification_of(order), order.get_absolute_url()

    def act(data: dict[str, Any]) -> str:
        activations.classify(order=order, **data, by=request.actor, at=request.at)
        return back

    initial = {"purpose": order.purpose, "justification": earlier and earlier.justification}
    return form_page(
        request,
        bound(request, ClassForm, initial=initial),
        act,
        title=_("Classify the order for bid %(bid)s") % {"bid": order.bid.ref},
        intro=_("The earlier class and reason stay in the order's history. A new class settles the day again."),
        submit=_("Classify"),
        done=_("The order is classified."),
        back=back,
    )
