"""The deadlines of 4.5 and 6.1, and the time in which reports are stamped (4.1)."""

from datetime import date, datetime, time, timedelta
from functools import cache

from markets.rules.charges import Kind
from portal.rules.editions import Edition, Figure
from portal.rules.markettime import DAY, STANDARD, add_months, legal
from portal.rules.refusals import gettext_noop
from portal.rules.tsos import section

RESULT, INVOICING = section("4.5"), section("6.1")
# What the provider invoices. Energy and imbalances go to eSett (6.2).
INVOICED = (Kind.CAPACITY, Kind.BUY_BACK, Kind.REPAYMENT)

OBJECTION = Figure(
    "fcr.objection",
    gettext_noop("Last time for objecting to a day's result"),
    time(12),
    gettext_noop("on the next working day"),
    RESULT,
)
PAYMENT = Figure(
    "fcr.payment",
    gettext_noop("An FCR invoice is paid"),
    timedelta(days=15),
    gettext_noop("after it is issued"),
    INVOICING,
)


def stamp(instant: datetime) -> str:
    """Swedish standard time, all year: 2026-07-01T23:00+01:00."""
    return instant.astimezone(STANDARD).isoformat(timespec="minutes")


@cache
def _days_off(year: int) -> frozenset[date]:
    """The terms do not define a working day. The three eves count as days off, which favours the provider."""
    import holidays  # slow to import

    midsummer_eve = date(year, 6, 19) + (4 - date(year, 6, 19).weekday()) % 7 * DAY
    return frozenset(
        {*holidays.country_holidays("SE", years=year), midsummer_eve, date(year, 12, 24), date(year, 12, 31)}
    )


def objection_deadline(day: date, terms: Edition) -> datetime:
    day += DAY
    while day.weekday() > 4 or day in _days_off(day.year):
        day += DAY
    return legal(day, terms[OBJECTION])


def invoice_by(month: date) -> date:
    """A month after the delivery month has ended."""
    return add_months(month, 2) - DAY


def choose_by(year: int) -> date:
    return date(year - 1, 12, 1)
