"""A TSO's first day of delivery. No earlier day takes bids, is cleared or is settled."""

from collections.abc import Callable
from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused

SETTERS = frozenset({Role.MARKET, Role.STAFF_ADMIN})
SET = audit.Event("tso.first_day", gettext_noop("Set the first day of delivery to %(day)s"))
# The markets add to this: whether anything has been bought from the parties in scope.
TRADED: list[Callable[[], bool]] = []


def first_day(country: str) -> date:
    """Where none is set, every day counts."""
    days = Organisation.objects.filter(tso=None, country=country).values_list("first_day", flat=True)
    return next(iter(days), None) or date.min


def too_early(party: Organisation, day: date) -> Refusal | None:
    """For a bid of this party's."""
    first = (party.tso or party).first_day
    if first is None or day >= first:
        return None
    return Refusal(gettext_noop("The first day of delivery in this portal is %(day)s"), {"day": first})


def has_begun() -> bool:
    return any(traded() for traded in TRADED)


@transaction.atomic
def set_first_day(*, day: date, by: Actor, at: datetime) -> None:
    by.require(SETTERS)
    by.party.lock()
    if has_begun():
        raise Refused(Refusal(gettext_noop("The market has begun, so its first day can no longer be changed")))
    if day < day_of(at):
        raise Refused(Refusal(gettext_noop("Choose today or a later day"), column="day"))
    Organisation.objects.filter(pk=by.party.pk).update(first_day=day)
    SET.record(by=by, at=at, subject=by.party, data={"day": day})
