"""The requirement: invoiced amounts not yet paid, plus some days of turnover at the imbalance price."""

from dataclasses import dataclass
from decimal import Decimal

from portal.rules.numbers import ZERO, cents


@dataclass(frozen=True)
class Levels:
    weeks: Decimal  # of invoiced amounts
    days: Decimal  # of turnover, up to the first tier
    days_above: Decimal  # of turnover, from there to the second tier
    first_tier_mwh: Decimal
    second_tier_mwh: Decimal
    floor: Decimal


@dataclass(frozen=True)
class Risk:
    fees: Decimal  # S1, EUR a week
    imbalances: Decimal  # S2, EUR a week
    consumption_mwh: Decimal  # V1, over seven days
    sales_mwh: Decimal  # V2, over seven days
    price: Decimal  # P


def invoiced_part(risk: Risk, levels: Levels) -> Decimal:
    return cents(levels.weeks * (risk.fees + risk.imbalances))


def turnover_part(risk: Risk, levels: Levels) -> Decimal:
    """A negative mean price lowers nothing."""
    volume = max(ZERO, risk.consumption_mwh + risk.sales_mwh)
    below = min(volume, levels.first_tier_mwh)
    above = max(ZERO, min(volume, levels.second_tier_mwh) - below)
    return cents((levels.days * below + levels.days_above * above) * max(ZERO, risk.price) / 7)


def required(risk: Risk, levels: Levels) -> Decimal:
    return max(cents(levels.floor), invoiced_part(risk, levels) + turnover_part(risk, levels))
