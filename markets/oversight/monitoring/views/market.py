"""Competition over a range of days, each provider's part in it, and one day hour by hour."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

import django_tables2 as tables
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.capacity.views import choice
from markets.fcr.auctions import AREA
from markets.oversight.monitoring import queries
from markets.oversight.monitoring.queries import Row, Span, percent, ratio
from markets.oversight.monitoring.views.breakdown import breakdown
from markets.oversight.monitoring.views.common import frame, hours_url, market_form, supply_chart
from portal.access import STAFF, Request, allow
from portal.models import Organisation
from portal.rules.markettime import DAY, day_of, days
from portal.rules.numbers import cents
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.pages import day_parameter, list_page, pick
from portal.web.parties import chosen
from portal.web.tables import NumberColumn, Table

LARGEST = 10


def _by_day(title: str, unit: str, rows: Sequence[Row], series: Mapping[str, Mapping[Any, Any]]) -> Any:
    """Over the days that have sums, however wide the range."""
    shown = days(rows[0]["day"], rows[-1]["day"])
    labels = [f"{day:%m-%d}" if shown[0].year == shown[-1].year else day.isoformat() for day in shown]
    lines = {name: [values.get(day) for day in shown] for name, values in series.items()}
    return charts.by_period(title, unit, labels, lines)


def _column(rows: Sequence[Row], name: str) -> dict[Any, Any]:
    return {row["day"]: row[name] for row in rows}


def _one_zone(span: Span, zone: Row) -> dict[str, Any]:
    daily = queries.zones(span, ["day"])
    prices = {gettext("Mean price"): _column(daily, "price"), gettext("Highest"): _column(daily, "highest")}
    demand, imports = (zone[name] / zone["hours"] for name in ("demand", "imports"))
    providers = queries.offers(span, ["party"])
    largest = sorted((row for row in providers if row["offered"]), key=lambda row: -row["offered"])[:LARGEST]
    parties = Organisation.objects.in_bulk([row["party"] for row in largest])
    by_price = gettext("Highest accepted price by day") if span.stage else gettext("Marginal price by day")
    place = {"direction": span.direction, "zone": span.zone}
    return {
        "charts": [
            supply_chart(gettext("Supply and demand in a mean hour"), queries.mean_curve(span), demand, imports),
            _by_day(by_price, "EUR/MW/h", daily, prices),
            _by_day(gettext("Concentration by day"), "HHI", daily, {"HHI": _column(daily, "hhi")}),
        ],
        "largest": [
            row
            | {"party": parties[row["party"]], "offered_share": percent(row["offered"], zone["offered"])}
            | {"accepted_share": percent(row["accepted"], zone["procured"])}
            for row in largest
        ],
        "hours_url": hours_url(span.product, daily[-1]["day"], stage=span.stage, **place),
    }


@allow(STAFF, countries=BOTH)
def competition(request: Request) -> HttpResponse:
    form = market_form(request)
    page = frame(request, form) | {"title": _("Competition")}
    if span := form.span():
        found = {row["zone"]: row for row in queries.zones(replace(span, zone=""))}
        rows = [found[zone] | {"payment": cents(found[zone]["payment"])} for zone in (*ZONES, AREA) if zone in found]
        shown = span.zone or (str(rows[0]["zone"]) if rows else "")
        page |= {"zones": rows, "span": span, "zone": shown}
        if shown in found:
            page |= _one_zone(replace(span, zone=shown), found[shown])
    return render(request, "markets/monitoring/competition.html", page, status=200 if span else 400)


class ProviderTable(Table):
    party = tables.Column(_("Provider"), order_by="party__name", attrs={"td": {"class": "name"}})
    zone = tables.Column(_("Zone"))
    offered = NumberColumn(_("Offered, MW·h"))
    offered_percent = NumberColumn(_("Of prequalified, %"), places=1)
    offered_share = NumberColumn(_("Share of offers, %"), places=1)
    accepted_share = NumberColumn(_("Share of awards, %"), places=1)
    pivotal_hours = NumberColumn(_("Hours pivotal"))
    price = NumberColumn(_("Mean price asked"), places=2)
    price_before = NumberColumn(_("Its own, four weeks before"), places=2)
    zone_price = NumberColumn(_("All in the zone"), places=2)
    highest = NumberColumn(_("Highest"), places=2)
    request: Request

    def render_party(self, record: Row) -> str:
        query = self.request.GET.dict() | {"party": record["party"].code, "zone": record["zone"], "page": 1}
        return format_html('<a href="?{}">{}</a>', urlencode(query), record["party"])

    def value_party(self, value: Organisation) -> str:
        return value.name


def _history(span: Span, party: Organisation) -> Iterator[Any]:
    """With the four weeks before, which its usual is taken from."""
    longer = replace(span, first=span.before.first)
    if own := queries.offers(longer, ["day"], party.pk):

        def asked(rows: Sequence[Row]) -> dict[Any, Decimal | None]:
            return {row["day"]: ratio(row["asked"], row["offered"]) for row in rows}

        prices = {party.name: asked(own), gettext("All providers"): asked(queries.offers(longer, ["day"]))}
        yield _by_day(gettext("Mean price asked"), "EUR/MW/h", own, prices)
        names = {"qualified": gettext("Prequalified"), "offered": gettext("Offered"), "accepted": gettext("Accepted")}
        volumes = {text: _column(own, name) for name, text in names.items()}
        yield _by_day(gettext("Offered against prequalified"), "MW·h", own, volumes)


@allow(STAFF, countries=BOTH)
def providers(request: Request) -> HttpResponseBase:
    form, party = market_form(request), chosen(request)
    span = form.span()
    return list_page(
        request,
        ProviderTable,
        queries.providers(span) if span else [],
        title=_("Providers' offers"),
        intro=_("Prices are in EUR/MW/h, weighted by MW. Open a provider to see it day by day."),
        empty=_("No auction with demand has been cleared for these days."),
        template="markets/monitoring/list.html",
        context=frame(request, form) | {"charts": list(_history(span, party)) if span and party else []},
    )


@allow(STAFF)
def hours(request: Request) -> HttpResponse:
    page, day = choice.market(request), day_parameter(request, day_of(request.at) + DAY)
    auction = queries.examined(page["product"], day)
    nodes = sorted(node for node in auction.market if node.direction == page["direction"])
    zones = [zone for zone in ZONES if any(node.zone == zone for node in nodes)]
    zone = pick(request, "zone", ZONES, next(iter(zones), ZONES[0]))
    found = {node.hour: auction.market[node] for node in nodes if node.zone == zone}
    page |= frame(request) | {"title": _("Hour by hour"), "day": day, "zone": zone, "zones": zones}
    page |= breakdown(request, auction, found, auction.labels.__getitem__, zone)
    return render(request, "markets/monitoring/hours.html", page)
