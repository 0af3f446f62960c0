"""Agents: a provider has another party bid, or answer activations, for it (Art. 60, 76)."""

from collections.abc import Collection
from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop
from django_scopes import scopes_disabled

from portal.access import TRADERS, Actor, as_agent
from portal.accounts.models import Mandate, Right
from portal.accounts.people import revoke_stranded_tokens
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role, User
from portal.rules.refusals import Refusal, Refused

__all__ = ["Right", "acting_for", "appoint", "end", "require_right"]

ARTICLE = "60"
NO_MANDATE = {
    Right.BID: gettext_noop("%(agent)s has not been named to bid for %(party)s"),
    Right.ANSWER: gettext_noop("%(agent)s has not been named to answer activations for %(party)s"),
}
NAMED = {
    Right.BID: audit.Event("agent.bid.named", gettext_noop("%(party)s named %(agent)s to bid for it")),
    Right.ANSWER: audit.Event(
        "agent.answer.named", gettext_noop("%(party)s named %(agent)s to answer activations for it")
    ),
}
ENDED = {
    Right.BID: audit.Event("agent.bid.ended", gettext_noop("%(agent)s no longer bids for %(party)s")),
    Right.ANSWER: audit.Event(
        "agent.answer.ended", gettext_noop("%(agent)s no longer answers activations for %(party)s")
    ),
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
    # An actor that is already one provider's agent, as a token made for that provider is, reaches no other.
    for agent in [] if actor.agent else as_agent(actor.user, [actor.party]):
        if agent.party.code == party_code and right in agent.rights:
            return agent
    # The same answer whether or not there is such a party.
    employer = actor.agent or actor.party
    raise Refused(Refusal(NO_MANDATE[right], {"agent": employer.name, "party": party_code}, ARTICLE))


@transaction.atomic
def appoint(*, code: str, rights: Collection[Right], by: Actor, at: datetime) -> None:
    by.require({Role.ADMIN})
    by.party.lock()
    if by.party.bsp_since is None:
        raise Refused(Refusal(gettext_noop("Only a balancing service provider can name an agent"), article="60(1)"))
    agent = Organisation.objects.filter(code=code, tso=by.party.tso).exclude(pk=by.party.pk).first()
    if agent is None:
        message = gettext_noop("No other party has the code %(code)s. The agent must first register its company here")
        raise Refused(Refusal(message, {"code": code}, column="code"))
    held = Mandate.objects.filter(party=by.party, agent=agent, ended_at=None).values_list("right", flat=True)
    new = [right for right in Right if right in rights and right not in held]
    if not new:
        raise Refused(Refusal(gettext_noop("Choose a right that the agent does not have yet"), column="rights"))
    for right in new:
        _announce(NAMED[right], Mandate.objects.create(party=by.party, agent=agent, right=right, since=at), by, at)


@transaction.atomic
@scopes_disabled()  # the agent may end it too
def end(*, mandate: Mandate, by: Actor, at: datetime) -> None:
    by.require({Role.ADMIN} if by.party in (mandate.party, mandate.agent) else ())
    if not Mandate.objects.filter(pk=mandate.pk, ended_at=None).update(ended_at=at):
        raise Refused(Refusal(gettext_noop("This mandate has been ended already")))
    _announce(ENDED[Right(mandate.right)], mandate, by, at)
    revoke_stranded_tokens(User.objects.filter(memberships__party=mandate.agent).distinct(), by=by, at=at)


def _announce(event: audit.Event, mandate: Mandate, by: Actor, at: datetime) -> None:
    """The TSO must know who has which role at all times."""
    names = {"party": mandate.party.name, "agent": mandate.agent.name}
    event.record(by=by, at=at, party=mandate.party, subject=mandate, data=names)
    for party in (mandate.party, mandate.agent, mandate.party.tso):
        if party and party != by.party:
            notices.notify(
                party, event.message, names, kind=notices.Kind.AGENT, at=at, url=reverse("agents"), article="60(4)"
            )
