"""A warning points out a breach and sets a deadline for putting it right."""

from collections.abc import Iterator
from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import day_of, label
from portal.rules.refusals import Refusal, Refused
from qualification.breaches.models import BreachWarning
from qualification.breaches.rules import BRP_WARNING, ReserveMarket
from qualification.breaches.services import DECIDERS, announce, page_of, require_provider, take_up

ISSUED = audit.Event("warning.issued", gettext_noop("Warning, to be put right by %(deadline)s: %(reason)s"))
ANSWERED = audit.Event("warning.answered", gettext_noop("%(party)s answered a warning: %(answer)s"))
CLOSED = audit.Event("warning.closed", gettext_noop("The warning of %(day)s is closed: %(outcome)s"))
PASSED = gettext_noop("The deadline of warning %(number)s to %(party)s passed at %(deadline)s, and it is still open")
IS_CLOSED = Refusal(gettext_noop("This warning has been closed already"))


@transaction.atomic
def issue(
    *, party: Organisation, market: ReserveMarket | None, reason: str, deadline: datetime, by: Actor, at: datetime
) -> BreachWarning:
    """Without a market, it concerns the balance agreement."""
    take_up(party, by)
    article = market.warning if market else BRP_WARNING
    if market:
        require_provider(party, market)
    elif not party.is_brp(day_of(at)):
        message = gettext_noop("%(party)s has no balance agreement")
        raise Refused(Refusal(message, {"party": party.name}, article, column="market"))
    if deadline <= at:
        raise Refused(Refusal(gettext_noop("The deadline must lie ahead"), article=article, column="deadline"))
    where = {"product": market.product, "market": market.market} if market else {}
    warning = BreachWarning.objects.create(
        party=party, article=article, reason=reason, deadline=deadline, at=at, **where
    )
    data = {"deadline": label(deadline), "reason": reason}
    announce(ISSUED, data, party=party, subject=warning, article=article, by=by, at=at)
    return warning


@transaction.atomic
def answer(*, warning: BreachWarning, text: str, by: Actor, at: datetime) -> None:
    by.require(TRADERS)
    if by.party != warning.party or by.party.tso is None:
        raise PermissionDenied
    if not BreachWarning.objects.filter(pk=warning.pk, closed_at=None).update(answer=text, answered_at=at):
        raise Refused(IS_CLOSED)
    data = {"party": by.party.name, "answer": text}
    ANSWERED.record(by=by, at=at, subject=warning, data=data)
    notices.notify(
        by.party.tso, ANSWERED.message, data, kind=notices.Kind.BREACH, at=at, url=page_of(by.party), mail_to=DECIDERS
    )


@transaction.atomic
def close(*, warning: BreachWarning, outcome: str, by: Actor, at: datetime) -> None:
    take_up(warning.party, by)
    if not BreachWarning.objects.filter(pk=warning.pk, closed_at=None).update(outcome=outcome, closed_at=at):
        raise Refused(IS_CLOSED)
    data = {"day": day_of(warning.at), "outcome": outcome}
    announce(CLOSED, data, party=warning.party, subject=warning, article=warning.article, by=by, at=at)


def plan_reminders(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    due = BreachWarning.objects.filter(closed_at=None, deadline__gt=since, deadline__lte=until)
    return ((str(pk), deadline) for pk, deadline in due.values_list("pk", "deadline"))


@transaction.atomic
def remind(key: str, at: datetime) -> None:
    """Nothing follows from a deadline by itself: staff judge whether the breach is material."""
    warning = BreachWarning.objects.get(pk=key)
    party = warning.party
    told = notices.of_kind(notices.Kind.WARNING_OVERDUE).filter(party=party, args__number=f"W{key}")
    if warning.closed_at or party.tso is None or told.exists():
        return
    data = {"number": f"W{key}", "party": party.name, "deadline": label(warning.deadline)}
    notices.notify(
        party, PASSED, data, kind=notices.Kind.WARNING_OVERDUE, at=at, url=page_of(party), article=warning.article
    )
    notices.notify(
        party.tso,
        PASSED,
        data,
        kind=notices.Kind.WARNING_OVERDUE,
        at=at,
        url=page_of(party),
        article=warning.article,
        mail_to=DECIDERS,
    )
