"""The currency in which a provider invoices (6.1)."""

from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext_noop

from markets.obligations.models import Obligation
from portal.access import Actor
from portal.history import audit
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import day_of
from portal.rules.refusals import Refusal, Refused
from settlement.sweden.models import CurrencyChoice
from settlement.sweden.rules import INVOICING, choose_by

CHOSEN = audit.Event("fcr.currency.chosen", gettext_noop("%(party)s invoices FCR in %(currency)s from %(year)s"))


def first_open_year(party: Organisation, today: date) -> int:
    """The deadline is for a change, so a provider that has sold nothing yet may still choose for this year."""
    if not Obligation.objects.filter(party=party).exists():
        return today.year
    return today.year + (1 if today <= choose_by(today.year + 1) else 2)


@transaction.atomic
def choose(*, year: int, currency: str, by: Actor, at: datetime) -> None:
    by.require({Role.ADMIN})
    by.party.lock()
    if year < first_open_year(by.party, day_of(at)):
        message = gettext_noop("The currency for %(year)s had to be chosen by %(day)s")
        raise Refused(Refusal(message, {"year": year, "day": choose_by(year)}, INVOICING, column="year"))
    choice = CurrencyChoice.objects.create(party=by.party, year=year, currency=currency, at=at)
    data = {"party": by.party.name, "currency": currency, "year": year}
    CHOSEN.record(by=by, at=at, subject=choice, data=data)
    assert by.party.tso is not None
    notices.notify(
        by.party.tso,
        CHOSEN.message,
        data,
        kind=notices.Kind.DETAILS,
        at=at,
        article=INVOICING,
        mail_to={Role.SETTLEMENT},
    )
