"""An organisation's name and address. Its code and number are what it was qualified under, so they stay."""

from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from portal import audit, notices
from portal.access import ADMINS, Actor
from portal.models import Organisation, Role

CHANGED = audit.Event("organisation.changed", gettext_noop("%(was)s now has the name and address %(now)s"))


@transaction.atomic
def change(*, name: str, address: str, by: Actor, at: datetime) -> None:
    by.require(ADMINS)
    party = by.party
    if Organisation.objects.filter(pk=party.pk).exclude(name=name, address=address).update(name=name, address=address):
        data = {"was": party.name, "now": ", ".join(filter(None, [name, address]))}
        CHANGED.record(by=by, at=at, subject=party, data=data)
        if party.tso:
            notices.notify(party.tso, CHANGED.message, data, at=at, mail_to={Role.QUALIFICATION, Role.SETTLEMENT})
