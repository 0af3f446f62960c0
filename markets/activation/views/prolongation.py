from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.models import Order
from markets.activation.orders import prolongation
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.rules.markettime import HOUR, floor
from portal.web.forms import QuarterField, ReasonField
from portal.web.pages import Action, bound, form_page


class ProlongForm(forms.Form):
    until = QuarterField(label=_("Until"))
    reason = ReasonField(label=_("Reason"), required=False)


@allow(OPERATORS)
def prolong(request: Request, pk: int) -> HttpResponse:
    order = get_object_or_404(Order.objects.select_related("bid"), pk=pk)

    def act(data: dict[str, Any]) -> str:
        return prolongation.prolong(order=order, **data, by=request.actor, at=request.at)[-1].get_absolute_url()

    return form_page(
        request,
        bound(request, ProlongForm, initial={"until": floor(order.end, HOUR) + HOUR}),
        act,
        title=_("Keep bid %(bid)s running") % {"bid": order.bid.ref},
        intro=_("Each later quarter is ordered now, for as long as the bid has volume (2024 terms, section 7.2)."),
        submit=_("Keep it running"),
        done=_("The later quarters are ordered. This is the last of them."),
        back=order.get_absolute_url(),
    )


def order_actions(request: Request, order: Order) -> list[Action]:
    possible = request.actor.has(OPERATORS) and prolongation.is_possible(order, request.at)
    return [Action(_("Keep it running"), reverse("order-prolong", args=[order.pk]))] * possible
