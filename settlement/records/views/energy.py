"""Shares and prices in the activation market, where staff may suspend a bid for its price (Art. 63(5), 79(7))."""

import django_tables2 as tables
from django import forms
from django.http import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.oversight.monitoring.views.common import MarketForm, frame
from portal.access import STAFF, Request, allow
from portal.rules.products import Product
from portal.web.forms import choices
from portal.web.pages import list_page
from portal.web.tables import NumberColumn, Table
from settlement.records import energy


class EnergyForm(MarketForm):
    product = forms.ChoiceField(label=_("Product"), choices=choices([Product.MFRR, Product.MFRR_D]))


class EnergyTable(Table):
    party = tables.Column(_("Provider"), order_by="party__name", attrs={"td": {"class": "name"}})
    zone = tables.Column(_("Zone"))
    hhi = NumberColumn("HHI")
    offered = NumberColumn(_("Offered, MWh"))
    offered_share = NumberColumn(_("Share of offers, %"), places=1)
    activated_share = NumberColumn(_("Share of activation, %"), places=1)
    margin = NumberColumn(_("Mean margin"), places=2)
    margin_before = NumberColumn(_("Its own, four weeks before"), places=2)
    zone_margin = NumberColumn(_("All in the zone"), places=2)
    highest = NumberColumn(
        _("Highest"),
        places=2,
        linkify=lambda record: record["dearest"] and reverse("energy-bid", args=[record["dearest"]]),
    )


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
        template="markets/monitoring/list.html",
        context=frame(request, form),
    )
