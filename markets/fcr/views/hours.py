"""The two grids with one number for each hour and column: staff's demand and a provider's plans."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import django_tables2 as tables
from django.contrib import messages
from django.http import HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.bidding.sheet import Entry, Sheet
from markets.fcr import book, inputs, plans, queries
from markets.fcr.rules.tables import DEMAND, PLANS
from markets.fcr.rules.terms import FIRST, STAGES, plan_gate
from portal.access import EVERYONE, STAFF, TRADERS, Request, allow
from portal.calendar.clock import terms_for
from portal.imports import Stored
from portal.models import Role
from portal.reading import Layout, Table
from portal.rules.markettime import DAY, LEGAL, clock_label, day_of, hours
from portal.rules.numbers import plain
from portal.rules.refusals import refuse_any
from portal.rules.tsos import SWEDEN
from portal.scheduling import intake
from portal.text.figures import with_figures
from portal.text.wording import describe, word
from portal.web.pages import Action, day_parameter, list_page
from portal.web.tables import NumberColumn, TimeColumn, WordColumn
from portal.web.tables import Table as ListTable
from qualification.units import approved
from qualification.units.models import Portfolio
from qualification.units.rules.terms import PRODUCTS


@dataclass
class Series:
    key: dict[str, str]  # the table's other columns
    heading: str
    values: list[Decimal | None]  # for each hour, as are the next two
    editable: list[bool]
    facts: list[Decimal | None]


def _grid(
    request: Request, day: date, columns: list[Series], layout: Layout, service: Callable[..., Stored], **page: Any
) -> HttpResponse:
    """Only what the user changed is sent, so that a colleague's changes to other cells stand."""
    sheet, here = Sheet(day, layout), f"{request.path}?day={day}"
    shown = {f"{c}-{h}": plain(mw) if mw else "" for c, one in enumerate(columns) for h, mw in enumerate(one.values)}
    sheet.typed = {f"{name}-{place}": text for place, text in shown.items() for name in ("mw", "was")}
    signature = " ".join(",".join(one.key.values()) for one in columns)
    if request.method == "POST":
        if request.POST.get("columns") == signature:
            sheet.typed |= {name: request.POST[name].strip() for name in sheet.typed if name in request.POST}
        else:
            sheet.refuse("", str(_("The columns have changed since you opened the page. Enter the values again")))
        records = [
            Entry(c, h, one.key | {"mw": sheet.typed[f"mw-{c}-{h}"] or "0"})
            for c, one in enumerate(columns)
            for h in range(len(one.values))
            if sheet.typed[f"mw-{c}-{h}"] != sheet.typed[f"was-{c}-{h}"]
        ]
        with intake.receiving() as at:

            def store(table: Table) -> Stored:
                refuse_any(table.faults)
                return service(rows=table.periods(), by=request.actor, at=at)

            if saved := sheet.send(records, store):
                messages.success(request, _("Saved: %(summary)s") % {"summary": saved.summary})
                for warning in saved.warnings:
                    messages.warning(request, describe(warning, with_row=False))
                return redirect(here)
    elif proposed := page.get("proposed"):
        for c, (one, values) in enumerate(zip(columns, proposed, strict=True)):
            sheet.typed |= {f"mw-{c}-{h}": plain(mw) if mw else "" for h, mw in enumerate(values) if one.editable[h]}
        messages.info(request, _("The grid is filled in. Nothing changes until you save."))
    rows = [
        (
            time := clock_label(start),
            [
                sheet.cell(f"mw-{c}-{h}", one.heading, time)
                | {
                    "was": sheet.typed[f"was-{c}-{h}"],
                    "place": f"{c}-{h}",
                    "open": one.editable[h],
                    "fact": one.facts[h],
                }
                | {"differs": page.get("compare") and (one.facts[h] or 0) != (one.values[h] or 0)}
                for c, one in enumerate(columns)
            ],
        )
        for h, start in enumerate(hours(day))
    ]
    page |= {"day": day, "here": here, "columns": columns, "signature": signature, "rows": rows}
    page |= {"summary": sheet.summary, "editable": any(any(one.editable) for one in columns)}
    page |= {"unsaved": bool(sheet.errors or page.get("proposed"))}
    return render(request, "fcr/hours.html", page, status=400 if sheet.errors else 200)


@allow(STAFF, countries=[SWEDEN])
def demand(request: Request) -> HttpResponse:
    day = day_parameter(request, book.open_days(FIRST, request.at)[0])
    if request.method == "POST":
        request.actor.require({Role.MARKET})
    stored = {(row["product"], row["auction"], row["start"]): row for row in queries.results(day)}
    before = {
        (row["product"], row["auction"], _clock(row["start"])): row["demand"] for row in queries.results(day - DAY)
    }
    columns, copied = [], []
    for product in PRODUCTS:
        for stage in STAGES:
            rows = [stored.get((product, stage, start), {}) for start in hours(day)]
            is_open = request.at < book.window(stage, day).end and request.actor.has({Role.MARKET})
            values, bought = ([row.get(name) for row in rows] for name in ("demand", "procured"))
            key = {"product": product, "auction": stage}
            columns.append(Series(key, f"{word(product)}, {stage}", values, [is_open] * len(rows), bought))
            copied.append([before.get((product, stage, _clock(start))) for start in hours(day)])
    return _grid(
        request,
        day,
        columns,
        DEMAND,
        inputs.demand,
        title=_("FCR demand"),
        intro=_("MW for all of Sweden. The D-1 auction also seeks what D-2 left short, and what is bought back."),
        actions=[Action(_("Upload a table"), reverse("import", args=[DEMAND.kind]))] * request.actor.has({Role.MARKET}),
        units=(_("Bought"), _("Demand")),
        fill=_("Copy the day before"),
        proposed="copy" in request.GET and copied,
    )


def _clock(start: datetime) -> int:
    return start.astimezone(LEGAL).hour


@allow(EVERYONE, countries=[SWEDEN])
def plan_page(request: Request) -> HttpResponseBase:
    day = day_parameter(request, day_of(request.at) + DAY)
    if request.actor.is_staff:
        return _differences(request, day)
    if request.method == "POST":
        request.actor.require(TRADERS)
    party, starts, may_edit = request.actor.party, hours(day), request.actor.has(TRADERS)
    limits, owed, planned = approved.on(day), book.owed(day, party), plans.planned(day, party)
    editable = [may_edit and request.at <= plan_gate(start, terms_for(day)) for start in starts]
    columns = []
    for portfolio in book.portfolios(party).values():
        for product in PRODUCTS:
            values, facts = (
                [found.get((portfolio.pk, product, start)) for start in starts] for found in (planned, owed)
            )
            if limits.of(portfolio.pk, product) or any(values) or any(facts):
                key = {"product": product, "zone": portfolio.zone, "side": portfolio.side}
                columns.append(Series(key, f"{word(product)}, {portfolio}", values, editable, facts))
    return _grid(
        request,
        day,
        columns,
        PLANS,
        plans.report,
        title=_("FCR plans"),
        intro=with_figures(
            _(
                "MW by the hours of the clock. Plans are due at {fcr.plan_due} the day before, and can change until "
                "{fcr.plan_gate} "
                "before the hour (FCR terms 4.2.1). Your energy is reckoned on them."
            )
        ),
        actions=[Action(_("Upload a table"), reverse("import", args=[PLANS.kind]))] * may_edit,
        units=(_("Owed"), _("Plan")),
        fill=_("Fill in what is owed"),
        proposed="copy" in request.GET and [one.facts for one in columns],
        compare=True,
    )


class DifferenceTable(ListTable):
    party = tables.Column(_("Party"))
    portfolio = tables.Column(_("Zone and side"))
    product = WordColumn(_("Product"))
    start = TimeColumn(_("Hour"))
    owed = NumberColumn(_("Owed, MW"), places=1)
    planned = NumberColumn(_("Planned, MW"), places=1)


def _differences(request: Request, day: date) -> HttpResponseBase:
    portfolios = Portfolio.objects.select_related("party").in_bulk()
    rows = [
        {"party": portfolios[pk].party.name, "portfolio": str(portfolios[pk]), "product": product, "start": start}
        | {"owed": owed, "planned": planned}
        for (pk, product, start), owed, planned in plans.differing(day)
    ]
    return list_page(
        request,
        DifferenceTable,
        rows,
        title=_("FCR plans"),
        intro=_("The hours in which a provider's plan is not what it owes. The daily report has every plan."),
        empty=_("Every plan matches its obligation."),
        template="fcr/day_list.html",
        context={"day": day},
    )
