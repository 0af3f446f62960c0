"""What the terms leave to invoicing practice."""

from datetime import date, datetime
from decimal import Decimal

from django.db.models import Max
from django.utils.translation import gettext_noop

from portal.access import Actor
from portal.calendar.options import Option
from portal.models import Role
from portal.rules.markettime import DAY
from portal.rules.refusals import Refusal, Refused
from settlement.invoices.models import Invoice


def _after_the_last_invoice(valid_from: date, by: Actor, at: datetime) -> None:
    """An invoice keeps the rate and the due date of the day on which it was issued."""
    last = Invoice.objects.filter(seller=by.party).aggregate(last=Max("issued_on"))["last"]
    if last and valid_from <= last:
        message = gettext_noop(
            "Invoices were issued on %(day)s, so this can hold from %(earliest)s at the earliest. "
            "To mend one of them, credit it then"
        )
        raise Refused(Refusal(message, {"day": last, "earliest": last + DAY}, column="valid_from"))


NOK_PER_EUR = Option(
    "invoice.nok_per_eur",
    gettext_noop("Exchange rate for stating VAT in NOK"),
    Decimal("11.5"),
    Role.SETTLEMENT,
    gettext_noop("NOK per EUR"),
    note=gettext_noop("The default is made up, and only a sandbox uses it. Real invoices wait until a rate is saved."),
    in_lines=False,
    follow=_after_the_last_invoice,
)
_DAYS = gettext_noop("payment days after the invoice")
DEBIT_DAYS = Option(
    "invoice.debit_days",
    gettext_noop("A party pays"),
    2,
    Role.SETTLEMENT,
    _DAYS,
    in_lines=False,
    follow=_after_the_last_invoice,
)
CREDIT_DAYS = Option(
    "invoice.credit_days",
    gettext_noop("A party is paid"),
    3,
    Role.SETTLEMENT,
    _DAYS,
    in_lines=False,
    follow=_after_the_last_invoice,
)
