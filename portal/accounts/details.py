"""An organisation's name and contact. Its code and number are what it was qualified under, so they stay."""

import re
from datetime import datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from portal.access import ADMINS, Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.refusals import Refusal, Refused

CHANGED = audit.Event("organisation.changed", gettext_noop("%(was)s now has the name and address %(now)s"))
CONTACT = audit.Event(
    "organisation.contact", gettext_noop("%(party)s has changed its telephone number or e-mail address")
)
_PHONE = re.compile(r"\+?(?:[ ()-]*[0-9]){5,15}")


def phone_number(text: str) -> str:
    if text and not _PHONE.fullmatch(text):
        message = gettext_noop("“%(value)s” is not one telephone number, such as +47 22 00 00 00")
        raise Refused(Refusal(message, {"value": text}, column="phone"))
    return text


@transaction.atomic
def change(*, name: str, address: str, phone: str, email: str, by: Actor, at: datetime) -> None:
    by.require(ADMINS)
    party, contact = by.party, {"phone": phone_number(phone), "email": email.lower()}
    own = Organisation.objects.filter(pk=party.pk)
    if own.exclude(name=name, address=address).update(name=name, address=address):
        data = {"was": party.name, "now": ", ".join(filter(None, [name, address]))}
        CHANGED.record(by=by, at=at, subject=party, data=data)
        if party.tso:
            notices.notify(
                party.tso,
                CHANGED.message,
                data,
                kind=notices.Kind.DETAILS,
                at=at,
                mail_to={Role.QUALIFICATION, Role.SETTLEMENT},
            )
    if own.exclude(**contact).update(**contact):
        CONTACT.record(by=by, at=at, subject=party, data={"party": name})
        if party.tso:
            notices.notify(
                party.tso, CONTACT.message, {"party": name}, kind=notices.Kind.DETAILS, at=at, mail_to={Role.MARKET}
            )
