"""Who runs the activation market, and who may trade in it."""

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from portal.access import Actor
from portal.models import Organisation, Role

COUNTRY = "NO"
OPERATORS = frozenset({Role.MARKET})


def operators() -> QuerySet[Organisation]:
    return Organisation.objects.filter(tso=None, country=COUNTRY)


def runs_the_market(actor: Actor) -> bool:
    """A run holds every provider's bids, so another TSO's staff may not see it."""
    return actor.is_staff and actor.party.country == COUNTRY


def require_operator(actor: Actor) -> None:
    actor.require(OPERATORS)
    if not runs_the_market(actor):
        raise PermissionDenied
