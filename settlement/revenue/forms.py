"""The choice of days, party, group, product and kind that revenue and its lines share."""

from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import Request
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Fcr, Product
from portal.rules.tsos import NORWAY
from portal.web.forms import words
from portal.web.ranges import RangeForm
from qualification.names import group_choices
from settlement.models import KINDS
from settlement.revenue.queries import NO_GROUP, conditions

USUAL_DAYS = 7
ALL = ("", _("All"))


class RevenueForm(RangeForm):
    party = forms.ChoiceField(label=_("Party"), required=False)
    station_group = forms.ChoiceField(label=_("Station group"), required=False)
    product = forms.ChoiceField(label=_("Product"), required=False)
    kind = forms.ChoiceField(label=_("Kind"), choices=[ALL, *KINDS.items()], required=False)

    def __init__(self, request: Request) -> None:
        super().__init__(request, Days.ending(day_of(request.at) - DAY, USUAL_DAYS))
        self.parties = list(request.actor.participants())
        fields: dict[str, Any] = self.fields
        fields["party"].choices = [ALL, *((party.code, party.name) for party in self.parties)]
        fields["station_group"].choices = [ALL, *group_choices(), (NO_GROUP, gettext("No single group"))]
        fields["product"].choices = [
            ALL,
            *words(Product if request.actor.country == NORWAY else Fcr),
            (NO_GROUP, gettext("No product")),
        ]
        if not request.actor.is_staff:
            fields["party"].widget = forms.HiddenInput()

    @property
    def party_ids(self) -> list[int]:
        return [party.pk for party in self.parties if self.cleaned_data["party"] in ("", party.code)]

    @property
    def wanted(self) -> dict[str, Any]:
        return conditions(self.cleaned_data) | {"party__in": self.party_ids}
