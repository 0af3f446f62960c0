"""Prices that are held, released or corrected."""

from datetime import datetime

import django_tables2 as tables
from django import forms
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets import forms as fields
from markets.oversight import prices
from markets.oversight.models import PriceHold
from markets.staff import OPERATORS
from markets.tabs import STAFF_TABS, tabbed
from portal.access import Request, allow
from portal.history import audit
from portal.rules.markettime import day_of, day_period
from portal.templatetags.portal import badge
from portal.web.pages import Action, bound, day_parameter, service_page
from portal.web.tables import NumberColumn, Table, TimeColumn, WordColumn


class HoldTable(Table):
    price = tables.Column(linkify=True)
    zone = tables.Column()
    direction = WordColumn()
    start = TimeColumn()
    end = TimeColumn()
    status = tables.Column(_("Status"), empty_values=(), orderable=False)
    corrected_to = NumberColumn(_("Corrected to, EUR"), places=2)
    reason = tables.Column(orderable=False)

    def value_status(self, record: PriceHold) -> str:
        return str(_("released") if record.released_at else _("held"))

    def render_status(self, record: PriceHold) -> str:
        return badge(self.value_status(record), "good" if record.released_at else "warn")


@allow(OPERATORS)
def holds(request: Request) -> HttpResponseBase:
    return tabbed(
        request,
        STAFF_TABS,
        HoldTable,
        PriceHold.objects.order_by("-pk"),
        Action(_("Hold a price"), reverse("price-hold-new"), primary=True),
        OPERATORS,
        title=_("Held prices"),
        empty=_("No price has been held."),
    )


class HoldForm(fields.PeriodForm):
    price = forms.ChoiceField(label=_("Price of"), choices=PriceHold.Price)
    zone = fields.zone_field(_("Zone"))
    direction = fields.direction_field()
    reason = fields.public_reason()
    field_order = ["price", "zone", "direction"]


@allow(OPERATORS)
def new_hold(request: Request) -> HttpResponse:
    whole_day = vars(day_period(day_parameter(request, day_of(request.at))))
    return service_page(
        request,
        bound(request, HoldForm, initial={"price": request.GET.get("price"), **whole_day}),
        prices.hold,
        reverse("price-holds"),
        title=_("Hold a price"),
        intro=_("The lines that rest on it stay out of the settlement until you release it, as it is or corrected."),
        submit=_("Hold the price"),
        done=_("The price is held, and the market is told."),
    )


class ReleaseForm(forms.Form):
    corrected_to = fields.price_field(
        _("Corrected price, EUR"),
        -fields.MOST,
        required=False,
        help_text=_("Empty lets the price stand. An accepted bid is never paid less than it asked."),
    )
    reason = fields.public_reason()


@allow(OPERATORS)
def hold(request: Request, pk: int) -> HttpResponse:
    row = get_object_or_404(PriceHold, pk=pk)
    replaced = {datetime.fromisoformat(start): price for start, price in row.replaced.items()}
    title = _("%(price)s price, %(zone)s") % {"price": row.get_price_display(), "zone": row.zone}
    context = {"row": row, "prices": sorted((replaced or prices.in_force(row)).items()), "history": audit.timeline(row)}
    template = "markets/oversight/hold.html"
    if row.released_at and request.method != "POST":
        return render(request, template, context | {"title": title})
    page = {"title": title, "submit": _("Release the price"), "done": _("The market is told."), "template": template}
    return service_page(
        request, ReleaseForm, prices.release, request.path, {"row": row}, back="", context=context, **page
    )
