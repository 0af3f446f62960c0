"""The requirement: invoiced amounts not yet paid, plus some days of turnover at the imbalance price."""

from dataclasses import dataclass
from decimal import Decimal

from portal.reading import Column, Layout, choice, day, number, text
from portal.reading.limits import HEAVY_ROWS
from portal.rules.numbers import ZERO, cents
from portal.rules.refusals import gettext_noop
from qualification.onboarding.rules.tables import PARTY

LAYOUT = Layout(
    "collateral",
    [
        PARTY,
        Column("reference", text(80), label=gettext_noop("Tells a party's deposits and guarantees apart")),
        Column("form", choice(("cash", "guarantee")), label=gettext_noop("cash or guarantee")),
        Column("amount", number(2, 0), aliases=("beløp",), label=gettext_noop("In EUR")),
        Column("last_day", day(), False, label=gettext_noop("The last day of a guarantee that expires")),
    ],
    key=("party", "reference"),
    limit=HEAVY_ROWS,
    examples=({"party": "7080000000012", "reference": "G-2025-17", "form": "guarantee", "amount": "250000"},),
)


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
