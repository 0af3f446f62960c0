"""The gates and limits of FCR trading (sections 3 and 4.2). Deadlines are in legal time (4.1)."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, Period, legal
from portal.rules.numbers import cents
from portal.rules.products import Fcr
from portal.rules.refusals import gettext_noop
from portal.rules.tsos import section

BIDDING, GATES, RANKING, BUY_BACK, PLANS = map(section, ("3.2", "3.2.1", "3.2.2", "3.4", "4.2.1"))
EUR, SEK = CURRENCIES = ("EUR", "SEK")
# As the ledger and the reports name it.
DIRECTIONS: dict[str, str] = {Fcr.N: gettext_noop("both"), Fcr.D_UP: "up", Fcr.D_DOWN: "down"}

STEP = Figure("fcr.step", gettext_noop("Smallest FCR bid, and step"), Decimal("0.1"), "MW", BIDDING)
OPENS = Figure(
    "fcr.opens", gettext_noop("FCR bidding opens, at midnight"), 7 * DAY, gettext_noop("before the delivery day"), GATES
)
PLAN_DUE = Figure(
    "fcr.plan_due", gettext_noop("FCR plans are due"), time(16), gettext_noop("the day before delivery"), PLANS
)
PLAN_GATE = Figure(
    "fcr.plan_gate", gettext_noop("An FCR plan binds"), timedelta(minutes=45), gettext_noop("before the hour"), PLANS
)


@dataclass(frozen=True)
class Stage:
    """One of a delivery day's two auctions."""

    ahead: timedelta
    gate: Figure[time]
    block_hours: Figure[int]

    def window(self, day: date, terms: Edition) -> Period:
        return Period(legal(day - terms[OPENS]), legal(day - self.ahead, terms[self.gate]))


def _stage(days: int, gate: int, block_hours: int, when: str) -> Stage:
    return Stage(
        days * DAY,
        Figure(f"fcr.D-{days}.gate", gettext_noop("The gate closes"), time(gate), when, GATES),
        Figure(f"fcr.D-{days}.block", gettext_noop("Longest block"), block_hours, "h", BIDDING),
    )


FIRST, SECOND = "D-2", "D-1"
STAGES = {
    FIRST: _stage(2, 15, 6, gettext_noop("two days before delivery")),
    SECOND: _stage(1, 18, 3, gettext_noop("the day before delivery")),
}


def plan_gate(hour: datetime, terms: Edition) -> datetime:
    return hour - terms[PLAN_GATE]


def in_euros(price: Decimal, currency: str, sek_per_eur: Decimal | None) -> Decimal:
    if currency == EUR:
        return price
    assert sek_per_eur is not None
    return cents(price / sek_per_eur)
