"""Checks of the periods that people enter."""

from collections.abc import Iterator
from datetime import date, timedelta

from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, days, floor, label
from portal.rules.refusals import Refusal, gettext_noop

LONGEST = 366 * DAY


def check_period(period: Period) -> Iterator[Refusal]:
    if not period.start < period.end <= period.start + LONGEST:
        message = gettext_noop("The end must come after the start, by at most %(days)s days")
        yield Refusal(message, {"days": LONGEST.days}, column="end")


def check_within_day(period: Period, step: timedelta = HOUR) -> Iterator[Refusal]:
    for column, instant in (("start", period.start), ("end", period.end)):
        if floor(instant, step) != instant:
            yield Refusal(gettext_noop("This market trades whole hours"), article="10(1)", column=column)
    if not period.start < period.end or day_of(period.start) != day_of(period.end - QUARTER):
        yield Refusal(gettext_noop("The end must come after the start, within the same delivery day"), column="end")


def days_in(period: Period) -> list[date]:
    return days(day_of(period.start), day_of(period.end - QUARTER))


def span(period: Period) -> dict[str, object]:
    """For a message."""
    return {"start": label(period.start), "end": label(period.end)}
