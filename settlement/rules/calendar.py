"""The days and deadlines of Art. 101."""

from datetime import date, datetime, time, timedelta
from functools import cache

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, Week, legal
from portal.rules.refusals import gettext_noop
from portal.rules.tsos import NORWAY

ADJUSTMENT_DEADLINE = Figure(
    "settlement.adjustment_deadline",
    gettext_noop("Last time for disputing an imbalance adjustment"),
    time(14),
    gettext_noop("on the Monday after the week"),
    "101(3)",
)
DENIAL_DEADLINE = time(12)
NO_PAYMENTS = {(12, 24), (12, 31), (1, 6)}  # month and day; eSett pays on none of these, besides the holidays


@cache
def _holidays(year: int, country: str) -> frozenset[date]:
    import holidays  # slow to import, and needed once a week

    return frozenset(holidays.country_holidays(country, years=year))


def working_day(day: date, country: str = NORWAY) -> date:
    """The first from `day` on."""
    while day.weekday() > 4 or day in _holidays(day.year, country):
        day += DAY
    return day


def payment_day(day: date, later: int) -> date:
    """That many payment days after `day`. With 0, the first from `day` on."""
    for step in [DAY] * later or [timedelta()]:
        day = working_day(day + step)
        while (day.month, day.day) in NO_PAYMENTS:
            day = working_day(day + DAY)
    return day


def denial_deadline(day: date, country: str) -> datetime:
    """For a trade that only the other party reports. `day` is that of delivery, or of the report if that is later."""
    return legal(working_day(day + DAY, country), DENIAL_DEADLINE)


def invoice_day(week: Week, final_after: timedelta) -> date:
    """The first working day of the week after the one in which the last day's updates end (Art. 101(2))."""
    return working_day((Week.of(week.sunday + final_after) + 1).monday)


def error_deadline(invoiced_on: date) -> datetime:
    """The end of the invoice's week."""
    return legal((Week.of(invoiced_on) + 1).monday)


def adjustment_deadline(day: date, terms: Edition) -> datetime:
    return legal((Week.of(day) + 1).monday, terms[ADJUSTMENT_DEADLINE])
