"""Capacity prices over any range of days."""

from collections import defaultdict
from contextlib import nullcontext
from datetime import date
from typing import Any

from django import forms
from django.http import HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.capacity.rules.terms import MARKETS
from markets.capacity.statistics import queries, rules
from markets.capacity.statistics.queries import Place
from portal import access
from portal.access import Request
from portal.accounts.models import Right
from portal.models import Organisation
from portal.rules.days import Days
from portal.rules.markettime import DAY, day_of
from portal.rules.products import Direction, Product
from portal.rules.zones import ZONES
from portal.web import charts, ranges
from portal.web.forms import NumberField, choices, words
from portal.web.pages import table_download

UNIT = "EUR/MW/h"
TRIED_DAYS = 30
COLUMNS = ("hour", "hours", "lowest", *(f"p{share}" for share in rules.PERCENTILES), "highest", "mean")


class PriceForm(ranges.RangeForm):
    product = forms.ChoiceField(label=_("Product"), choices=choices(MARKETS))
    direction = forms.ChoiceField(label=_("Direction"), choices=words(Direction))
    zone = forms.ChoiceField(label=_("Zone"), choices=choices(ZONES))
    price = NumberField(label=_("Try a price, EUR/MW/h"), required=False, min_value=0, decimal_places=2)


def _over_time(prices: dict[date, list[list[int]]], days: Days) -> dict[str, Any]:
    steps, monthly = ranges.steps(days), ranges.is_monthly(days)
    by_step: dict[date, list[int]] = defaultdict(list)
    for day, own in prices.items():
        by_step[day.replace(day=1) if monthly else day] += [price for _hour, price in own]
    found = [rules.spread(by_step[step]) for step in steps]
    series = {
        gettext("Highest"): [one.highest if one else None for one in found],
        gettext("Mean"): [one.mean if one else None for one in found],
        gettext("Lowest"): [one.lowest if one else None for one in found],
    }
    title = gettext("By month") if monthly else gettext("By day")
    return dict(charts.by_period(title, UNIT, list(steps.values()), series))


def _over_the_day(hourly: dict[str, rules.Spread | None]) -> dict[str, Any]:
    names = {90: gettext("90th percentile"), 50: gettext("Median"), 10: gettext("10th percentile")}
    series = {
        name: [one.percentiles[share] if one else None for one in hourly.values()] for share, name in names.items()
    }
    return dict(charts.by_period(gettext("By hour of the day"), UNIT, list(hourly), series))


def _tried(form: PriceForm, place: Place) -> dict[str, Any]:
    if (price := form.cleaned_data["price"]) is None:
        return {}
    days = Days.ending(form.today, TRIED_DAYS)
    found = rules.would_have_won(price, [one for own in queries.prices(place, days).values() for _hour, one in own])
    return {"tried": found, "price": price, "tried_days": days, "tried_share": rules.percent(found.won, found.priced)}


@access.public
def price_history(request: Request) -> HttpResponseBase:
    actor = request.actor
    is_bidder = actor and not actor.is_staff and actor.reaches(access.Reach(agents=[Right.BID]))
    with actor.scope() if is_bidder else nullcontext():
        return _page(request, actor.party if is_bidder else None)


def _page(request: Request, bidder: Organisation | None) -> HttpResponseBase:
    zone = (bidder and queries.last_zone(bidder)) or "NO1"
    usual = Days.ending(day_of(request.at) + DAY, TRIED_DAYS)
    form = PriceForm(request, usual, product=Product.MFRR, direction=Direction.UP, zone=zone)
    page: dict[str, Any] = {"title": gettext("Capacity price history"), "form": form}
    if not form.is_valid():
        return render(request, "markets/capacity/price_history.html", page, status=400)
    place = Place(*(form.cleaned_data[name] for name in Place._fields))
    prices = queries.prices(place, form.days)
    by_hour: list[list[int]] = [[] for _hour in range(24)]
    for own in prices.values():
        for hour, price in own:
            by_hour[hour].append(price)
    hourly = {f"{hour:02}:00": rules.spread(own) for hour, own in enumerate(by_hour)}
    if export := request.GET.get("export"):
        rows = [
            [hour, one.hours, one.lowest, *one.percentiles.values(), one.highest, one.mean]
            for hour, one in hourly.items()
            if one
        ]
        return table_download(export, f"prices-{'-'.join(place)}-{form.days.first}-{form.days.last}", COLUMNS, rows)
    if bidder and (own_bids := queries.acceptance(bidder, place, form.days))["offered"]:
        page |= own_bids | {"rate": rules.percent(own_bids["accepted"] or 0, own_bids["offered"])}
    page |= {
        "place": place,
        "whole": rules.spread([price for own in by_hour for price in own]),
        "hourly": hourly,
        "percentiles": rules.PERCENTILES,
        "charts": [_over_time(prices, form.days), _over_the_day(hourly)],
    }
    return render(request, "markets/capacity/price_history.html", page | _tried(form, place))
