"""The dated settings of the imbalance settlement."""

from decimal import Decimal

from django.utils.translation import gettext_noop

from portal.calendar.options import Option
from portal.models import Role

FEES = "imbalance.fee."  # begins their keys


def _fee(key: str, label: str, unit: str) -> Option[Decimal]:
    note = gettext_noop("The terms give no level. At 0 nothing is charged.")
    return Option(FEES + key, label, Decimal(0), Role.SETTLEMENT, unit, "102", note)


WEEKLY_FEE = _fee("week", gettext_noop("Weekly fee for a BRP"), "EUR")
PRODUCTION_FEE = _fee("production", gettext_noop("Fee on production"), "EUR/MWh")
CONSUMPTION_FEE = _fee("consumption", gettext_noop("Fee on consumption"), "EUR/MWh")
IMBALANCE_FEE = _fee("imbalance", gettext_noop("Fee on imbalances"), "EUR/MWh")
