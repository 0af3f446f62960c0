"""The cover of a provider's obligations by its energy bids."""

from datetime import date
from itertools import groupby
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponseBase
from django.shortcuts import redirect
from django.utils.translation import gettext_lazy as _

from markets.activation import cover, cover_bids
from markets.activation.bids.grid import bidding_day
from markets.activation.bids.rules.market import preliminary_deadline
from markets.activation.rules.articles import article_for
from markets.bidding import doubts
from portal.access import ANY_AGENT, EVERYONE, TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.rules.markettime import QUARTER, clock_label, quarters
from portal.rules.numbers import CENT, ZERO
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refused
from portal.scheduling import intake
from portal.web import charts
from portal.web.forms import NumberField, add_refusals
from portal.web.pages import bound, day_parameter, list_page, pick
from portal.web.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn


class CoverTable(Table):
    start = TimeColumn(_("From"))
    end = TimeColumn(_("Until"))
    party = tables.Column(_("Provider"))
    zone = tables.Column(_("Zone"))
    direction = WordColumn(_("Direction"))
    mw = NumberColumn(_("Obligation, MW"))
    offered = NumberColumn(_("Bids that count, MW"))
    gap = NumberColumn(_("Gap, MW"))
    cost = NumberColumn(_("Deduction, EUR"), places=2)
    state = StatusColumn(_("State"), tones={"covered": "good", "open": "warn", "closed": "bad"})

    def render_state(self, value: str, record: Any, bound_column: Any) -> str:
        words = {"covered": _("Covered"), "open": _("Gap"), "closed": _("Gap, gate closed")}
        return bound_column.column.render(words[value], record, bound_column)

    def value_state(self, value: str) -> str:
        return value


class FillForm(forms.Form):
    margin = NumberField(
        label=_("Margin to the day-ahead price, EUR/MWh"),
        decimal_places=2,
        min_value=CENT,
        max_value=cover_bids.MOST_MARGIN,
        initial=20,
    )


def _stretches(positions: list[cover.Position], day: date, request: Request) -> list[dict[str, Any]]:
    """Neighbouring quarters with the same figures make one row."""
    terms, names = terms_for(day), dict(request.actor.participants().values_list("pk", "name"))

    def figures(item: tuple[int, cover.Position]) -> tuple[Any, ...]:
        n, found = item
        state = "covered" if not found.gap else "open" if cover.is_open(found, terms, request.at) else "closed"
        place = names[found.carrier_id], found.zone, found.direction
        return *place, found.mw, found.cover.offered_mw, found.gap, state, found.quarter - n * QUARTER

    rows = []
    for key, items in groupby(enumerate(positions), figures):
        run = [found for _n, found in items]
        row = dict(zip(("party", "zone", "direction", "mw", "offered", "gap", "state"), key, strict=False))
        cost = cover.cost_of(run, terms, for_staff=request.actor.is_staff)
        rows.append(row | {"start": run[0].quarter, "end": run[-1].quarter + QUARTER, "cost": cost})
    return sorted(rows, key=lambda row: row["state"] == "covered")


def _cover_charts(positions: list[cover.Position], day: date) -> list[dict[str, Any]]:
    drawn, starts = [], quarters(day)
    for (zone, direction), items in groupby(positions, lambda found: (found.zone, found.direction)):
        at = {found.quarter: found for found in items}
        series = {
            str(_("Bids that count")): [at[start].cover.offered_mw if start in at else None for start in starts],
            str(_("Obligation")): [at[start].mw if start in at else None for start in starts],
        }
        title = f"{zone} {_('up') if direction == Direction.UP else _('down')}"
        drawn.append(charts.by_period(title, "MW", [clock_label(start) for start in starts], series))
    return drawn


@allow(EVERYONE, agents=ANY_AGENT)
def cover_page(request: Request) -> HttpResponseBase:
    day, actor, form = day_parameter(request, bidding_day(request.at)), request.actor, bound(request, FillForm)
    product = Product(pick(request, "product", cover.PRODUCTS, Product.MFRR))
    if request.method == "POST":
        actor.require(TRADERS)
        if form.is_valid():
            try:
                with intake.receiving() as at, doubts.asking(form) as sure:
                    receipt = cover_bids.fill(
                        day=day, margin=form.cleaned_data["margin"], product=product, sure=sure, by=actor, at=at
                    )
                (messages.warning if receipt.warnings else messages.success)(request, str(receipt))
                return redirect(cover.url(day, product))
            except Refused as refused:
                add_refusals(form, list({refusal.message: refusal for refusal in refused.refusals}.values()))
    positions = cover.positions(day, product=product, at=request.at)
    rows = _stretches(positions, day, request)
    context = {
        "day": day,
        "form": form if actor.has(TRADERS) and (form.errors or any(row["state"] == "open" for row in rows)) else None,
        "product": product,
        "products": list(cover.PRODUCTS),
        "articles": {"due": article_for(product, "42(2)"), "gap": article_for(product, "44(1)")},
        "deadline": preliminary_deadline(product, day, terms_for(day)),
        "gaps": len({found.quarter for found in positions if found.gap}),
        "cost": sum((row["cost"] or ZERO for row in rows), ZERO),
        "unpriced": any(row["cost"] is None for row in rows),
        "charts": [] if actor.is_staff else _cover_charts(positions, day),
    }
    response = list_page(
        request,
        CoverTable,
        rows,
        title=_("Cover of %(product)s obligations") % {"product": product},
        empty=_("There is no %(product)s obligation on this day.") % {"product": product},
        template="markets/activation/cover.html",
        context=context,
    )
    response.status_code = 400 if form.errors else response.status_code
    return response
