"""The fields that the markets' forms share."""

from decimal import Decimal
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from portal.rules.markettime import Period
from portal.rules.products import Direction
from portal.rules.zones import ZONES
from portal.web.forms import NumberField, QuarterField, ReasonField, choices, words
from qualification.models import StationGroup
from qualification.names import GroupField

MOST = 100_000


def mw_field(label: Any, least: int = 1, **more: Any) -> NumberField:
    return NumberField(label=label, min_value=Decimal(least), max_value=MOST, decimal_places=0, **more)


def price_field(label: Any, least: int = 0, **more: Any) -> NumberField:
    return NumberField(label=label, min_value=Decimal(least), max_value=MOST, decimal_places=2, **more)


def direction_field(*, both: bool = False, initial: str = Direction.UP) -> forms.ChoiceField:
    options = [*words(Direction), *([("", _("both"))] if both else [])]
    return forms.ChoiceField(label=_("Direction"), choices=options, required=not both, initial=initial)


def zone_field(label: Any, **more: Any) -> forms.ChoiceField:
    return forms.ChoiceField(label=label, choices=choices(ZONES), **more)


def table_field(label: Any, **more: Any) -> forms.CharField:
    widget = forms.Textarea(attrs={"rows": 5, "class": "font-monospace", "wrap": "off"})
    return forms.CharField(label=label, required=False, strip=False, widget=widget, **more)


def groups() -> QuerySet[StationGroup]:
    return StationGroup.objects.select_related("party")


def group_field() -> forms.Field:
    return GroupField(empty_label=None)


class GroupsField(forms.ModelMultipleChoiceField):
    widget = forms.SelectMultiple(attrs={"size": 8})

    def __init__(self, **more: Any) -> None:
        more.setdefault("help_text", _("Hold Ctrl to choose several."))
        super().__init__(None, label=_("Station groups"), to_field_name="code", **more)

    def label_from_instance(self, group: StationGroup) -> str:
        return f"{group.code} {group.name}, {group.party}"


class GroupForm(forms.Form):
    """Its station groups are those in the request's scope."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in {"group", "groups"} & set(self.fields):
            self.fields[name].queryset = groups()  # type: ignore[attr-defined]


class PeriodForm(GroupForm):
    """The clean data has a `period` in place of the start and end."""

    start = QuarterField(label=_("From"))
    end = QuarterField(label=_("Until"))

    def clean(self) -> dict[str, Any]:
        data = self.cleaned_data
        if data.get("start") and data.get("end"):
            data["period"] = Period(data.pop("start"), data.pop("end"))
        return data


def public_reason() -> ReasonField:
    return ReasonField(label=_("Reason"), help_text=_("It is public, and sent to every participant."))


class PublicReasonForm(forms.Form):
    reason = public_reason()
