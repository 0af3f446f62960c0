"""The public page of prices, volumes and flows."""

from collections import defaultdict
from typing import Any

from django.http import HttpResponseBase
from django.shortcuts import render
from django.utils.translation import gettext

from markets.capacity import gates, prices, public
from markets.capacity.views import choice
from portal import access
from portal.access import Request
from portal.rules.markettime import DAY, clock_label, day_of, hours
from portal.rules.zones import ZONES, country
from portal.web import charts
from portal.web.pages import day_parameter, pick, table_download

COUNTRIES = sorted({country(zone) for zone in ZONES})


@access.public
def market_results(request: Request) -> HttpResponseBase:
    page, today = choice.market(request), day_of(request.at)
    product, direction = page["product"], page["direction"]
    day = day_parameter(request, today + DAY if prices.current(product, today + DAY) else today)
    views = {
        "price": gettext("Prices"),
        "procured": gettext("Procured"),
        "demand": gettext("Demand"),
        "shortage": gettext("Shortage"),
    }
    views["flows"] = gettext("Flows")
    clearing = prices.current(product, day)
    view = pick(request, "view", views, "price") if clearing else "demand"
    rows = public.flows(product, day) if view == "flows" else public.results(product, day, request.at)
    if form := request.GET.get("export"):
        header = public.FLOW_COLUMNS if view == "flows" else public.RESULT_COLUMNS
        name = f"{product}-capacity-{'flows' if view == 'flows' else 'results'}-{day}"
        return table_download(form, name, header, [[row[column] for column in header] for row in rows])
    shown = pick(request, "country", [*COUNTRIES, "all"], "NO")
    values: dict[str, dict[Any, Any]] = defaultdict(dict)
    for row in rows:
        zones = (row["from"], row["to"]) if view == "flows" else (row["zone"],)
        if row["direction"] == direction and shown in ("all", *map(country, zones)):
            values[" → ".join(zones)][row["start"]] = row["mw" if view == "flows" else view]
    starts = hours(day)
    series = {name: [found.get(start, 0) for start in starts] for name, found in values.items()}
    times, unit = [clock_label(start) for start in starts], "EUR/MW/h" if view == "price" else "MW"
    page |= {
        "title": gettext("Capacity prices and volumes"),
        "day": day,
        "window": gates.window(product, day),
        "clearing": clearing,
        "views": views if clearing else {"demand": views["demand"]},
        "view": view,
        "countries": {code: code for code in COUNTRIES} | {"all": gettext("All")},
        "country": shown,
        "unit": unit,
        "places": 2 if view == "price" else 0,
        "names": list(series),
        "rows": [(time, [column[h] for column in series.values()]) for h, time in enumerate(times)],
        "chart": charts.by_period(views[view], unit, times, series),
    }
    return render(request, "markets/capacity/market.html", page)
