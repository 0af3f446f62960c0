"""Who runs Norway's markets, and whom they concern."""

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from portal.access import Actor, Request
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


def concerns(request: Request) -> bool:
    return request.actor.is_staff or request.actor.party.bsp_since is not None
