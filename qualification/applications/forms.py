from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.models import Organisation
from portal.rules.tsos import NORWAY
from portal.text.figures import with_figures
from portal.web.forms import DayField, ReasonField
from qualification.resources.forms import BrpField


class CompanyForm(forms.Form):
    name = forms.CharField(label=_("Company name"), max_length=120)
    country = forms.ChoiceField(
        label=_("Registered in"),
        choices=[("NO", _("Norway")), ("SE", _("Sweden")), ("FI", _("Finland")), ("DK", _("Denmark"))],
    )
    number = forms.CharField(label=_("Organisation number"), max_length=20, help_text=_("Such as 112 233 458."))
    code = forms.CharField(
        label=_("Party code"),
        max_length=24,
        help_text=_("Your GLN of 13 digits, such as 7080000000012, or your EIC of 16 characters."),
    )
    address = forms.CharField(label=_("Address"), max_length=200)
    tso = forms.ModelChoiceField(
        Organisation.objects.filter(tso=None, country=NORWAY).order_by("pk"), label=_("TSO"), empty_label=None
    )

    def clean_name(self) -> str:
        return " ".join(self.cleaned_data["name"].split())


class BspForm(forms.Form):
    aggregates = forms.BooleanField(label=_("We will aggregate several small resources"), required=False)
    grid_terms = forms.BooleanField(
        label=_("Some of our objects have a reduced tariff for flexible consumption, or a conditional connection"),
        required=False,
    )

    def __init__(self, *args: Any, brps: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        label = _("Who is balance responsible for your objects?")
        self.fields["brp"] = BrpField(brps, label=label, required=False, empty_label=_("We are, ourselves"))
        self.order_fields(["brp"])


class BrpForm(forms.Form):
    collateral_on = DayField(label=_("Collateral was posted on"))
    starts_on = DayField(
        label=_("We want to start on"),
        help_text=with_figures(_("At least {application.collateral} later (Art. 89(1)(g)).")),
    )


class AnswerForm(forms.Form):
    note = ReasonField(label=_("Note"), required=False)
    remove = forms.IntegerField(required=False, min_value=1, max_value=2**62)


class ReviewForm(forms.Form):
    key = forms.CharField(required=False)
    verdict = forms.ChoiceField(choices=[("accept", "accept"), ("return", "return")])
    comment = ReasonField(label=_("Comment"), required=False)
    version = forms.IntegerField()
