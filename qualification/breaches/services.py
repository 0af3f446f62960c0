"""What the services for breaches share."""

from collections.abc import Mapping
from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.db.models import Model
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.refusals import Refusal, Refused
from qualification.breaches.rules import ReserveMarket

DECIDERS = frozenset({Role.QUALIFICATION, Role.MARKET})
CLAIMERS = frozenset({Role.SETTLEMENT})


def take_up(party: Organisation, by: Actor, roles: frozenset[Role] = DECIDERS) -> None:
    """Only the party's own TSO decides, one decision at a time, and on the party as it is now."""
    by.require(roles)
    if party.tso_id != by.party.pk:
        raise PermissionDenied
    party.lock()
    party.refresh_from_db()


def require_provider(party: Organisation, market: ReserveMarket | None = None) -> None:
    if market and market.country != party.tso_country:
        message = gettext_noop("%(product)s is a market of the other TSO")
        raise Refused(Refusal(message, {"product": market.product}, column="market"))
    if party.bsp_since is None:
        message = gettext_noop("%(party)s is not a balancing service provider")
        raise Refused(Refusal(message, {"party": party.name}, "12(1)", column="party"))


def page_of(party: Organisation) -> str:
    return reverse("party", args=[party.pk])


def announce(
    event: audit.Event,
    data: Mapping[str, object],
    *,
    party: Organisation,
    subject: Model,
    article: str,
    by: Actor,
    at: datetime,
) -> None:
    """Logs a decision and tells the party, in the same words."""
    texts = {name: str(value) for name, value in data.items()}
    event.record(by=by, at=at, party=party, subject=subject, data=texts)
    notices.notify(party, event.message, texts, kind=notices.Kind.BREACH, at=at, url=page_of(party), article=article)
