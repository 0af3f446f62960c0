"""One form for each decision."""

from collections.abc import Callable
from datetime import time
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext

from portal.access import TRADERS, Request, allow
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of, legal
from portal.rules.tsos import BOTH, NORWAY
from portal.web.forms import ReasonForm
from portal.web.pages import bound, form_page
from qualification.breaches import exclusion, termination, warning
from qualification.breaches.forms import AnswerForm, ExclusionForm, MarketField, TerminationForm, WarningForm
from qualification.breaches.models import BreachWarning
from qualification.breaches.services import DECIDERS, page_of
from qualification.breaches.views.parties import concerns, party_or_404
from qualification.models import Exclusion
from qualification.resources.queries import points_of_brp

Data = dict[str, Any]


def decide(
    request: Request,
    party: Organisation,
    form: forms.Form,
    service: Callable[[Data], object],
    *,
    verb: str,
    intro: str,
    done: str,
    onward: str = "",
) -> HttpResponse:
    """`service` gets the form's data with `by` and `at`."""

    if isinstance(market := form.fields.get("market"), MarketField):
        market.offer(request.actor.country)

    def act(data: Data) -> str:
        service(data | {"by": request.actor, "at": request.at})
        return onward or page_of(party)

    title = f"{verb}: {party}"
    return form_page(request, form, act, title=title, submit=verb, intro=intro, done=done, back=page_of(party))


@allow(DECIDERS, countries=BOTH)
def warn(request: Request, pk: int) -> HttpResponse:
    party = party_or_404(request, pk)
    return decide(
        request,
        party,
        bound(request, WarningForm, initial={"deadline": legal(day_of(request.at) + 14 * DAY, time(12))}),
        lambda data: warning.issue(party=party, **data),
        verb=gettext("Give a warning"),
        intro=gettext("The party is told now. If the warning is still open at the deadline, you are both reminded."),
        done=gettext("The party has been warned."),
    )


@allow(TRADERS, countries=BOTH)
def answer(request: Request, pk: int) -> HttpResponse:
    given = get_object_or_404(BreachWarning, pk=pk)
    return decide(
        request,
        given.party,
        bound(request, AnswerForm),
        lambda data: warning.answer(warning=given, **data),
        verb=gettext("Answer the warning"),
        intro=given.reason,
        done=gettext("The TSO has your answer."),
    )


@allow(DECIDERS, countries=BOTH)
def close(request: Request, pk: int) -> HttpResponse:
    given = get_object_or_404(BreachWarning, pk=pk)
    return decide(
        request,
        given.party,
        bound(request, ReasonForm),
        lambda data: warning.close(warning=given, outcome=data.pop("reason"), **data),
        verb=gettext("Close the warning"),
        intro=given.reason,
        done=gettext("The warning is closed, and stays on the record."),
    )


@allow(DECIDERS, countries=BOTH)
def exclude(request: Request, pk: int) -> HttpResponse:
    party, form = party_or_404(request, pk), bound(request, ExclusionForm)
    if request.actor.country != NORWAY:
        del form.fields["also_capacity"]

    def service(data: Data) -> None:
        act = exclusion.exclude_from_both if data.pop("also_capacity", False) else exclusion.exclude
        act(party=party, end_awarded=data.pop("end_obligations"), **data)

    return decide(
        request,
        party,
        form,
        service,
        verb=gettext("Exclude"),
        intro=gettext(
            "For a material or repeated breach. New bids are refused at once, and those not cleared are removed."
        ),
        done=gettext("The party is excluded, and has been told."),
    )


@allow(DECIDERS, countries=BOTH)
def end_obligations(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Exclusion, pk=pk)
    intro = gettext("%(market)s: hours that have not begun are then neither owed nor paid. This cannot be undone.")
    return decide(
        request,
        made.party,
        bound(request, forms.Form),
        lambda data: exclusion.end_obligations(exclusion=made, **data),
        verb=gettext("End the obligations"),
        intro=intro % {"market": concerns(made)},
        done=gettext("The party has no coming obligations in this market."),
    )


@allow(DECIDERS, countries=BOTH)
def reinstate(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Exclusion, pk=pk)
    intro = gettext("%(market)s: the party can bid again at once. Removed bids and ended obligations do not come back.")
    return decide(
        request,
        made.party,
        bound(request, ReasonForm),
        lambda data: exclusion.reinstate(exclusion=made, **data),
        verb=gettext("Reinstate"),
        intro=intro % {"market": concerns(made)},
        done=gettext("The party is reinstated, and has been told."),
    )


@allow(DECIDERS)
def terminate(request: Request, pk: int) -> HttpResponse:
    party, tomorrow = party_or_404(request, pk), day_of(request.at) + DAY
    counts = {
        "points": points_of_brp(party, tomorrow).count(),
        "groups": termination.groups_of_brp(party, tomorrow).count(),
    }
    intro = gettext(
        "For a material or repeated breach (Art. 103(3)). The providers whose BRP it is are told. "
        "Metering points that it leaves without a BRP: %(points)s. Station groups: %(groups)s."
    )
    return decide(
        request,
        party,
        bound(request, TerminationForm, initial={"day": tomorrow}),
        lambda data: termination.terminate(party=party, **data),
        verb=gettext("End the balance agreement"),
        intro=intro % counts,
        done=gettext("The balance agreement is ended."),
        onward=reverse("party-points", args=[party.pk]),
    )
