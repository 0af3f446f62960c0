"""The pages that submit and decide many prequalifications at once."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.urls import reverse
from django.utils.html import format_html_join
from django.utils.translation import gettext_lazy as _
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Request, allow
from portal.background.views import in_background, is_large
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal, Refused
from portal.text.figures import with_figures
from portal.text.wording import describe, sentence
from portal.web.forms import DayField, ReasonField, words
from portal.web.pages import Action, bound, form_page
from qualification.cases.models import WITH_STAFF, State
from qualification.cases.services import CASEWORKERS
from qualification.prequalification import bulk, requirements
from qualification.prequalification.kind import met_field
from qualification.prequalification.models import Prequalification, Requirements
from qualification.prequalification.rules.standards import STANDARDS
from qualification.prequalification.views.cases import product_field
from qualification.resources.models import RegulatingObject

AT_A_TIME = 500
SHOWN_STOPS = 10


class ManyFiles(forms.FileInput):
    allow_multiple_selected = True


class LogsField(forms.FileField):
    widget = ManyFiles

    def clean(self, data: Any, initial: Any = None) -> list[tuple[str, bytes]]:
        clean_one = super().clean
        return [(file.name, file.read()) for upload in data or () if (file := clean_one(upload))]


class SubmitForm(forms.Form):
    direction = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    file = LogsField(
        label=_("Test logs"),
        required=False,
        help_text=_(
            "Up to 100 files, each named after its object, or a table whose column object names them. "
            "Only the objects that have a log are submitted."
        ),
    )
    plants = forms.TypedChoiceField(
        label=_("Without logs, submit"),
        choices=[("", _("Every flexibility group that needs it")), ("yes", _("Every other object that needs it"))],
        coerce=bool,
        empty_value=False,  # type: ignore[arg-type]
        required=False,
        help_text=_("They can then be approved provisionally."),
    )
    description = ReasonField(
        label=_("Description"), required=False, help_text=_("The equipment, and anything else that staff should know.")
    )


def _further() -> list[Requirements]:
    return list(filter(None, map(requirements.in_force, STANDARDS)))


@allow(TRADERS)
@in_background(_("Reading the logs"), when=is_large)
def submit(request: Request) -> HttpResponse:
    groups = RegulatingObject.objects.filter(flexible=True).exists()
    form = bound(request, SubmitForm, initial={"product": Product.MFRR, "plants": "" if groups else "yes"})
    form.fields["product"] = product_field(request.actor.party, flexible=False)
    form.order_fields(["product"])
    if further := _further():
        texts = format_html_join(" ", "<strong>{}</strong>: {}<br>", ((one.product, one.text) for one in further))
        label = _("The objects meet the product's further requirements")
        form.fields["confirmed"] = forms.BooleanField(label=label, required=False, help_text=texts)
        shown = ",".join(str(one.pk) for one in further)
        form.fields["seen"] = forms.CharField(widget=forms.HiddenInput, initial=shown, required=False)

    def act(data: dict[str, Any]) -> str:
        seen = data.pop("seen", "").split(",") if data.pop("confirmed", False) else []
        confirmed = next((one.pk for one in further if one.product == data["product"] and str(one.pk) in seen), None)
        given = {name: data[name] for name in ("product", "direction", "plants", "description")}
        count = bulk.submit(**given, files=data["file"], confirmed=confirmed, by=request.actor, at=request.at)
        messages.success(request, _("Prequalifications submitted: %(count)s.") % {"count": count})
        return reverse("prequalifications")

    return form_page(
        request,
        form,
        act,
        title=_("Submit prequalifications in bulk"),
        intro=with_figures(
            _("Each object asks for all that it can regulate, and a flexibility group for up to {flexibility.most} MW.")
        ),
        submit=_("Submit"),
        back=reverse("objects"),
        template="qualification/submit_bulk.html",
        context={"actions": [Action(_("Example log, CSV"), reverse("example-log"))]},
    )


class DecisionForm(forms.Form):
    decision = forms.ChoiceField(
        label=_("Decision"),
        choices=[
            (State.APPROVED, _("Approve")),
            (State.RETURNED, _("Return for correction")),
            (State.REFUSED, _("Refuse")),
        ],
    )
    provisional_until = DayField(
        label=_("Provisional until"), required=False, help_text=_("For the objects that have no test log.")
    )
    reasons = ReasonField(label=_("Reasons"), required=False)


@allow(CASEWORKERS)
def decide(request: Request) -> HttpResponse:
    waiting = Prequalification.objects.select_related("party").order_by("due", "pk")

    seen = dict(pair.partition(":")[::2] for pair in request.POST.getlist("case")[:AT_A_TIME])
    versions = {int(pk): int(n) for pk, n in seen.items() if pk.isdecimal() and n.isdecimal() and len(pk + n) < 18}

    def act(data: dict[str, Any]) -> str:
        chosen = [(case, versions[case.pk]) for case in waiting.filter(pk__in=versions).exclude(received_at=None)]
        if not chosen:
            raise Refused(Refusal(gettext_noop("Tick the cases to decide")))
        outcome = bulk.decide(chosen=chosen, **data, by=request.actor, at=request.at)
        for state, count in outcome.moved.items():
            messages.success(request, sentence(bulk.TOLD[state], {"count": count}))
        if outcome.stopped:
            messages.warning(request, _("Stopped, and left as they were: %(count)s") % {"count": len(outcome.stopped)})
        for case, refusals in outcome.stopped[:SHOWN_STOPS]:
            messages.error(request, f"{case.subject}: {'; '.join(map(describe, refusals))}")
        return reverse("prequalify-approve")

    form = bound(request, DecisionForm)
    if _further():
        form.fields["requirements_met"] = met_field()
    open_cases = waiting.filter(state__in=WITH_STAFF)
    return form_page(
        request,
        form,
        act,
        title=_("Decide prequalifications in bulk"),
        intro=_("Each is approved for what its log supports, in the order shown, as far as the volume caps allow."),
        submit=_("Decide the ticked cases"),
        template="qualification/decide_bulk.html",
        context={
            "cases": open_cases.defer("test")[:AT_A_TIME],
            "count": open_cases.count(),
            "ticked": versions if form.is_bound else None,
            "actions": [
                Action(_("Volume caps"), reverse("caps")),
                Action(_("Assign station groups"), reverse("assignments")),
            ],
        },
    )
