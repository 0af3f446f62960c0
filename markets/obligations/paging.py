"""Staff's lists of what is held. A national day is too much to work out for each page, so they go hour by hour."""

from collections.abc import Callable
from datetime import date
from typing import Any

from markets.obligations.models import Obligation
from portal.access import Actor
from portal.api.days import Parts
from portal.rules.markettime import HOUR, Period, day_period, hours


def by_hour(day: date, reader: Actor, rows_in: Callable[[Period], list[Any]]) -> Parts | list[Any]:
    """For `page_by_day`. The rows must be in order of their hour."""
    if not reader.is_staff or not Obligation.objects.filter(day=day).exists():
        return rows_in(day_period(day))
    starts = hours(day)
    return Parts(range(len(starts)), lambda n: rows_in(Period(starts[n], starts[n] + HOUR)))
