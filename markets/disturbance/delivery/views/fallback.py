"""The control room's forms for the fallback of Art. 83."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.activation.bids.rules.figures import DEFAULT_MFRR_D, MINUTE
from markets.activation.bids.rules.table import ENERGY_BIDS
from markets.capacity.fallback.views.fallback import EntryForm, how_field
from markets.disturbance.delivery import fallback
from markets.disturbance.delivery.views.desk import ClassForm
from markets.forms import GroupForm, direction_field, group_field, table_field
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.accounts.models import Right
from portal.reading import read_table
from portal.rules.markettime import day_of
from portal.text.wording import describe
from portal.web.forms import DayField, InstantField, NumberField, ReasonField
from portal.web.pages import bound, form_page, service_page


def _with_providers(request: Request, form: forms.Form) -> forms.Form:
    form.fields["party"].queryset = request.actor.participants().exclude(bsp_since=None)  # type: ignore[attr-defined]
    return form


class BidsForm(EntryForm):
    file = forms.FileField(label=_("File"), required=False, help_text=_("An energy-bids table, as CSV or XLSX."))
    text = table_field(_("Or type the table"), initial="id,product,station_group,direction,start,end,mw,price\n")


@allow(OPERATORS, agents=[Right.ANSWER])
def enter(request: Request) -> HttpResponse:
    def act(data: dict[str, Any]) -> str:
        table = read_table(data["file"].read() if data["file"] else data["text"].encode(), ENERGY_BIDS, partial=True)
        stored = fallback.enter(party=data["party"], table=table, how=data["how"], by=request.actor, at=request.at)
        messages.success(request, stored.summary)
        for warning in stored.warnings:
            messages.warning(request, describe(warning))
        return stored.url

    return form_page(
        request,
        _with_providers(request, bound(request, BidsForm)),
        act,
        title=_("Enter mFRR-D energy bids for a provider"),
        intro=_(
            "They are checked like any bid, but a new one is taken after the gate too (Art. 83(2)(a)). "
            "A bid that is binding already cannot be changed."
        ),
        submit=_("Enter the bids"),
        back=reverse("mfrr-d-desk"),
    )


class ConfirmForm(forms.Form):
    party: forms.Field = forms.ModelChoiceField(None, label=_("Provider"))
    day = DayField(label=_("Delivery day"))
    how = how_field()


@allow(OPERATORS, agents=[Right.ANSWER])
def confirm(request: Request) -> HttpResponse:
    return service_page(
        request,
        _with_providers(request, bound(request, ConfirmForm, initial={"day": day_of(request.at)})),
        fallback.confirm,
        reverse("mfrr-d-desk"),
        title=_("Confirm a provider's bids"),
        intro=_("Records that the provider stands by its mFRR-D energy bids for the day (Art. 83(2)(a))."),
        submit=_("Confirm the bids"),
        done=_("The bids are confirmed, and the provider is told."),
    )


class VolumeForm(GroupForm, ClassForm):
    field_order = ["group", "direction", "mw", "price", "telephoned_at", "activation_time", "how", "background"]

    group = group_field()
    direction = direction_field()
    mw = NumberField(label=_("MW"), decimal_places=1, min_value=0, max_value=99_999)
    price = NumberField(label=_("Price, EUR/MWh"), decimal_places=2, help_text=_("As agreed with the provider."))
    telephoned_at = InstantField(label=_("Ordered by telephone at"))
    activation_time = forms.IntegerField(
        label=_("Activation time, minutes"), min_value=1, max_value=60, initial=DEFAULT_MFRR_D.newest // MINUTE
    )
    how = ReasonField(
        label=_("Who took the order, and why no bid was used"), help_text=_("The provider and the regulator read it.")
    )
    background = ReasonField(label=_("Background"))


@allow(OPERATORS, agents=[Right.ANSWER])
def order_volume(request: Request) -> HttpResponse:
    return service_page(
        request,
        bound(request, VolumeForm, initial={"telephoned_at": request.at}),
        fallback.order_volume,
        reverse("mfrr-d-desk"),
        title=_("Record a volume ordered without a bid"),
        intro=_(
            "It runs from the activation time to the end of the next quarter, and is settled like a bid at this "
            "price (Art. 83(2)(c), 85)."
        ),
        submit=_("Record the order"),
        done=_("The order is recorded, and the provider is told."),
    )
