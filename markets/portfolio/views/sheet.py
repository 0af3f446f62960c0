"""One sheet for all station groups of a product and direction, with totals by zone."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from markets.bidding.grid import WHOLE
from markets.bidding.pages import GridPage, tabs_of
from markets.bidding.views import reach
from markets.portfolio import queries
from markets.portfolio.sheet import PortfolioSheet
from markets.portfolio.views import common
from portal.access import PARTICIPANTS, TRADERS, Request, allow
from portal.reading import parse_number
from portal.rules.markettime import DAY, HOUR, Period, clock_label, day_period, legal
from portal.rules.numbers import ZERO, plain
from portal.rules.refusals import Refused
from portal.scheduling import intake
from qualification import register
from qualification.names import group_names
from qualification.rules.group import Group

PART_HOURS = 4  # of a day of quarters, which is too wide for one sheet


def _part(page: GridPage) -> Period:
    if page.market.step == HOUR:
        return day_period(page.day)
    edges = [*(legal(page.day, time(hour)) for hour in range(0, 24, PART_HOURS)), legal(page.day + DAY)]
    parts = {str(n * PART_HOURS): Period(edges[n], edges[n + 1]) for n in range(len(edges) - 1)}
    first_open = next((key for key, part in parts.items() if page.is_open(part.end - page.market.step, page.at)), "")
    names = {key: f"{int(key):02}–{int(key) + PART_HOURS:02}" for key in parts}
    return parts[page.pick("hours", _("Hours"), names, first_open)]


@allow(PARTICIPANTS, reach=reach)
def portfolio(request: Request, market: str) -> HttpResponse:
    found, party = common.with_page(market), request.actor.party
    if not found.by_groups or found.page is None:
        raise Http404
    page = found.page(found, request)
    page.choices = [choice for choice in page.choices if choice.name != "group"]
    groups, part = register.groups_on(page.day, party), _part(page)
    zones = sorted({group.zone for group in groups.values()})
    zone = page.pick("zone", _("Zone"), {"": _("All zones"), **{one: one for one in zones if len(zones) > 1}})
    groups = {code: group for code, group in groups.items() if zone in ("", group.zone)}
    query = {"day": page.day.isoformat()} | {choice.name: choice.value for choice in page.choices}
    here = f"{request.path}?{urlencode(query)}"
    context: dict[str, Any] = {"title": _("Portfolio"), "page": page, "day": page.day, "query": query, "here": here}
    context["choices"] = [(one, tabs_of(one, query, len(one.options))) for one in page.choices if len(one.options) > 1]
    context |= {"tabs": common.tabs(request, found), "day_url": found.day_url(page.day)}
    if page.place is None:
        return render(request, "markets/portfolio/sheet.html", context)

    place = {"product": page.product, "direction": page.direction}
    sheet = PortfolioSheet(found, party, part, place, list(groups) if zone else None, page.is_open)
    if request.method == "POST":
        request.actor.require(TRADERS)
        sheet.read(request.POST)
        with intake.receiving() as page.at:
            receipt = sheet.save(by=request.actor, at=page.at)
        if receipt:
            messages.success(request, _("Saved: %(summary)s") % {"summary": receipt.summary})
            common.warn(request, receipt.warnings)
            return redirect(here)
    sheet.load()
    may_edit = request.actor.has(TRADERS) and page.is_open(sheet.starts[-1], page.at)
    able = [code for code, group in groups.items() if group.qualified(page.product, page.direction)]
    if may_edit:
        sheet.add_lines(able, [code for code in request.GET.getlist("add") if code in able])
        context["source"] = queries.last_day_with_bids(found, party, page.day)
    context |= _layout(sheet, page, groups, may_edit) | {"grid": sheet, "may_edit": may_edit, "summary": sheet.summary}
    context |= {"unsaved": bool(sheet.errors), "barred": found.bar(party, page.product, page.at)}
    return render(request, "markets/portfolio/sheet.html", context, status=400 if sheet.errors else 200)


def _mw(text: str) -> Decimal:
    try:
        return parse_number(text) if text else ZERO
    except Refused:
        return ZERO


def _layout(sheet: PortfolioSheet, page: GridPage, groups: Mapping[str, Group], may_edit: bool) -> dict[str, Any]:
    names, times = group_names(), list(map(clock_label, sheet.starts))
    is_open = [may_edit and page.is_open(start, page.at) for start in sheet.starts]
    lines: dict[str, list[dict[str, Any]]] = defaultdict(list)
    others: dict[tuple[str, datetime], Decimal] = defaultdict(Decimal)
    unseen = sheet.not_shown()
    for record in (record for bid in unseen for record in bid.records.values()):
        if group := groups.get(record["station_group"]):
            others[group.zone, record["start"]] += Decimal(record["mw"])
    totals, price = others.copy(), str(_("price"))
    for c in sorted(range(sheet.width), key=lambda c: (sheet.group_of(c), c)):
        code = sheet.group_of(c)
        group, name = groups.get(code), names.get(code, code)
        line = {"c": c, "code": code, "name": name, "like": sheet.typed.get(f"like-{c}", "")}
        line |= {"id": sheet.cell(f"id-{c}", name), "group": sheet.cell(f"station_group-{c}", name)}
        line |= {"whole": sheet.typed.get(f"{WHOLE}-{c}", ""), "url": _grid_url(page, code, sheet.day)}
        line["qualified"] = group.qualified(page.product, page.direction) if group else ZERO
        for kind, unit in (("mw", "MW"), ("price", price)):
            cells = [sheet.cell(f"{kind}-{c}-{p}", name, at, unit) for p, at in enumerate(times)]
            line[kind] = list(zip(cells, is_open, strict=True))
        lines[group.zone if group else "–"].append(line)
        for p, start in enumerate(sheet.starts):
            totals[group.zone if group else "–", start] += _mw(sheet.pair(c, p)[0])
    facts = page.by_zone(sheet.starts)
    zones = [
        {
            "name": zone,
            "lines": lines[zone],
            "totals": [(totals[zone, start], plain(others[zone, start])) for start in sheet.starts],
            "facts": [(text, [values.get((zone, start), "") for start in sheet.starts]) for text, values in facts],
        }
        for zone in sorted(lines)
    ]
    in_all = [sum((totals[zone, start] for zone in lines), ZERO) for start in sheet.starts]
    return {"times": times, "zones": zones, "in_all": in_all, "others": len(unseen)}


def _grid_url(page: GridPage, code: str, day: date) -> str:
    query = {"day": day, "product": page.product, "direction": page.direction, "group": code}
    return f"{reverse('bid-grid', args=[page.market.name])}?{urlencode(query)}"
