"""The figures of the requirement. The terms leave them to eSett's agreement."""

from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_noop

from portal.calendar.options import Option
from portal.models import Role
from settlement.collateral.rules import Levels

UNCONFIRMED = gettext_noop("The default is not confirmed against eSett's rules.")


def _option(name: str, label: str, default: int, unit: str, note: str = UNCONFIRMED) -> tuple[str, Option[Decimal]]:
    return name, Option(
        f"collateral.{name}", label, Decimal(default), Role.SETTLEMENT, unit, "89(1)(g)", note, in_lines=False
    )


_OPTIONS = [
    _option("weeks", gettext_noop("Collateral: invoiced amounts covered"), 3, gettext_noop("weeks")),
    _option("days", gettext_noop("Collateral: turnover covered"), 3, gettext_noop("days"), note=""),
    _option("days_above", gettext_noop("Collateral: turnover covered above the first tier"), 1, gettext_noop("days")),
    _option("first_tier_mwh", gettext_noop("Collateral: first tier of weekly turnover"), 80_000, "MWh"),
    _option("second_tier_mwh", gettext_noop("Collateral: weekly turnover above which none counts"), 400_000, "MWh"),
    _option("floor", gettext_noop("Collateral: least requirement"), 40_000, "EUR"),
]


def levels_on(day: date) -> Levels:
    return Levels(**{name: option.on(day) for name, option in _OPTIONS})
