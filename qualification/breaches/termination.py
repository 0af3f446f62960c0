"""The TSO ends a balance agreement (Art. 103(3)), and the party's metering points then need another BRP (Art. 88)."""

from datetime import date, datetime

from django.db import transaction
from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.history import audit, changes
from portal.messaging import notices
from portal.models import Organisation
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused
from qualification import register
from qualification.breaches.models import Termination
from qualification.breaches.rules import BRP_ENDING
from qualification.breaches.services import announce, take_up
from qualification.models import GroupPeriod, valid_on
from qualification.resources.queries import points_of_brp

ENDED = audit.Event("balance-agreement.ended", gettext_noop("The balance agreement is ended from %(day)s: %(reason)s"))
NEEDS_BRP = gettext_noop("%(brp)s is not a BRP from %(day)s. Your metering points and groups with it need another")


def groups_of_brp(brp: Organisation, day: date) -> QuerySet[GroupPeriod]:
    return GroupPeriod.objects.filter(valid_on(day), brp=brp).select_related("group", "party").order_by("group__code")


@transaction.atomic
def terminate(*, party: Organisation, day: date, reason: str, by: Actor, at: datetime) -> None:
    """`day` is the first without the agreement. An end that lies ahead can be brought forward."""
    take_up(party, by)
    if day < day_of(at):
        raise Refused(Refusal(gettext_noop("The day must be today or later"), article=BRP_ENDING, column="day"))
    if not party.is_brp(day):
        message = gettext_noop("%(party)s has no balance agreement on %(day)s")
        raise Refused(Refusal(message, {"party": party.name, "day": day}, BRP_ENDING, column="day"))
    party.brp_until = day
    party.save(update_fields=["brp_until"])
    ended = Termination.objects.create(party=party, day=day, reason=reason, at=at)
    changes.touch([day], gettext_noop("A balance agreement was ended"), at=at)
    announce(ENDED, {"day": day, "reason": reason}, party=party, subject=ended, article=BRP_ENDING, by=by, at=at)
    left = Q(pk__in=points_of_brp(party, day).values("party")) | Q(pk__in=groups_of_brp(party, day).values("party"))
    for provider in Organisation.objects.filter(left).order_by("pk"):
        register.narrowed(provider, day, at)
        data = {"brp": party.name, "day": day}
        notices.notify(
            provider, NEEDS_BRP, data, kind=notices.Kind.BRP, at=at, url=reverse("without-brp"), article="88(1)"
        )
