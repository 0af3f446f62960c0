from collections.abc import Callable
from datetime import date
from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from portal.models import Organisation
from portal.reading import text
from portal.rules.refusals import Refused
from portal.rules.zones import ZONES, country
from portal.text.figures import with_figures
from portal.text.wording import describe
from portal.web.forms import DayField, NumberField, choices, words
from qualification.models import GroupKind
from qualification.resources.agreements import other_brps
from qualification.resources.rules.table import MAX_MW, POINT, TECHNOLOGIES, Entry


class BrpField(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj.name} ({obj.code})"


class CellField(forms.CharField):
    """Reads its text as the table reads that column."""

    def __init__(self, parser: Callable[[object], str], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.parser = parser

    def to_python(self, value: Any) -> str:
        try:
            return self.parser(typed) if (typed := super().to_python(value)) else ""
        except Refused as refused:
            raise forms.ValidationError([describe(refusal) for refusal in refused.refusals]) from None


def zones_of(tso: Organisation) -> list[tuple[str, str]]:
    return choices(zone for zone in ZONES if country(zone) == tso.country)


def brp_field(party: Organisation, today: date) -> BrpField:
    brps = Organisation.objects.filter(Q(pk=party.pk) | Q(pk__in=other_brps(party, today)))
    return BrpField(brps, label=_("BRP"), empty_label=None, help_text=_("Another party must confirm it in the portal."))


def mw_field(label: Any, **kwargs: Any) -> NumberField:
    return NumberField(label=label, decimal_places=3, min_value=Decimal(0), max_value=Decimal(MAX_MW), **kwargs)


class DatedForm(forms.Form):
    valid_from = DayField(label=_("From"), help_text=_("Today or later. Earlier days stay as they were."))


class ResourceForm(DatedForm):
    metering_point = CellField(POINT, label=_("Metering point"), help_text=_("18 digits, such as 707057500000000018."))
    name = CellField(text(100), label=_("Name"))
    zone = forms.ChoiceField(label=_("Zone"))
    kind = forms.ChoiceField(label=_("Kind"), choices=GroupKind.choices[:3])
    technology = forms.ChoiceField(label=_("Technology"), choices=words(TECHNOLOGIES))
    up_mw = mw_field(_("Up, MW"))
    down_mw = mw_field(_("Down, MW"))
    grid_area = CellField(text(), label=_("Grid area"), required=False)
    object = CellField(
        text(120),
        label=_("Regulating object"),
        required=False,
        help_text=with_figures(
            _(
                "Left empty, a point of {flexibility.point} MW or more is an object of its own, "
                "and a smaller one waits to be packed."
            )
        ),
    )
    flexibility_group = CellField(text(), label=_("Or flexibility group"), required=False)

    def __init__(self, *args: Any, party: Organisation, today: date, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        assert party.tso is not None
        self.fields["zone"] = forms.ChoiceField(label=_("Zone"), choices=zones_of(party.tso))
        self.fields["brp"] = brp_field(party, today)
        self.order_fields(["metering_point", "name", "zone", "kind", "technology", "brp", "up_mw", "down_mw"])
        self.fields["valid_from"] = self.fields.pop("valid_from")

    def entry(self) -> Entry:
        data = self.cleaned_data
        same = {name: data[name] for name in ("name", "zone", "kind", "technology", "up_mw", "down_mw", "grid_area")}
        group = data["flexibility_group"]
        return Entry(
            point=data["metering_point"],
            brp=data["brp"].code,
            object=group or data["object"],
            flexible=bool(group),
            **same,
        )


class PackForm(forms.Form):
    prefix = CellField(text(40), label=_("Begin the groups' names with"), initial="Flex")  # type: ignore[assignment]


class FileForm(forms.Form):
    file = forms.FileField(label=_("File"), help_text=_("CSV or XLSX, of up to 50 MB."))
