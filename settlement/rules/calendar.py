"""The days and deadlines of Art. 101."""

from datetime import date, datetime, time, timedelta
from functools import cache

from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, Week, legal
from portal.rules.refusals import gettext_noop

ADJUSTMENT_DEADLINE = Figure(
    "settlement.adjustment_deadline",
    gettext_noop("Last time for disputing an imbalance adjustment"),
    time(14),
    gettext_noop("on the Monday after the week"),
    "101(3)",
)


@cache
def _holidays(year: int) -> frozenset[date]:
    import holidays  # slow to import, and needed once a week

    return frozenset(holidays.country_holidays("NO", years=year))


def working_day(day: date, later: int = 0) -> date:
    """The first Norwegian working day from `day` on, or the one that many working days after it."""
    while day.weekday() > 4 or day in _holidays(day.year):
        day += DAY
    for _ in range(later):
        day = working_day(day + DAY)
    return day


def invoice_day(week: Week, final_after: timedelta) -> date:
    """The first working day of the week after the one in which the last day's updates end (Art. 101(2))."""
    return working_day((Week.of(week.sunday + final_after) + 1).monday)


def error_deadline(invoiced_on: date) -> datetime:
    """The end of the invoice's week."""
    return legal((Week.of(invoiced_on) + 1).monday)


def adjustment_deadline(day: date, terms: Edition) -> datetime:
    return legal((Week.of(day) + 1).monday, terms[ADJUSTMENT_DEADLINE])
