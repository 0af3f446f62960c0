"""Staff claim repayment, and withdraw a claim."""

from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext

from portal.access import Request, allow
from portal.templatetags.portal import eur
from portal.web.forms import ReasonForm
from portal.web.pages import bound
from qualification.breaches.forms import ClaimForm
from qualification.breaches.models import Claim
from qualification.breaches.services import CLAIMERS
from qualification.breaches.views.decisions import decide
from qualification.breaches.views.parties import party_or_404
from settlement.claims import services


@allow(CLAIMERS)
def claim(request: Request, pk: int) -> HttpResponse:
    party = party_or_404(request, pk)
    return decide(
        request,
        party,
        bound(request, ClaimForm),
        lambda data: services.claim(party=party, **data),
        verb=gettext("Claim repayment"),
        intro=gettext(
            "For a material or repeated breach. The claim is a line of today's settlement, in this week's report."
        ),
        done=gettext("The claim is made, and the party has been told."),
    )


@allow(CLAIMERS)
def withdraw(request: Request, pk: int) -> HttpResponse:
    made = get_object_or_404(Claim, pk=pk)
    return decide(
        request,
        made.party,
        bound(request, ReasonForm),
        lambda data: services.withdraw(made=made, **data),
        verb=gettext("Withdraw the claim"),
        intro=gettext("The claim's line stays, and EUR %(amount)s is credited in today's settlement.")
        % {"amount": eur(made.amount)},
        done=gettext("The claim is withdrawn."),
    )
