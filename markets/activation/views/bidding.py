"""The pages on which a provider bids: the quarter-hour grid, and the cover of its obligations."""

from collections import defaultdict
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Any

import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _
from django.views.decorators.http import require_POST

from markets.activation import cover
from markets.activation.bids import book, placing
from markets.activation.bids.grid import ATTRIBUTES, VARIES, Grid
from markets.activation.bids.rules.figures import BID_FIGURES, MINUTE
from markets.activation.bids.rules.market import opens_early, preliminary_deadline
from markets.activation.bids.rules.offers import total_mw
from markets.activation.bids.rules.submission import Channel
from markets.activation.models import EnergyBid
from markets.activation.rules.articles import article_for
from markets.activation.views.common import attempt
from markets.obligations import ledger
from portal import charts, intake
from portal.access import EVERYONE, PARTICIPANTS, TRADERS, Request, allow
from portal.clock import terms_for
from portal.forms import NumberField, add_refusals
from portal.pages import bound, day_parameter, list_page
from portal.rules.markettime import DAY, HOUR, QUARTER, clock_label, day_of, day_period, floor, quarters
from portal.rules.numbers import CENT, ZERO
from portal.rules.products import Direction, Market, Product
from portal.rules.refusals import Refused
from portal.tables import NumberColumn, StatusColumn, Table, TimeColumn, WordColumn
from qualification import register
from qualification.rules.group import Group

SHOWN_COLUMNS, SPARE_COLUMNS = 3, 6
PRODUCTS = [Product.MFRR.value, Product.MFRR_D.value]
_YES = [("", _("no")), ("yes", _("yes"))]
# name: its label and, for a choice, its options
HEAD: dict[str, tuple[Any, list[tuple[str, Any]]]] = {
    "min_mw": (_("Least activated, MW"), []),
    "whole": (_("Indivisible"), _YES),
    "direct": (_("Direct activation"), [("", _("yes")), ("no", _("no"))]),
    "exclusive": (_("Exclusive group: one at most"), []),
    "multipart": (_("Multipart group: in price order"), []),
    "inclusive": (_("Inclusive group: all or none"), []),
    "link": (_("Technical link"), []),
    "conditions": (_("Conditional links"), []),
    "max_duration": (_("Longest duration, minutes"), []),
    "rest": (_("Rest, minutes"), []),
    "activation_time": (_("Activation time, minutes"), []),
    "period_shift": (_("Period shift"), [("", _("no")), ("start", _("start")), ("end", _("end")), ("both", _("both"))]),
    "shift_only": (_("Period shift alone"), _YES),
    "shift_links": (_("No period shift after these bids"), []),
}
ALWAYS_SHOWN = ATTRIBUTES[:3]
FOR_MFRR_D = {"min_mw", "whole", "link", "max_duration", "rest", "activation_time"}


def bidding_day(request: Request) -> date:
    """Tomorrow once its day-ahead prices are out, and today until then."""
    tomorrow = day_of(request.at) + DAY
    first = day_period(tomorrow).start
    return day_parameter(
        request,
        tomorrow if book.day_ahead(replace(day_period(tomorrow), end=first + QUARTER)) else day_of(request.at + HOUR),
    )


def _choice(request: Request, name: str, options: list[str]) -> str:
    return request.GET[name] if request.GET.get(name) in options else options[0]


def _gate_facts(product: Product, day: date) -> dict[str, Any]:
    terms, figures = terms_for(day), BID_FIGURES[product]
    return {
        "opens_early": opens_early(product, day, terms),
        "gate_minutes": terms[figures.gate] // MINUTE,
        "hourly_gate": terms[figures.gate_period] == HOUR,
        "gate_article": terms.article(figures.gate),
    }


@allow(PARTICIPANTS)
def bid_grid(request: Request) -> HttpResponse:
    party, day = request.actor.party, bidding_day(request)
    groups = register.groups_on(day, party)
    product, direction = _choice(request, "product", PRODUCTS), _choice(request, "direction", ["up", "down"])
    page = {"title": _("Energy bids"), "day": day, "groups": list(groups), "products": PRODUCTS}
    page |= {"product": product, "direction": direction}
    if not groups:
        return render(request, "markets/activation/grid.html", page)
    group = groups[_choice(request, "group", list(groups))]
    grid = Grid(party, day, product, group.code, direction)
    shown = {"day": day.isoformat(), "product": product, "direction": direction, "group": group.code}
    here = f"{request.path}?{urlencode(shown)}"
    if request.method == "POST":
        request.actor.require(TRADERS)
        grid.read(request.POST)
        with intake.receiving() as at:
            if receipt := grid.save(by=request.actor, at=at):
                messages.success(request, str(receipt))
                return redirect(here)
    else:
        grid.load()
        if "copy" in request.GET:
            grid.copy(day - DAY, request.at)
            messages.info(request, _("The grid shows the bids of the day before. Nothing changes until you save."))
    used = max((c + 1 for c, column in enumerate(grid.columns) if any(map(any, column.cells))), default=0)
    grid.add_spare_columns(used + SPARE_COLUMNS)
    may_edit = request.actor.has(TRADERS) and not grid.is_closed(grid.starts[-1], request.at)
    page |= {
        **_gate_facts(Product(product), day),
        "here": here,
        "group": group,
        "grid": grid,
        "may_edit": may_edit,
        "unsaved": bool(grid.errors) or "copy" in request.GET,
        "barred": register.bar(party, product, Market.ENERGY, request.at),
        "qualified": group.qualified(product, direction),
        **_cells(request, grid, group, max(used + may_edit, SHOWN_COLUMNS), may_edit),
    }
    return render(request, "markets/activation/grid.html", page, status=400 if grid.errors else 200)


def _cells(request: Request, grid: Grid, group: Group, shown: int, may_edit: bool) -> dict[str, Any]:
    summary = [("", text) for text in grid.errors.get("", [])]

    def cell(name: str, value: str, c: int, *label: Any) -> dict[str, Any]:
        errors, words = grid.errors.get(name, []), ", ".join(map(str, [grid.columns[c].head["id"], *label]))
        summary.extend((name, f"{words}: {text}") for text in errors)
        return {"name": name, "value": value, "label": words, "errors": errors, "column": c, "hidden": c >= shown}

    def head_row(name: str) -> dict[str, Any]:
        label, options = HEAD[name]
        cells = [cell(f"{name}-{c}", column.head[name], c, label) for c, column in enumerate(grid.columns)]
        varies = [(VARIES, _("varies"))] if options and any(one["value"] == VARIES for one in cells) else []
        used = any(one["value"] or one["errors"] for one in cells)
        return {
            "label": label,
            "options": options + varies,
            "cells": cells,
            "more": name not in ALWAYS_SHOWN,
            "used": used,
        }

    names = [
        (cell(f"id-{c}", column.head["id"], c, _("id")), column.stored_as) for c, column in enumerate(grid.columns)
    ]
    head = [head_row(name) for name in ATTRIBUTES if grid.product == Product.MFRR or name in FOR_MFRR_D]
    period = day_period(grid.day)
    prices, owed = book.day_ahead(period, [group.zone]), defaultdict[datetime, Decimal](Decimal)
    for holding in ledger.holdings(period, product=grid.product, carrier=grid.party):
        if (holding.group_id, holding.direction) == (group.id, grid.direction):
            owed[holding.start] += holding.mw
    in_columns = {column.stored_as for column in grid.columns}
    others = [offers for ref, offers in grid.stored.items() if ref not in in_columns]
    rows = [
        {
            "time": (time := clock_label(start)),
            "open": may_edit and not grid.is_closed(start, request.at),
            "day_ahead": prices.get((group.zone, start)),
            "owed": owed.get(floor(start, HOUR)),
            "others": total_mw(offers[start] for offers in others if start in offers),
            "pairs": [
                (cell(f"mw-{c}-{q}", mw, c, time, "MW"), cell(f"price-{c}-{q}", price, c, time, _("price")))
                for c, (mw, price) in enumerate(column.cells[q] for column in grid.columns)
            ],
        }
        for q, start in enumerate(grid.starts)
    ]
    return {
        "names": names,
        "head_rows": head,
        "rows": rows,
        "summary": summary,
        "others": len(others),
        "priced": bool(prices),
    }


@allow(TRADERS)
@require_POST
def withdraw(request: Request, pk: int) -> HttpResponse:
    offer = replace(book.one(get_object_or_404(EnergyBid, pk=pk, ended_at=None)).offer, mw=ZERO)
    back = f"{reverse('energy-bids')}?day={day_of(offer.start)}"
    with intake.receiving() as at:
        how = {"offers": [offer], "channel": Channel.GRID, "by": request.actor, "at": at}
        return attempt(request, lambda: placing.submit(**how), _("The bid is withdrawn for this quarter."), back)  # type: ignore[arg-type]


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
        max_value=10_000,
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


@allow(EVERYONE)
def cover_page(request: Request) -> HttpResponseBase:
    day, actor, form = bidding_day(request), request.actor, bound(request, FillForm)
    product = next((known for known in cover.PRODUCTS if known == request.GET.get("product")), Product.MFRR)
    if request.method == "POST":
        actor.require(TRADERS)
        if form.is_valid():
            try:
                with intake.receiving() as at:
                    receipt = cover.fill(day=day, margin=form.cleaned_data["margin"], product=product, by=actor, at=at)
                messages.success(request, str(receipt))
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
