"""Tells each provider of its daily report, and of a month that it can invoice."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext_noop

from markets.fcr.models import Auction
from portal.calendar.clock import terms_for
from portal.messaging import notices
from portal.models import Organisation, Role
from portal.rules.markettime import DAY, add_months, daily, day_of, label
from portal.rules.numbers import ZERO, money
from portal.rules.products import Fcr
from portal.rules.tsos import SWEDEN
from portal.scheduling.schedule import NotYet
from settlement import nights, runs
from settlement.models import Total, latest_run
from settlement.sweden import monthly, rules

DAILY = gettext_noop("FCR capacity on %(day)s comes to EUR %(eur)s. Any objection is due by %(deadline)s")
MONTHLY = gettext_noop("The invoice basis for %(month)s is final, at %(currency)s %(amount)s. Invoice it by %(day)s")


def plan(since: datetime, until: datetime) -> Iterator[tuple[str, datetime]]:
    return ((str(day_of(night) - DAY), night) for night in daily(runs.NIGHT, since, until) if Auction.objects.exists())


@transaction.atomic
def tell(key: str, at: datetime) -> None:
    day = date.fromisoformat(key)
    month = add_months(day, -1)
    if nights.is_being_settled(month, day):
        raise NotYet
    totals = list(Total.objects.filter(run=latest_run(day), product__in=list(Fcr)).select_related("party"))
    for party in dict.fromkeys(total.party for total in totals):
        eur = sum((one.amount for one in totals if one.party == party and one.kind in rules.INVOICED), ZERO)
        args = {"day": key, "eur": money(eur), "deadline": label(rules.objection_deadline(day, terms_for(day)))}
        notices.notify_once(
            party,
            DAILY,
            args,
            kind=notices.Kind.DAILY_REPORT,
            mail_to=(),
            at=at,
            url=f"{reverse('fcr-daily')}?day={day}",
            article=rules.RESULT,
        )
    if day_of(runs.final_at(day.replace(day=1) - DAY)) == day + DAY:
        for party in Organisation.objects.filter(tso__country=SWEDEN):
            _tell_of_month(monthly.basis(party, month), at)


def _tell_of_month(basis: monthly.Basis, at: datetime) -> None:
    if basis.rows and basis.final:
        month, amount = f"{basis.month:%Y-%m}", "–" if basis.amount is None else money(basis.amount)
        args = {"month": month, "currency": basis.currency, "amount": amount, "day": str(rules.invoice_by(basis.month))}
        url = f"{reverse('fcr-monthly')}?month={month}"
        notices.notify_once(
            basis.party,
            MONTHLY,
            args,
            kind=notices.Kind.INVOICE_BASIS,
            mail_to={Role.ADMIN},
            at=at,
            url=url,
            article=rules.INVOICING,
        )
