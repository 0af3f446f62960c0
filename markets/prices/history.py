"""The page of one price over any range of days, for capacity and for energy."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import chain
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.prices.rules import history as rules
from portal.access import Reach, Request
from portal.accounts.models import Right
from portal.models import Organisation
from portal.rules.days import Days
from portal.web import charts, ranges
from portal.web.pages import table_download

TRIED_DAYS = 30
FIGURES = ("lowest", *(f"p{share}" for share in rules.PERCENTILES), "highest", "mean")
TABS = (("price-history", _("Capacity")), ("energy-price-history", _("Energy")))
TEMPLATE = "markets/prices/history.html"

ByDay = Mapping[date, list[list[int]]]  # rows of an hour of the clock, and then its prices in cents


@dataclass(frozen=True)
class Series:
    name: str  # as the reader sees it
    file: str
    read: Callable[[Days], ByDay]
    is_energy: bool = False
    sign: int = 1  # -1 where a lower price takes the bid, and the provider pays it
    offered: Decimal | None = None  # by the reader, in the range
    accepted: Decimal | None = None

    @property
    def unit(self) -> str:
        return "EUR/MWh" if self.is_energy else "EUR/MW/h"


@contextmanager
def bidder_of(request: Request) -> Iterator[Organisation | None]:
    """The party whose own figures a public page may add, in its scope."""
    actor = request.actor
    is_bidder = actor and not actor.is_staff and actor.reaches(Reach(agents=[Right.BID]))
    with actor.scope() if is_bidder else nullcontext():
        yield actor.party if is_bidder else None


def _over_time(prices: ByDay, days: Days, unit: str) -> dict[str, Any]:
    steps, monthly = ranges.steps(days), ranges.is_monthly(days)
    by_step: dict[date, list[int]] = defaultdict(list)
    for day, rows in prices.items():
        by_step[day.replace(day=1) if monthly else day] += rules.of_day(rows)
    found = [rules.spread(by_step[step]) for step in steps]
    series = {
        gettext("Highest"): [one.highest if one else None for one in found],
        gettext("Mean"): [one.mean if one else None for one in found],
        gettext("Lowest"): [one.lowest if one else None for one in found],
    }
    title = gettext("By month") if monthly else gettext("By day")
    return dict(charts.by_period(title, unit, list(steps.values()), series))


def _over_the_day(hourly: dict[str, rules.Spread | None], unit: str) -> dict[str, Any]:
    names = {90: gettext("90th percentile"), 50: gettext("Median"), 10: gettext("10th percentile")}
    series = {
        name: [one.percentiles[share] if one else None for one in hourly.values()] for share, name in names.items()
    }
    return dict(charts.by_period(gettext("By hour of the day"), unit, list(hourly), series))


def _tried(form: ranges.RangeForm, series: Series) -> dict[str, Any]:
    if (price := form.cleaned_data.get("price")) is None:
        return {}
    days = Days.ending(form.today, TRIED_DAYS)
    prices = [series.sign * one for rows in series.read(days).values() for one in rules.of_day(rows)]
    found = rules.would_have_won(series.sign * price, prices, 4 if series.is_energy else 1)
    return {"tried": found, "price": price, "tried_days": days, "tried_share": rules.percent(found.won, found.priced)}


def page(request: Request, form: ranges.RangeForm, series: Series | None) -> HttpResponseBase:
    """`series` is None where the form is not valid."""
    shown: dict[str, Any] = {
        "title": _("Price history"),
        "form": form,
        "tabs": [(reverse(route), text) for route, text in TABS],
    }
    if series is None:
        return render(request, TEMPLATE, shown, status=400)
    prices = series.read(form.days)
    by_hour: list[list[int]] = [[] for _hour in range(24)]
    for rows in prices.values():
        for row in rows:
            by_hour[row[0]] += row[1:]
    hourly = {f"{hour:02}:00": rules.spread(own) for hour, own in enumerate(by_hour)}
    if export := request.GET.get("export"):
        table = [
            [hour, one.count, one.lowest, *one.percentiles.values(), one.highest, one.mean]
            for hour, one in hourly.items()
            if one
        ]
        header = ("hour", "periods" if series.is_energy else "hours", *FIGURES)
        return table_download(export, f"prices-{series.file}-{form.days.first}-{form.days.last}", header, table)
    shown |= {
        "series": series,
        "rate": rules.percent(series.accepted or 0, series.offered or 0),
        "whole": rules.spread(list(chain.from_iterable(by_hour))),
        "hourly": hourly,
        "percentiles": rules.PERCENTILES,
        "charts": [_over_time(prices, form.days, series.unit), _over_the_day(hourly, series.unit)],
    }
    return render(request, TEMPLATE, shown | _tried(form, series))
