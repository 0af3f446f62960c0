from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.activation.models import Order
from markets.obligations.models import Obligation
from portal.access import Actor
from portal.history import audit
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused

SETTERS = frozenset({Role.MARKET, Role.STAFF_ADMIN})
SET = audit.Event("tso.first_day", gettext_noop("Set the first day of delivery to %(day)s"))


def has_begun() -> bool:
    """Whether anything has been bought from the parties in scope."""
    return Obligation.objects.exists() or Order.objects.exists()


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
