"""Day-ahead prices, by day."""

from collections import defaultdict
from datetime import datetime
from decimal import Decimal

from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.prices.models import DayAheadPrice
from portal.access import ANY_AGENT, EVERYONE, Request, allow
from portal.models import Role
from portal.rules.markettime import clock_label, day_of, quarters
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.pages import Action, day_parameter, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn

PriceTable = type(
    "PriceTable", (Table,), {"start": TimeColumn(_("Start")), **{z: NumberColumn(z, places=2) for z in ZONES}}
)


@allow(EVERYONE, agents=ANY_AGENT)  # the prices belong to the exchanges, so they are not republished
def day_ahead(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at))
    starts = quarters(day)
    prices: dict[str, dict[datetime, Decimal]] = defaultdict(dict)
    for row in DayAheadPrice.objects.filter(start__range=(starts[0], starts[-1])):
        prices[row.zone][row.start] = row.price
    series = {zone: [prices[zone].get(start) for start in starts] for zone in ZONES if zone in prices}
    staff = request.actor.has({Role.MARKET, Role.SETTLEMENT})
    return list_page(
        request,
        PriceTable,
        [{"start": start, **{zone: prices[zone].get(start) for zone in series}} for start in starts if series],
        title=_("Day-ahead prices, EUR/MWh"),
        empty=_("No prices have been loaded for this day."),
        actions=[Action(_("Import prices"), reverse("import", args=["day-ahead"]))] if staff else [],
        template="markets/prices/day.html",
        context={
            "day": day,
            "chart": series
            and charts.by_period(str(_("Day-ahead prices")), "EUR/MWh", list(map(clock_label, starts)), series),
        },
    )
