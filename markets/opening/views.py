from typing import Any

from django import forms
from django.http import HttpResponse
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.opening import services
from portal.access import Request, allow
from portal.rules.tsos import BOTH
from portal.web.forms import DayField
from portal.web.pages import bound, form_page


@allow(services.SETTERS, countries=BOTH)
def first_day(request: Request) -> HttpResponse:
    form = bound(request, forms.Form, initial={"day": request.actor.party.first_day})
    form.fields["day"] = DayField(label=_("First day of delivery"))

    def act(data: dict[str, Any]) -> str:
        services.set_first_day(day=data["day"], by=request.actor, at=request.at)
        return reverse("moving-in")

    intro = _("No earlier day takes bids, is cleared or is settled. The day can be changed until the market has begun.")
    return form_page(
        request,
        form,
        act,
        title=_("First day of delivery"),
        intro=intro,
        submit=_("Save"),
        done=_("Saved."),
        back=reverse("moving-in"),
    )
