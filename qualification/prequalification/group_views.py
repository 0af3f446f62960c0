"""Flexibility groups in bulk, and the public caps on their volume."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import render
from django.template.defaultfilters import linebreaksbr
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.access import TRADERS, Request, allow, public
from portal.forms import DayField, ReasonField, words
from portal.pages import Action, bound, form_page
from portal.reading import text
from portal.rules.markettime import day_of
from portal.rules.products import Direction, Product
from portal.wording import describe
from qualification.cases.models import WITH_STAFF
from qualification.cases.services import CASEWORKERS
from qualification.prequalification import caps, requirements, services
from qualification.prequalification.kind import met_field
from qualification.prequalification.models import Prequalification
from qualification.prequalification.views import product_field
from qualification.resources.forms import CellField, mw_field, zones_of
from qualification.resources.models import VolumeCap

AT_A_TIME = 500
SHOWN_STOPS = 10


class SubmitForm(forms.Form):
    direction = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    file = forms.FileField(
        label=_("Test logs"),
        required=False,
        help_text=_(
            "One table with the columns object, time, set_point and measured. Only the groups that it names are "
            "submitted. Without it, all are, and can be approved provisionally."
        ),
    )


@allow(TRADERS)
def submit(request: Request) -> HttpResponse:
    form = bound(request, SubmitForm)
    form.fields["product"] = product_field(request.actor.party, flexible=True)
    form.order_fields(["product"])
    if further := requirements.in_force(Product.MFRR):  # the one product that is open to them
        form.fields["confirmed"] = forms.BooleanField(
            label=_("The groups meet the further requirements"), required=False, help_text=linebreaksbr(further.text)
        )
        form.fields["seen"] = forms.IntegerField(widget=forms.HiddenInput, initial=further.pk, required=False)

    def act(data: dict[str, Any]) -> str:
        seen = data.pop("seen", None)
        data["confirmed"] = seen if data.get("confirmed") else None
        log = upload.read() if (upload := data.pop("file")) else b""
        count = services.submit_groups(**data, log=log, by=request.actor, at=request.at)
        messages.success(request, _("Flexibility groups submitted: %(count)s.") % {"count": count})
        return reverse("prequalifications")

    intro = _("Submits each group of 1 MW or more that has no open case and no lasting approval, for up to 5 MW.")
    title = _("Submit flexibility groups in bulk")
    return form_page(request, form, act, title=title, intro=intro, submit=_("Submit"), back=reverse("objects"))


class ApproveForm(forms.Form):
    provisional_until = DayField(
        label=_("Provisional until"), required=False, help_text=_("For the groups that have no test log.")
    )
    reasons = ReasonField(label=_("Reasons"), required=False)


@allow(CASEWORKERS)
def approve(request: Request) -> HttpResponse:
    waiting = Prequalification.objects.filter(object__flexible=True).select_related("party").order_by("due", "pk")

    def act(data: dict[str, Any]) -> str:
        seen = dict(pair.partition(":")[::2] for pair in request.POST.getlist("case")[:AT_A_TIME])
        versions = {int(pk): int(n) for pk, n in seen.items() if pk.isdecimal() and n.isdecimal() and len(pk + n) < 18}
        chosen = [(case, versions[case.pk]) for case in waiting.filter(pk__in=versions).exclude(received_at=None)]
        outcome = services.approve_groups(chosen=chosen, **data, by=request.actor, at=request.at)
        counts = {"approved": outcome.approved, "seconding": outcome.seconding, "stopped": len(outcome.stopped)}
        summary = _("Approved: %(approved)s. Sent to a second approver: %(seconding)s. Stopped: %(stopped)s.")
        messages.add_message(request, messages.WARNING if outcome.stopped else messages.SUCCESS, summary % counts)
        for case, refusals in outcome.stopped[:SHOWN_STOPS]:
            messages.error(request, f"{case.subject}: {'; '.join(map(describe, refusals))}")
        return reverse("prequalify-approve")

    form = bound(request, ApproveForm)
    if requirements.in_force(Product.MFRR):
        form.fields["requirements_met"] = met_field()
    open_cases = waiting.filter(state__in=WITH_STAFF)
    return form_page(
        request,
        form,
        act,
        title=_("Approve flexibility groups in bulk"),
        intro=_("Each is approved for what its log supports, in the order shown, as far as the volume caps allow."),
        submit=_("Approve the ticked groups"),
        template="qualification/approve_groups.html",
        context={
            "cases": open_cases.defer("test")[:AT_A_TIME],
            "count": open_cases.count(),
            "actions": [
                Action(_("Volume caps"), reverse("caps")),
                Action(_("Assign station groups"), reverse("assignments")),
            ],
        },
    )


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
