from decimal import Decimal
from typing import Any

from django import forms
from django.utils.functional import lazy
from django.utils.translation import gettext_lazy as _

from portal.calendar import clock
from portal.rules.markettime import day_of
from portal.text.wording import describe
from portal.web.forms import NumberField, ReasonField, choices, words
from qualification.units.kind import tenths_field
from qualification.units.rules import conditions
from qualification.units.rules.terms import PRODUCTS, SIDES, ZONES


def _power(label: Any, **kwargs: Any) -> NumberField:
    return NumberField(label=label, decimal_places=3, min_value=Decimal("0.001"), max_value=10_000, **kwargs)


def _minutes(label: Any, help_text: Any = "") -> forms.IntegerField:
    widget = forms.NumberInput(attrs={"class": "short"})
    return forms.IntegerField(
        label=label, help_text=help_text, required=False, min_value=0, max_value=100_000, widget=widget
    )


class ProviderForm(forms.Form):
    name = forms.CharField(label=_("Company name"), max_length=120)
    code = forms.CharField(label=_("Party code"), max_length=30, help_text=_("A GLN or an EIC."))
    number = forms.CharField(label=_("Swedish organisation number"), max_length=20, required=False)
    address = forms.CharField(label=_("Address"), max_length=200, required=False)
    email = forms.EmailField(label=_("Its first admin's e-mail"), max_length=254)


class UnitForm(forms.Form):
    code = forms.RegexField(
        r"^\w[-\w.]*\Z",
        label=_("Id"),
        max_length=60,
        help_text=_("What your real-time reports call it: letters, digits, hyphens and full stops."),
    )
    name = forms.CharField(label=_("Name"), max_length=120)
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    side = forms.ChoiceField(label=_("Side"), choices=words(SIDES), help_text=_("A battery is production."))
    rated_mw = _power(_("Rated power, MW"))
    largest_mw = _power(_("For a group: the rated power of its largest unit, MW"), required=False)


class StepTestForm(forms.Form):
    product = forms.ChoiceField(label=_("Product"), choices=words(PRODUCTS))
    asked_mw = tenths_field(_("Volume, MW"))
    min_mw = tenths_field(
        _("Lowest volume, MW"),
        required=False,
        help_text=_("Leave it empty if the unit can give any part. For a fixed capacity, repeat the volume."),
    )
    file = forms.FileField(
        label=_("Log of the step test"),
        required=False,
        help_text=_("CSV or XLSX with the columns time, hz and power (MW), and a sample each second."),
    )
    power_accuracy = NumberField(label=_("Accuracy of power, ± %"), decimal_places=2, min_value=0, max_value=100)
    frequency_accuracy = NumberField(
        label=_("Accuracy of frequency, ± mHz"), decimal_places=1, min_value=0, max_value=1000
    )
    fine_logging = forms.BooleanField(
        label=_("The logging is fine enough"),
        help_text=lazy(lambda: describe(conditions.fine_logging(clock.terms_for(day_of(clock.now())))), str)(),
        required=False,
    )
    endurance_min = _minutes(
        _("Endurance at full activation, minutes"), _("Leave it empty if the energy reserve is no limit.")
    )
    recovery_min = _minutes(_("Time to restore that reserve, minutes"))
    measured_in = forms.ChoiceField(
        label=_("Control"),
        required=False,
        choices=lambda: [
            ("", _("Local")),
            *((zone, _("Central, from the frequency in %(zone)s") % {"zone": zone}) for zone in ZONES),
        ],
    )
    stepwise = forms.BooleanField(label=_("It regulates in steps, not continuously"), required=False)
    description = ReasonField(
        label=_("Description"),
        required=False,
        help_text=_("The method of control and of the reference value, and any exemption that you ask for."),
    )
    own_method = ReasonField(
        label=_("Your own method for available capacity"),
        required=False,
        help_text=_("Describe it if it is more precise than equations 1 to 6 (FCR terms 4.3.2)."),
    )


class ChangeForm(forms.Form):
    what = ReasonField(label=_("What has changed"))
