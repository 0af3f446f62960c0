"""Form fields that forgive, and the renderer that draws every form alike."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from django import forms
from django.forms.renderers import TemplatesSetting
from django.utils.translation import gettext, gettext_lazy

from portal.reading import parse_number
from portal.rules.markettime import QUARTER, YEARS, floor
from portal.rules.numbers import plain
from portal.rules.refusals import Refusal, Refused
from portal.text.wording import describe, editable


class StyledField(forms.BoundField):
    def build_widget_attrs(self, attrs: dict[str, Any], widget: Any = None) -> dict[str, Any]:
        attrs = super().build_widget_attrs(attrs, widget)
        widget = widget or self.field.widget
        if isinstance(widget, forms.RadioSelect):  # groups of check boxes too
            return attrs
        style = "form-select" if isinstance(widget, forms.Select) else "form-control"
        style = "form-check-input" if isinstance(widget, forms.CheckboxInput) else style
        return {**attrs, "class": f"{style} {widget.attrs.get('class', '')}".strip()}


class Renderer(TemplatesSetting):
    form_template_name = "portal/form.html"
    field_template_name = "portal/field.html"
    bound_field_class = StyledField


class NumberField(forms.DecimalField):
    """Takes `1 234,5` as well as `1234.5`."""

    widget = forms.TextInput(attrs={"inputmode": "decimal", "class": "short"})

    def __init__(self, *, max_digits: int = 12, **kwargs: Any) -> None:
        super().__init__(max_digits=max_digits, **kwargs)

    def to_python(self, value: Any) -> Any:
        if value is None or not str(value).strip():
            return None
        try:
            return Decimal(plain(value if isinstance(value, Decimal) else parse_number(str(value))))
        except Refused as refused:
            raise forms.ValidationError([describe(refusal) for refusal in refused.refusals]) from None

    def prepare_value(self, value: Any) -> Any:
        return editable(plain(value)) if isinstance(value, Decimal) else value


def _check_year(value: date | None) -> None:
    if value is not None and value.year not in YEARS:
        message = gettext("Enter a year from %(first)s to %(last)s.")
        raise forms.ValidationError(message % {"first": YEARS[0], "last": YEARS[-1]})


class DayField(forms.DateField):
    widget = forms.DateInput(format="%Y-%m-%d", attrs={"type": "date", "class": "short"})
    input_formats = ["%Y-%m-%d", "%d.%m.%Y"]
    default_validators = [_check_year]


class InstantField(forms.DateTimeField):
    """Legal time, or with an offset. Gives UTC."""

    widget = forms.DateTimeInput(format="%Y-%m-%dT%H:%M", attrs={"type": "datetime-local", "class": "short"})

    def to_python(self, value: Any) -> datetime | None:
        instant = super().to_python(value)
        _check_year(instant)
        return instant.astimezone(UTC) if instant else None


class QuarterField(InstantField):
    def validate(self, value: datetime | None) -> None:
        super().validate(value)
        if value is not None and floor(value, QUARTER) != value:
            raise forms.ValidationError(gettext("Enter a time on a whole quarter of an hour."))


class ReasonField(forms.CharField):
    widget = forms.Textarea(attrs={"rows": 3})

    def __init__(self, *, max_length: int = 2000, **kwargs: Any) -> None:
        super().__init__(max_length=max_length, **kwargs)


def choices(values: Iterable[object]) -> list[tuple[str, str]]:
    return [(str(value), str(value)) for value in values]


def words(values: Iterable[object]) -> list[tuple[str, Any]]:
    """Choices that are the market's own words, such as directions, and not codes or names."""
    return [(str(value), gettext_lazy(str(value))) for value in values]


def add_refusals(form: forms.BaseForm, refusals: Iterable[Refusal]) -> None:
    """Puts each refusal at the field that its `column` names, or at the top."""
    for refusal in refusals:
        form.add_error(refusal.column if refusal.column in form.fields else None, describe(refusal))


class ReasonForm(forms.Form):
    reason = ReasonField(
        label=gettext_lazy("Reason"), help_text=gettext_lazy("Both the party and the TSO can read it.")
    )
