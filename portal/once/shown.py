"""A form carries the values that it began with, so that it never overwrites a change that its user has not seen."""

from collections.abc import Iterator
from typing import Any, cast

from django import forms
from django.core.signing import BadSignature, Signer
from django.utils.translation import gettext

FIELD = "once-shown"


def _fields(form: forms.BaseForm) -> Iterator[forms.BoundField]:
    """Without instants, which mostly begin at the clock's time."""
    return (one for one in form.visible_fields() if not isinstance(one.field, forms.DateTimeField | forms.FileField))


def _values(field: forms.BoundField) -> list[str]:
    value = field.field.prepare_value(field.initial)
    many = value if isinstance(value, list | tuple | set | frozenset) else [value]
    return sorted(
        str(one).replace(",", ".") if _is_number(field) else str(one) for one in many if one not in (None, "")
    )


def _is_number(field: forms.BoundField) -> bool:
    """Its decimal mark follows the language, which another tab may have switched."""
    return isinstance(field.field, forms.DecimalField)


def _in_words(field: forms.BoundField, values: list[str]) -> str:
    labels = {str(value): str(label) for value, label in getattr(field.field, "choices", ())}
    if isinstance(field.field, forms.BooleanField):
        labels = {"True": gettext("yes"), "False": gettext("no")}
    return ", ".join(labels.get(value, value) for value in values) or "–"


def guard(form: forms.BaseForm) -> None:
    """Says at each field what has changed. The form then carries the present values, so sending it again passes."""
    signer, present = Signer(salt=FIELD), {field.name: _values(field) for field in _fields(form)}
    cast(Any, form).values_shown = signer.sign_object(present, compress=True)
    try:
        before = signer.unsign_object(form.data.get(FIELD, ""))
    except BadSignature:
        return
    for field in _fields(form):
        if (was := before.get(field.name)) is not None and was != (now := present[field.name]):
            message = gettext(
                "This changed from “%(was)s” to “%(now)s” after you opened the page. Check it, and send again."
            )
            form.add_error(field.name, message % {"was": _in_words(field, was), "now": _in_words(field, now)})
