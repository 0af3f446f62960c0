"""What the terms leave to invoicing practice."""

from decimal import Decimal

from django.utils.translation import gettext_noop

from portal.models import Role
from portal.options import Option

UNCONFIRMED = gettext_noop("The default is not confirmed against eSett's rules.")

VAT = Option("invoice.vat", gettext_noop("VAT on invoices"), Decimal(25), Role.SETTLEMENT, "%", note=UNCONFIRMED)
REVERSE_CHARGE = Option(
    "invoice.reverse_charge",
    gettext_noop("Reverse charge for foreign parties"),
    True,
    Role.SETTLEMENT,
    note=UNCONFIRMED,
)
NOK_PER_EUR = Option(
    "invoice.nok_per_eur",
    gettext_noop("Exchange rate for stating VAT in NOK"),
    Decimal("11.5"),
    Role.SETTLEMENT,
    gettext_noop("NOK per EUR"),
    note=gettext_noop("The default is made up, and only a sandbox uses it. Real invoices wait until a rate is saved."),
)
_DAYS = gettext_noop("working days after the invoice")
DEBIT_DAYS = Option("invoice.debit_days", gettext_noop("A party pays"), 2, Role.SETTLEMENT, _DAYS)
CREDIT_DAYS = Option(
    "invoice.credit_days", gettext_noop("A party is paid"), 3, Role.SETTLEMENT, _DAYS, note=UNCONFIRMED
)
