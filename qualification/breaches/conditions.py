"""A provider tells the TSO at once of anything that may affect its delivery (Art. 16)."""

from datetime import datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from portal.access import TRADERS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.rules.markettime import label
from portal.rules.refusals import Refusal, Refused
from portal.rules.tsos import cite
from qualification.breaches.models import Condition
from qualification.breaches.services import DECIDERS, require_provider, take_up
from qualification.models import StationGroup

REPORTED = audit.Event("condition.reported", gettext_noop("%(party)s reports, from %(start)s: %(description)s"))
ACKNOWLEDGED = audit.Event("condition.acknowledged", gettext_noop("The TSO acknowledged the report of %(at)s"))


def article(by: Actor) -> str:
    return cite(by.country, "16", "3.3.1")


@transaction.atomic
def report(
    *, group: StationGroup | None, start: datetime, end: datetime | None, description: str, by: Actor, at: datetime
) -> Condition:
    """It informs, and changes no bid or obligation."""
    by.require(TRADERS)
    require_provider(by.party)
    assert by.party.tso is not None and (group is None or group.party_id == by.party.pk)
    if end is not None and end <= start:
        raise Refused(Refusal(gettext_noop("The end must be after the start"), column="end"))
    made = Condition.objects.create(party=by.party, group=group, start=start, end=end, description=description, at=at)
    data = {"party": by.party.name, "start": label(start), "description": description}
    REPORTED.record(by=by, at=at, subject=made, data=data)
    url = reverse("conditions")
    notices.notify(
        by.party.tso,
        REPORTED.message,
        data,
        kind=notices.Kind.CONDITION,
        at=at,
        url=url,
        article=article(by),
        mail_to=DECIDERS,
    )
    return made


@transaction.atomic
def acknowledge(*, condition: Condition, by: Actor, at: datetime) -> None:
    take_up(condition.party, by)
    if not Condition.objects.filter(pk=condition.pk, acknowledged_at=None).update(acknowledged_at=at):
        raise Refused(Refusal(gettext_noop("This report has been acknowledged already")))
    data = {"at": label(condition.at)}
    ACKNOWLEDGED.record(by=by, at=at, party=condition.party, subject=condition, data=data)
    notices.notify(
        condition.party,
        ACKNOWLEDGED.message,
        data,
        kind=notices.Kind.CONDITION,
        at=at,
        url=reverse("conditions"),
        article=article(by),
    )
