"""Staff write the evaluation for the regulator, and see when it is due."""

from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.disturbance.delivery import evaluation
from markets.disturbance.models import Evaluation
from markets.staff import OPERATORS
from portal.access import Request, allow
from portal.accounts.models import Right
from portal.rules.markettime import day_of
from portal.web.forms import DayField, ReasonField
from portal.web.pages import Action, bound, download, service_page
from qualification.cases.views import time_left


def _text(name: str) -> ReasonField:
    widget = forms.Textarea(attrs={"rows": 8})
    return ReasonField(label=evaluation.TEXTS[name], required=False, max_length=50_000, widget=widget)


class EvaluationForm(forms.Form):
    since = DayField(label=_("The markets' first day"), help_text=_("The period and the deadline count from it."))
    use = _text("use")
    design = _text("design")
    effect = _text("effect")
    sent_on = DayField(label=_("Sent to the regulator on"), required=False, help_text=_("The portal does not send it."))


def _dates(request: Request, found: Evaluation) -> dict[str, Any]:
    due = evaluation.deadline(found.since)
    left = time_left(due, day_of(request.at))
    return {"evaluation": found, "last_day": evaluation.last_day(found.since), "due": due, "left": left}


@allow(OPERATORS, agents=[Right.ANSWER])
def page(request: Request) -> HttpResponse:
    found = evaluation.current()
    actions = [Action(_("Download the PDF"), reverse("mfrr-d-evaluation-pdf"))]
    return service_page(
        request,
        bound(request, EvaluationForm, initial=vars(found) if found else None),
        evaluation.save,
        request.path,
        title=_("Evaluation of the markets for mFRR-D"),
        intro=_("The PDF holds the text that you have saved, and each month's figures from the portal."),
        submit=_("Save"),
        done=_("Saved."),
        back=reverse("mfrr-d-log"),
        template="markets/disturbance/evaluation.html",
        context=_dates(request, found) | {"actions": actions} if found else {},
    )


@allow(OPERATORS, agents=[Right.ANSWER])
def pdf(request: Request) -> HttpResponseBase:
    if (found := evaluation.current()) is None:
        raise Http404
    return download(evaluation.pdf(found, request.actor.party, request.at), "mfrr-d-evaluation.pdf")


def panel(request: Request) -> dict[str, Any] | None:
    found = evaluation.current()
    if found is None or found.sent_on or day_of(request.at) <= evaluation.last_day(found.since):
        return None
    return _dates(request, found)
