"""Shares and prices in the activation market, where staff may suspend a bid for its price (Art. 63(5), 79(7))."""

from typing import Any

import django_tables2 as tables
from django import forms
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring.queries import Span
from markets.oversight.monitoring.views.common import MarketForm, frame, supply_chart
from portal.access import STAFF, Request, allow
from portal.rules.products import Product
from portal.web.forms import choices
from portal.web.pages import list_page
from portal.web.tables import NumberColumn, Table
from settlement.records import energy, needs


class EnergyForm(MarketForm):
    product = forms.ChoiceField(label=_("Product"), choices=choices([Product.MFRR, Product.MFRR_D]))


class EnergyTable(Table):
    party = tables.Column(_("Provider"), order_by="party__name", attrs={"td": {"class": "name"}})
    zone = tables.Column(_("Zone"))
    hhi = NumberColumn("HHI")
    offered = NumberColumn(_("Offered, MWh"))
    offered_percent = NumberColumn(_("Of prequalified, %"), places=1)
    offered_share = NumberColumn(_("Share of offers, %"), places=1)
    activated_share = NumberColumn(_("Share of activation, %"), places=1)
    pivotal_quarters = NumberColumn(_("Quarters pivotal"))
    margin = NumberColumn(_("Mean margin"), places=2)
    margin_before = NumberColumn(_("Its own, four weeks before"), places=2)
    zone_margin = NumberColumn(_("All in the zone"), places=2)
    highest = NumberColumn(
        _("Highest"),
        places=2,
        linkify=lambda record: record["dearest"] and reverse("energy-bid", args=[record["dearest"]]),
    )


def _against_the_need(span: Span) -> dict[str, Any]:
    zones = {row["zone"]: row for row in needs.zones(span)}
    page: dict[str, Any] = {"zones": list(zones.values()), "zone": (zone := span.zone or next(iter(zones), ""))}
    if row := zones.get(zone):
        title, steps = gettext("Supply and demand: %(place)s") % {"place": zone}, needs.mean_curve(span, zone)
        page["chart"] = supply_chart(title, steps, row["demand"], row["imports"], gettext("Margin, EUR/MWh"))
    return page


@allow(STAFF)
def offers(request: Request) -> HttpResponseBase:
    form = EnergyForm(request)
    span = form.span()
    return list_page(
        request,
        EnergyTable,
        energy.providers(span) if span else [],
        title=_("Energy offers"),
        intro=_("A margin is how far a bid lies beyond the day-ahead price, in EUR/MWh. The highest leads to its bid."),
        empty=_("No settled day in this range had such bids."),
        template="settlement/records/energy.html",
        context=frame(request, form) | (_against_the_need(span) if span else {}),
    )
