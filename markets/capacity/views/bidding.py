"""The page of the bid grid."""

import json
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from markets.capacity import demand, gates, grid, prices, stored
from markets.capacity.grid import Grid
from markets.capacity.models import Bid
from markets.capacity.rules import together
from markets.capacity.rules.offers import Offer
from markets.capacity.rules.terms import MARKETS
from markets.capacity.views import choice
from portal import intake
from portal.access import PARTICIPANTS, TRADERS, Request, allow
from portal.pages import day_parameter
from portal.rules.markettime import DAY, LEGAL, clock_label, day_of, hours
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Market, Product
from portal.wording import describe
from qualification import register
from qualification.rules.group import Group

SHOWN_COLUMNS, SPARE_COLUMNS = 3, 10


@allow(PARTICIPANTS)
def bid_grid(request: Request) -> HttpResponse:
    page, party = choice.market(request), request.actor.party
    day = day_parameter(request, gates.open_days(page["product"], request.at)[0])
    groups = register.groups_on(day, party)
    page |= {"title": _("Capacity bids"), "day": day, "groups": list(groups)}
    if not groups:
        return render(request, "markets/capacity/grid.html", page)
    group = groups[choice.pick(request, "group", groups, next(iter(groups)))]
    sheet = Grid(day, page["product"], group.code, page["direction"])
    here = f"{request.path}?" + urlencode(
        {"day": day, "product": sheet.product, "direction": sheet.direction, "group": group.code}
    )
    standing = stored.with_offers(stored.standing(day).filter(party=party))
    if request.method == "POST":
        request.actor.require(TRADERS)
        grid.read(sheet, request.POST)
        with intake.receiving() as at:
            if saved := grid.save(sheet, by=request.actor, at=at):
                messages.success(request, _("Saved: %(summary)s") % {"summary": saved.summary})
                for warning in saved.warnings:
                    messages.warning(request, describe(warning, with_row=False))
                return redirect(here)
    else:
        grid.load(sheet, standing, _copied(request, sheet))
    used = max((c + 1 for c, column in enumerate(sheet.columns) if column.filled or column.seen), default=0)
    grid.add_spare_columns(sheet, {bid.ref for bid, _offer in standing}, used + SPARE_COLUMNS)
    window = gates.window(sheet.product, day)
    may_edit = request.at in window and request.actor.has(TRADERS)
    earlier = Bid.objects.filter(
        party=party, state=Bid.State.STANDING, product=sheet.product, group=group.id, direction=sheet.direction
    )
    page |= {
        "here": here,
        "group": group,
        "window": window,
        "may_edit": may_edit,
        "cleared": prices.current(sheet.product, day),
        "barred": register.bar(party, sheet.product, Market.CAPACITY, request.at),
        "cannot_cover": sheet.product == Product.MFRR and register.bar(party, Product.MFRR, Market.ENERGY, request.at),
        "qualified": group.qualified(sheet.product, sheet.direction),
        "capacity": group.capacity[sheet.direction],
        "articles": MARKETS[sheet.product],
        "copy_days": earlier.exclude(day=day).order_by("-day").values_list("day", flat=True).distinct()[:30],
        "unsaved": bool(sheet.errors) or "copy" in request.GET,
        "shows_more": any(column.head[name] for column in sheet.columns for name in grid.HEAD[4:])
        or any(name.startswith(grid.HEAD[4:]) for name in sheet.errors),
        **_cells(request, sheet, group, [offer for _bid, offer in standing], max(used + may_edit, SHOWN_COLUMNS)),
    }
    return render(request, "markets/capacity/grid.html", page, status=400 if sheet.errors else 200)


def _copied(request: Request, sheet: Grid) -> list[Offer] | None:
    if "copy" not in request.GET:
        return None
    source = day_parameter(request, sheet.day - DAY, "copy")
    pairs = stored.with_offers(stored.standing(source).filter(party=request.actor.party))
    messages.info(request, _("The grid shows the bids of %(day)s. Nothing changes until you save.") % {"day": source})
    return [offer for _bid, offer in pairs if sheet.holds(offer)]


def _cells(request: Request, sheet: Grid, group: Group, offers: list[Offer], shown: int) -> dict[str, Any]:
    starts = hours(sheet.day)
    summary = [("", text) for text in sheet.errors.get("", [])]

    def cell(name: str, value: str, c: int, *label: str) -> dict[str, Any]:
        errors, words = sheet.errors.get(name, []), ", ".join([sheet.columns[c].head["id"], *label])
        summary.extend((name, f"{words}: {text}") for text in errors)
        return {"name": name, "value": value, "label": words, "errors": errors}

    labels = {"id": _("id"), "min_mw": _("minimum"), "whole": _("indivisible"), "block": _("block")}
    labels |= {"curve": _("curve"), "link": _("link"), "limit_group": _("limit group")}
    labels |= {"max_duration": _("longest duration"), "rest": _("rest")}
    columns = [
        {
            "n": str(c),
            "seen": column.seen,
            "hidden": c >= shown,
            **{name: cell(f"{name}-{c}", column.head[name], c, labels[name]) for name in grid.HEAD},
        }
        for c, column in enumerate(sheet.columns)
    ]
    wanted = demand.published(sheet.product, sheet.day, request.at).filter(zone=group.zone, direction=sheet.direction)
    demands = dict(wanted.values_list("start", "mw"))
    price_day, last_prices = _latest_prices(sheet, group, day_of(request.at))
    others = together.places(offer for offer in offers if offer.product != sheet.product)
    held = (
        stored.held(request.actor.party, sheet.day) if request.at < gates.window(sheet.product, sheet.day).end else {}
    )
    rows = []
    for h, start in enumerate(starts):
        place, time = (group.code, sheet.direction, start), clock_label(start)
        linked = {
            link: mw for product in MARKETS for link, mw in together.by_link(others.get(place, []), product).items()
        }
        pairs = [
            (c >= shown, cell(f"mw-{c}-{h}", mw, c, time, "MW"), cell(f"price-{c}-{h}", price, c, time, _("price")))
            for c, (mw, price) in enumerate(column.cells[h] for column in sheet.columns)
        ]
        rows.append(
            {
                "time": time,
                "demand": demands.get(start),
                "price": last_prices.get(start.astimezone(LEGAL).hour),
                "pairs": pairs,
                "elsewhere": plain(sum(linked.values(), ZERO) + held.get(place, ZERO)),
                "links": json.dumps({link: plain(mw) for link, mw in linked.items() if link}),
            }
        )
    return {"columns": columns, "rows": rows, "summary": summary, "price_day": price_day}


def _latest_prices(sheet: Grid, group: Group, today: date) -> tuple[date | None, dict[int, Any]]:
    """The grid's own day if it is cleared, or else the last that is, by hour of the clock."""
    for day in (sheet.day, today + DAY, today):
        if day <= sheet.day and (found := prices.marginal_prices(sheet.product, day)):
            return day, {
                start.astimezone(LEGAL).hour: found[group.zone, sheet.direction, start] for start in hours(day)
            }
    return None, {}
