"""The public caps on the volume of flexibility groups."""

from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import Request, allow, public
from portal.reading import text
from portal.rules.markettime import day_of
from portal.web.forms import ReasonField
from portal.web.pages import Action, bound, form_page
from qualification.cases.services import CASEWORKERS
from qualification.prequalification import caps
from qualification.resources.forms import CellField, mw_field, zones_of
from qualification.resources.models import VolumeCap


@public
def cap_list(request: Request) -> HttpResponse:
    deciding = request.actor is not None and request.actor.has(CASEWORKERS)
    context = {
        "title": _("Volume caps for flexibility groups"),
        "intro": _("The most that may be prequalified in each direction, over all providers (Art. 8a(3))."),
        "standings": caps.standings(day_of(request.at)),
        "deciding": deciding,
        "actions": [Action(_("Publish a cap"), reverse("cap-publish"), primary=True)] if deciding else [],
    }
    return render(request, "qualification/caps.html", context)


class CapForm(forms.Form):
    part = CellField(text(), label=_("Part of the zone"), required=False, help_text=_("A name; empty for all of it."))
    grid_areas = CellField(
        text(2000), label=_("The part's grid areas"), required=False, help_text=_("With commas between.")
    )
    mw = mw_field(_("Cap, MW"), required=False, help_text=_("Leave it empty to lift the cap."))
    assessment = ReasonField(label=_("How it was arrived at"), help_text=_("This is published with the cap."))

    def clean_grid_areas(self) -> list[str]:
        return [area.strip() for area in self.cleaned_data["grid_areas"].split(",") if area.strip()]


@allow(CASEWORKERS)
def publish(request: Request) -> HttpResponse:
    present = VolumeCap.objects.filter(
        zone=request.GET.get("zone"), part=request.GET.get("part"), valid_until=None
    ).first()
    form = bound(request, CapForm, initial=present and vars(present) | {"grid_areas": ", ".join(present.grid_areas)})
    form.fields["zone"] = forms.ChoiceField(label=_("Zone"), choices=zones_of(request.actor.party))
    form.order_fields(["zone"])

    def act(data: dict[str, Any]) -> str:
        caps.publish(**data, by=request.actor, at=request.at)
        return reverse("caps")

    intro = _("It holds from today, and replaces any cap for the same zone and part. Approved volumes stand.")
    return form_page(
        request, form, act, title=_("Publish a cap"), intro=intro, submit=_("Publish"), back=reverse("caps")
    )
