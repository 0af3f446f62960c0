from typing import Any

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.models import Organisation
from portal.rules.tsos import NORWAY
from portal.web.forms import DayField, InstantField, NumberField, ReasonField, ReasonForm
from qualification.breaches.rules import MARKETS, ReserveMarket
from qualification.models import StationGroup
from qualification.names import GroupField

BALANCE = "balance"


class MarketField(forms.ChoiceField):
    """Gives a `ReserveMarket`, or None for the balance agreement."""

    def __init__(self, *, balance: bool = False) -> None:
        super().__init__(label=_("Concerns") if balance else _("Market"))
        self.balance = balance

    def offer(self, country: str) -> None:
        choices = [("", ""), *((one.key, _(one.name)) for one in MARKETS if one.country == country)]
        if self.balance and country == NORWAY:
            choices.append((BALANCE, _("The balance agreement")))
        self.choices = choices

    def clean(self, value: Any) -> ReserveMarket | None:
        return {one.key: one for one in MARKETS}.get(super().clean(value))


class WarningForm(forms.Form):
    market = MarketField(balance=True)
    reason = ReasonField(label=_("The breach"), help_text=_("What is wrong, and what would put it right."))
    deadline = InstantField(label=_("Deadline"))


class AnswerForm(forms.Form):
    text = ReasonField(label=_("Your answer"), help_text=_("What you have done, or why you disagree."))


class ExclusionForm(ReasonForm):
    market = MarketField()
    also_capacity = forms.BooleanField(
        label=_("With mFRR energy: also exclude from mFRR capacity"),
        required=False,
        help_text=_(
            "A capacity bidder must meet the terms of the activation market (Art. 32(1)(b)). Otherwise it can go on "
            "winning capacity that it cannot cover."
        ),
    )
    end_obligations = forms.BooleanField(
        label=_("Also end the obligations already awarded"),
        required=False,
        help_text=_("For a capacity market. Hours that have not begun are then neither owed nor paid, for good."),
    )
    field_order = ["market", "also_capacity"]


class ClaimForm(ReasonForm):
    market = MarketField()
    first_day = DayField(label=_("First delivery day"))
    last_day = DayField(label=_("Last delivery day"))
    amount = NumberField(
        label=_("Amount, EUR"),
        decimal_places=2,
        required=False,
        help_text=_("Leave it empty to claim all that was paid in this market for these days."),
    )
    field_order = ["market", "first_day", "last_day", "amount"]


class TerminationForm(ReasonForm):
    day = DayField(label=_("First day without the agreement"), help_text=_("Today counts from last midnight."))
    field_order = ["day"]


class ConditionForm(forms.Form):
    description = ReasonField(label=_("What may affect delivery"), help_text=_("Name the products and the MW."))
    start = InstantField(label=_("From"))
    end = InstantField(label=_("Until"), required=False, help_text=_("Leave it empty if you do not know."))

    def __init__(self, *args: Any, party: Organisation, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        groups = StationGroup.objects.filter(party=party)
        self.fields["group"] = GroupField(groups, to_field_name=None, required=False, empty_label=gettext("All groups"))
        self.order_fields(["group"])
