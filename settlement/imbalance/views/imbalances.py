"""A BRP's day, and everything behind one of its periods."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from django import forms
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.utils.translation import gettext_lazy as _

from markets.prices.rules.imbalance import PERIOD
from markets.rules.charges import Kind
from portal.access import EVERYONE, Request, allow
from portal.calendar.clock import terms_for
from portal.models import Organisation
from portal.rules.markettime import DAY, Period, clock_label, day_of, day_period, floor, iso
from portal.rules.numbers import ZERO
from portal.rules.tsos import BOTH
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.forms import QuarterField
from portal.web.pages import day_parameter, list_page
from portal.web.tables import NumberColumn, Table, TimeColumn
from settlement.imbalance import lines, prices, volumes
from settlement.imbalance.models import LACKING, TYPES, AreaExchange, Metering
from settlement.imbalance.rules.charges import imbalance_charge
from settlement.imbalance.rules.volumes import Account, Volumes
from settlement.imbalance.views import common
from settlement.imbalance.views.prices import shows_components
from settlement.imbalance.views.trades import counterparty_names
from settlement.models import Line, latest_run


def period_rows(
    day: date,
    accounts: Mapping[Account, Mapping[datetime, Volumes]],
    quotes: Mapping[prices.Place, prices.Quote],
    at: datetime,
) -> Iterator[dict[str, Any]]:
    """A period has an imbalance and a price once it has ended."""
    step = terms_for(day)[PERIOD]
    for (party, zone), periods in accounts.items():
        url = lines.period_url(party, zone)
        for start, period in periods.items():
            ended = start + step <= at
            quote = quotes.get((zone, start)) if ended else None
            mwh = period.imbalance if ended and not period.lacking else None
            yield {
                "party_id": party,
                "zone": zone,
                "start": start,
                **{name: getattr(period, name) for name in ("production", "consumption", "difference", "adjustment")},
                "position": period.position,
                "allocated": None if period.lacking else period.allocated,
                "imbalance": mwh,
                "direction": quote.direction if quote else "",
                "price": quote.price if quote else None,
                "amount": imbalance_charge(mwh, quote.price).amount if quote and mwh is not None else None,
                "url": url + iso(start),
            }


class ImbalanceTable(Table):
    start = TimeColumn(_("Period"), linkify=lambda record: record["url"])
    production = NumberColumn(_("Production, MWh"), places=3)
    consumption = NumberColumn(_("Consumption, MWh"), places=3)
    difference = NumberColumn(_("Grid-area difference, MWh"), places=3)
    position = NumberColumn(_("Bought less sold, MWh"), places=3)
    adjustment = NumberColumn(_("Adjustment, MWh"), places=3)
    imbalance = NumberColumn(_("Imbalance, MWh"), places=3)
    direction = common.DirectionColumn(_("Dominant direction"))
    price = NumberColumn(_("Price, EUR/MWh"), places=2)
    amount = NumberColumn(_("Amount, EUR"), places=2)


def _charts(day: date, rows: list[dict[str, Any]]) -> list[Any]:
    starts, known = day_period(day).starts(terms_for(day)[PERIOD]), {row["start"]: row for row in rows}
    labels = [clock_label(start) for start in starts]

    def series(name: str, sign: int = 1) -> list[Any]:
        values = (known.get(start, {}).get(name) for start in starts)
        return [None if value is None else sign * value for value in values]

    return [
        charts.by_period(str(title), "MWh", labels, {str(name): values for name, values in drawn.items()})
        for title, drawn in (
            (
                _("Position and metering"),
                {_("Position: sold less bought"): series("position", -1), _("Metered, net"): series("allocated")},
            ),
            (
                _("Imbalance and adjustment"),
                {_("Imbalance"): series("imbalance"), _("Adjustment"): series("adjustment")},
            ),
        )
    ]


@allow(EVERYONE, countries=BOTH)
def day_page(request: Request) -> HttpResponseBase:
    party, day = common.chosen_party(request), day_parameter(request, day_of(request.at) - DAY)
    accounts = volumes.accounts(day, party.pk)
    zones = [zone for zone in ZONES if (party.pk, zone) in accounts]
    zone = common.chosen_zone(request, zones)
    periods = accounts.get((party.pk, zone), {})
    rows = list(period_rows(day, {(party.pk, zone): periods}, prices.quotes(day), request.at))
    known = [row["imbalance"] for row in rows if row["imbalance"] is not None]
    totals = {
        "production": sum((period.production for period in periods.values()), ZERO),
        "consumption": sum((period.consumption for period in periods.values()), ZERO),
        "surplus": sum((mwh for mwh in known if mwh > 0), ZERO),
        "shortage": -sum((mwh for mwh in known if mwh < 0), ZERO),
        "amount": sum((row["amount"] or ZERO for row in rows), ZERO),
        "open": sum(row["amount"] is None and row["imbalance"] != 0 for row in rows),
    }
    drawn = _charts(day, rows) if rows else []
    return list_page(
        request,
        ImbalanceTable,
        rows,
        title=_("Imbalance"),
        empty=_("There are no trades, metering or activations for this day and zone."),
        actions=common.import_actions(request, "metering", "ramping", "area-exchange"),
        template="imbalance/day.html",
        context=common.frame(
            request, "imbalance", party, day, zone=zone, zones=zones, charts=drawn, totals=totals, run=latest_run(day)
        ),
    )


@allow(EVERYONE, countries=BOTH)
def period_page(request: Request, party_id: int, zone: str) -> HttpResponse:
    party: Organisation = get_object_or_404(request.actor.participants(), pk=party_id)
    try:
        start = QuarterField().clean(request.GET.get("start"))
    except forms.ValidationError:
        raise Http404 from None
    if zone not in ZONES:
        raise Http404
    day = day_of(start)
    step = terms_for(day)[PERIOD]
    period = Period(floor(start, step), floor(start, step) + step)
    figures = volumes.accounts(day, party.pk).get((party.pk, zone), {}).get(period.start, Volumes())
    ended = period.end <= request.at
    quote = prices.quotes(day).get((zone, period.start)) if ended else None
    charge = imbalance_charge(figures.imbalance, quote.price) if quote and not figures.lacking else None
    deals = [deal for deal in volumes.deals(period, party.pk) if deal.zone == zone]
    names = counterparty_names(deals)
    carriers = volumes.structure_on(day).carriers
    carried = [area for area, one in carriers.items() if (one.party, one.zone) == (party.pk, zone)]
    settled = Line.objects.filter(party=party, day=day, zone=zone, start=period.start, kind=Kind.IMBALANCE)
    current = settled.filter(until=None).first()
    now = (charge.quantity, charge.price) if charge and charge.quantity else None
    metered = volumes.during(Metering.objects.filter(party=party, zone=zone), period)
    context = {
        "title": _("Imbalance"),
        "brp": party,
        "zone": zone,
        "period": period,
        "ended": ended,
        "volumes": figures,
        "lacking": [(LACKING[series.type], series.grid_area or zone) for series in figures.lacking],
        "quote": quote,
        "direction": common.DIRECTIONS[quote.ours.direction] if quote and quote.ours else "",
        "charge": charge,
        "components": quote and shows_components(quote.ours, request.actor),
        "deals": [(names[deal.counterparty], deal) for deal in sorted(deals, key=lambda deal: deal[:4])],
        "metering": [(TYPES[row.type], row) for row in metered.order_by("-type", "grid_area", "start")],
        "exchange": volumes.during(AreaExchange.objects.filter(grid_area__in=carried), period).order_by("grid_area"),
        "adjustments": [
            one for one in volumes.adjustments(day, party.pk) if one.mwh and one.zone == zone and one.start in period
        ],
        "lines": settled.order_by("-since"),
        "stale": latest_run(day) and now != (current and (current.quantity, current.price)),
        "day_url": lines.day_url(party.pk, zone, day),
        "earlier": iso(period.start - step),
        "later": iso(period.end),
    }
    return render(request, "imbalance/period.html", context)
