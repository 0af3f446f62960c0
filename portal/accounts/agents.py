"""Agents: a provider has another party bid, or answer activations, for it (Art. 60, 76)."""

from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor
from portal.accounts.models import Mandate, Right
from portal.models import Role
from portal.rules.refusals import Refusal, Refused

__all__ = ["Right", "acting_for", "require_right"]

ARTICLE = "60"
NO_MANDATE = {
    Right.BID: gettext_noop("%(agent)s has not been named to bid for %(party)s"),
    Right.ANSWER: gettext_noop("%(agent)s has not been named to answer activations for %(party)s"),
}


def require_right(actor: Actor, right: Right) -> None:
    """Passes for a provider's own traders, and for its agent's where the mandate gives this right."""
    actor.require(TRADERS)
    if actor.agent and right not in actor.rights:
        raise Refused(Refusal(NO_MANDATE[right], {"agent": actor.agent.name, "party": actor.party.name}, ARTICLE))


def acting_for(actor: Actor, party_code: str, right: Right) -> Actor:
    """The actor as it acts for the party with this code, which may be its own. Query within the result's `scope()`."""
    if party_code == actor.party.code:
        require_right(actor, right)
        return actor
    actor.require(TRADERS)
    employer = actor.agent or actor.party
    # An actor that is already one provider's agent, as a token made for that provider is, reaches no other.
    if actor.agent is None:
        with scopes_disabled():  # the mandate is the provider's row
            live = Mandate.objects.filter(agent=employer, party__code=party_code, ended_at=None)
            mandates = list(live.select_related("party"))
        rights = frozenset(Right(mandate.right) for mandate in mandates)
        if right in rights:
            return Actor(actor.user, mandates[0].party, frozenset({Role.TRADER}), employer, rights)
    # The same answer whether or not there is such a party.
    raise Refused(Refusal(NO_MANDATE[right], {"agent": employer.name, "party": party_code}, ARTICLE))
