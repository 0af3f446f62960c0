"""Staff's dated settings."""

from decimal import Decimal
from typing import Any

from django import forms
from django.http import Http404, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from portal.access import STAFF, Reach, Request, allow
from portal.calendar import options
from portal.models import OptionValue
from portal.rules.markettime import day_of
from portal.rules.tsos import BOTH
from portal.templatetags.portal import num
from portal.web.forms import DayField, NumberField
from portal.web.pages import bound, form_page


def shown(value: Decimal | int) -> str:
    if isinstance(value, bool):
        return gettext("yes") if value else gettext("no")
    return num(value)


@allow(STAFF, countries=BOTH)
def option_list(request: Request) -> HttpResponse:
    rows = [
        {"option": option, "value": shown(option.on(day_of(request.at))), "mine": request.actor.has({option.role})}
        for _key, option in sorted(options.OPTIONS.items())
        if option.country == request.actor.country
    ]
    return render(request, "portal/options.html", {"title": _("Settings"), "rows": rows})


class OptionForm(forms.Form):
    def __init__(self, *args: Any, option: options.Option[Any], **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        label = gettext(option.label) + (f" ({gettext(option.unit)})" if option.unit else "")
        if isinstance(option.default, bool):
            self.fields["value"] = forms.BooleanField(label=label, required=False)
        elif isinstance(option.default, int):
            self.fields["value"] = forms.IntegerField(label=label, min_value=0, max_value=10**9)
        else:
            self.fields["value"] = NumberField(label=label, min_value=0, max_digits=15, decimal_places=6)
        self.fields["valid_from"] = DayField(label=_("From delivery day"))


def _reach(key: str) -> Reach:
    return Reach([options.OPTIONS[key].country] if key in options.OPTIONS else BOTH)


@allow(STAFF, reach=_reach)
def option_change(request: Request, key: str) -> HttpResponse:
    if (option := options.OPTIONS.get(key)) is None:
        raise Http404
    request.actor.require({option.role})
    today = day_of(request.at)

    def act(data: dict[str, Any]) -> str:
        options.change(option=option, **data, by=request.actor, at=request.at)
        return reverse("options")

    return form_page(
        request,
        bound(request, OptionForm, option=option, initial={"value": option.on(today), "valid_from": today}),
        act,
        title=gettext(option.label),
        intro=gettext(option.note) if option.note else "",
        submit=_("Save"),
        done=_("The new value is saved. Earlier days keep theirs."),
        back=reverse("options"),
        template="portal/option.html",
        context={"values": OptionValue.objects.filter(key=key).order_by("-valid_from", "-pk")},
    )
