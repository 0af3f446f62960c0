"""The form of a page that shows any range of days. `portal/range_form.html` draws it."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from django import forms
from django.utils.formats import date_format
from django.utils.translation import gettext

from portal.access import Request
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of, days
from portal.web.forms import DayField

MOST_DAYS = 3660
MOST_DAYS_DRAWN = 62  # a longer range is charted by month


class RangeForm(forms.Form):
    """From the address, with `usual` and `defaults` for what that leaves out. Subclasses add filters."""

    def __init__(self, request: Request, usual: Days, **defaults: object) -> None:
        given = {name: value for name, value in request.GET.items() if value}
        super().__init__({"from": usual.first, "to": usual.last} | defaults | given)
        self.fields = {"from": DayField(label=gettext("From")), "to": DayField(label=gettext("To")), **self.fields}
        self.today = day_of(request.at)

    def clean(self) -> None:
        first, last = self.cleaned_data.get("from"), self.cleaned_data.get("to")
        if first and last and not 0 <= (last - first).days < MOST_DAYS:
            self.add_error(
                "to", gettext("The range must run forward, over at most %(days)s days.") % {"days": MOST_DAYS}
            )

    @property
    def days(self) -> Days:
        return Days(self.cleaned_data["from"], self.cleaned_data["to"])

    def shortcuts(self) -> list[tuple[str, Days, bool]]:
        yesterday, month = self.today - DAY, Days.month_of(self.today)
        named: Mapping[str, Any] = {
            gettext("7 days"): Days.ending(yesterday, 7),
            gettext("30 days"): Days.ending(yesterday, 30),
            gettext("This month"): month,
            gettext("Last month"): month.before,
            gettext("365 days"): Days.ending(yesterday, 365),
        }
        return [(text, one, self.is_valid() and one == self.days) for text, one in named.items()]


def is_monthly(period: Days) -> bool:
    return period.count > MOST_DAYS_DRAWN


def steps(period: Days) -> dict[date, str]:
    """The days that a chart of the range shows, or the first days of its months, each with its label."""
    if is_monthly(period):
        return {first: date_format(first, "M Y") for first in period.months}
    return {day: date_format(day, "j M") for day in days(*period.ends)}
