"""The published mFRR prices and volumes (Art. 69, 82(2)), and a provider's daily aFRR energy report (Art. 29(1))."""

from datetime import date, datetime
from typing import Any

import django_tables2 as tables
from django.http import HttpResponseBase
from django.utils.translation import gettext_lazy as _
from django_scopes import scopes_disabled

from markets.activation import published
from markets.activation.energy import afrr
from markets.activation.orders.manual import NATIONAL
from portal.access import EVERYONE, Request, allow, public
from portal.accounts.models import Right
from portal.rules.markettime import DAY, QUARTER, clock_label, day_of, quarters
from portal.rules.zones import ZONES
from portal.web import charts
from portal.web.pages import day_parameter, list_page, pick
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn
from qualification.models import StationGroup
from qualification.names import GroupColumn


@scopes_disabled()
def price_rows(day: date, at: datetime) -> list[dict[str, Any]]:
    """The quarters that have ended, with totals only."""
    volumes, nothing = published.activated(day), published.Activated()
    return [
        {
            "start": start,
            "zone": zone,
            "day_ahead": prices.day_ahead,
            "up_price": prices.up,
            "down_price": prices.down,
            "up_mwh": (mwh := volumes.get((zone, start), nothing)).up_mwh,
            "down_mwh": mwh.down_mwh,
            "other_up_mwh": mwh.other_up_mwh,
            "other_down_mwh": mwh.other_down_mwh,
            "judgement": prices.judgement,
        }
        for (zone, start), prices in sorted(published.prices(day).items(), key=lambda item: item[0][::-1])
        if published.priced_at(start) <= at
    ]


class PriceTable(Table):
    start = TimeColumn(_("Quarter"))
    zone = tables.Column(_("Zone"))
    day_ahead = NumberColumn(_("Day-ahead, EUR/MWh"), places=2)
    up_price = NumberColumn(_("Up, EUR/MWh"), places=2)
    down_price = NumberColumn(_("Down, EUR/MWh"), places=2)
    up_mwh = NumberColumn(_("Up, MWh"))
    down_mwh = NumberColumn(_("Down, MWh"))
    other_up_mwh = NumberColumn(_("Other up, MWh"))
    other_down_mwh = NumberColumn(_("Other down, MWh"))
    judgement = tables.Column(_("Set by judgement"), default="")


@public
def mfrr_prices(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at - QUARTER))
    rows = price_rows(day, request.at)
    zones = [zone for zone in ZONES if any(row["zone"] == zone for row in rows)]
    zone = pick(request, "zone", ZONES, next(iter(zones), "NO1"))
    mine = {row["start"]: row for row in rows if row["zone"] == zone}
    lines = {"up_price": _("Up"), "down_price": _("Down"), "day_ahead": _("Day-ahead")}
    series = {str(name): [mine.get(start, {}).get(key) for start in quarters(day)] for key, name in lines.items()}
    chart = charts.by_period(str(_("mFRR prices")), "EUR/MWh", [clock_label(start) for start in quarters(day)], series)
    return list_page(
        request,
        PriceTable,
        list(reversed(mine.values())),
        title=_("mFRR prices and activated energy"),
        intro=_(
            "A price is published as its period ends (Art. 69). With no regulation, it is the day-ahead price. "
            "Other energy is period shift, and system regulation that sets no price."
        ),
        empty=_("No quarter of this day has ended, or the zone has no day-ahead prices."),
        template="markets/activation/prices.html",
        context={
            "day": day,
            "zone": zone,
            "zones": zones,
            "national": zone in NATIONAL,
            "chart": chart if mine else None,
        },
    )


class AfrrTable(Table):
    start = TimeColumn(_("Quarter"))
    party = tables.Column(_("Provider"))
    group = GroupColumn()
    zone = tables.Column(_("Zone"))
    direction = WordColumn(_("Direction"))
    mwh = NumberColumn(_("MWh"))
    price = NumberColumn(_("Price, EUR/MWh"), places=2)
    amount = NumberColumn(_("Amount, EUR"), places=2)


@allow(EVERYONE, agents=[Right.ANSWER])
def afrr_energy(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at) - DAY)
    parties = dict(StationGroup.objects.values_list("pk", "party__name"))
    rows = [
        {
            "start": row.start,
            "party": parties[row.group.id],
            "group": row.group.code,
            "zone": row.group.zone,
            "direction": row.direction,
            "mwh": row.mwh,
            "price": row.charge and row.charge.price,
            "amount": row.charge and row.charge.amount,
        }
        for row in afrr.energy(day)
        if published.priced_at(row.start) <= request.at
    ]
    return list_page(
        request,
        AfrrTable,
        rows,
        title=_("aFRR energy on %(day)s") % {"day": day},
        intro=_("Estimated per station group, and priced at the mFRR price of its direction (Art. 27, 29(1))."),
        empty=_("No aFRR energy has been imported for this day."),
        template="markets/activation/order_list_page.html",
        context={"day": day},
    )
