"""What the terms leave to invoicing practice."""

from decimal import Decimal

from django.utils.translation import gettext_noop

from portal.calendar.options import Option
from portal.models import Role

UNCONFIRMED = gettext_noop("The default is not confirmed against eSett's rules.")

NOK_PER_EUR = Option(
    "invoice.nok_per_eur",
    gettext_noop("Exchange rate for stating VAT in NOK"),
    Decimal("11.5"),
    Role.SETTLEMENT,
    gettext_noop("NOK per EUR"),
    note=gettext_noop("The default is made up, and only a sandbox uses it. Real invoices wait until a rate is saved."),
    in_lines=False,
)
_DAYS = gettext_noop("payment days after the invoice")
DEBIT_DAYS = Option("invoice.debit_days", gettext_noop("A party pays"), 2, Role.SETTLEMENT, _DAYS, in_lines=False)
CREDIT_DAYS = Option("invoice.credit_days", gettext_noop("A party is paid"), 3, Role.SETTLEMENT, _DAYS, in_lines=False)
