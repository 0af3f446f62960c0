"""One form for each decision."""

from collections.abc import Callable
from datetime import time
from typing import Any

from django import forms
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.access import TRADERS, Request, allow
from portal.models import Organisation
from portal.pages import bound, form_page
from portal.rules.markettime import DAY, day_of, legal
from portal.rules.tsos import NORWAY
from portal.templatetags.portal import eur
from qualification.breaches import exclusion, repayment, termination, warning
from qualification.breaches.deciding import DECIDERS, page_of
from qualification.breaches.forms import (
    AnswerForm,
    ClaimForm,
    ExclusionForm,
    MarketField,
    ReasonForm,
    TerminationForm,
    WarningForm,
)
from qualification.breaches.models import BreachWarning, Claim
from qualification.breaches.views.parties import concerns, party_or_404
from qualification.models import Exclusion
from qualification.resources.queries import points_of_brp

Data = dict[str, Any]


def _decide(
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


@allow(DECIDERS)
def warn(request: Request, pk: int) -> HttpResponse:
    party = party_or_404(request, pk)
    return _decide(
        request,
        party,
        bound(request, WarningForm, initial={"deadline": legal(day_of(request.at) + 14 * DAY, time(12))}),
        lambda data: warning.issue(party=party, **data),
        verb=_("Give a warning"),
        intro=_("The party is told now. If the warning is still open at the deadline, you are both reminded."),
        done=_("The party has been warned."),
    )


@allow(TRADERS)
def answer(request: Request, pk: int) -> HttpResponse:
    given = get_object_or_404(BreachWarning, pk=pk)
    return _decide(
        request,
        given.party,
        bound(request, AnswerForm),
        lambda data: warning.answer(warning=given, **data),
        verb=_("Answer the warning"),
        intro=given.reason,
        done=_("The TSO has your answer."),
    )


@allow(DECIDERS)
def close(request: Request, pk: int) -> HttpResponse:
    given = get_object_or_404(BreachWarning, pk=pk)
    return _decide(
        request,
        given.party,
        bound(request, ReasonForm),
        lambda data: warning.close(warning=given, outcome=data.pop("reason"), **data),
        verb=_("Close the warning"),
        intro=given.reason,
        done=_("The warning is closed, and stays on the record."),
    )


@allow(DECIDERS)
def exclude(request: Request, pk: int) -> HttpResponse:
    party, form = party_or_404(request, pk), bound(request, ExclusionForm)
    if request.actor.country != NORWAY:
        del form.fields["also_capacity"]

    def service(data: Data) -> None:
        act = exclusion.exclude_from_both if data.pop("also_capacity", False) else exclusion.exclude
        act(party=party, end_awarded=data.pop("end_obligations"), **data)

    return _decide(
        request,
        party,
        form,
        service,
        verb=_("Exclude"),
        intro=_("For a material or repeated breach. New bids are refused at once, and those not cleared are removed."),
        done=_("The party is excluded, and has been told."),
    )


@allow(DECIDERS)
def end_obligations(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Exclusion, pk=pk)
    intro = _("%(market)s: hours that have not begun are then neither owed nor paid. This cannot be undone.")
    return _decide(
        request,
        made.party,
        bound(request, forms.Form),
        lambda data: exclusion.end_obligations(exclusion=made, **data),
        verb=_("End the obligations"),
        intro=intro % {"market": concerns(made)},
        done=_("The party has no coming obligations in this market."),
    )


@allow(DECIDERS)
def reinstate(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Exclusion, pk=pk)
    intro = _("%(market)s: the party can bid again at once. Removed bids and ended obligations do not come back.")
    return _decide(
        request,
        made.party,
        bound(request, ReasonForm),
        lambda data: exclusion.reinstate(exclusion=made, **data),
        verb=_("Reinstate"),
        intro=intro % {"market": concerns(made)},
        done=_("The party is reinstated, and has been told."),
    )


@allow(repayment.CLAIMERS)
def claim(request: Request, pk: int) -> HttpResponse:
    party = party_or_404(request, pk)
    return _decide(
        request,
        party,
        bound(request, ClaimForm),
        lambda data: repayment.claim(party=party, **data),
        verb=_("Claim repayment"),
        intro=_("For a material or repeated breach. The claim is a line of today's settlement, in this week's report."),
        done=_("The claim is made, and the party has been told."),
    )


@allow(repayment.CLAIMERS)
def withdraw(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Claim, pk=pk)
    return _decide(
        request,
        made.party,
        bound(request, ReasonForm),
        lambda data: repayment.withdraw(made=made, **data),
        verb=_("Withdraw the claim"),
        intro=_("The claim's line stays, and EUR %(amount)s is credited in today's settlement.")
        % {"amount": eur(made.amount)},
        done=_("The claim is withdrawn."),
    )


@allow(DECIDERS)
def terminate(request: Request, pk: int) -> HttpResponse:
    party, tomorrow = party_or_404(request, pk), day_of(request.at) + DAY
    counts = {
        "points": points_of_brp(party, tomorrow).count(),
        "groups": termination.groups_of_brp(party, tomorrow).count(),
    }
    intro = _(
        "For a material or repeated breach (Art. 103(3)). The providers whose BRP it is are told. "
        "Metering points that it leaves without a BRP: %(points)s. Station groups: %(groups)s."
    )
    return _decide(
        request,
        party,
        bound(request, TerminationForm, initial={"day": tomorrow}),
        lambda data: termination.terminate(party=party, **data),
        verb=_("End the balance agreement"),
        intro=intro % counts,
        done=_("The balance agreement is ended."),
        onward=reverse("party-points", args=[party.pk]),
    )
