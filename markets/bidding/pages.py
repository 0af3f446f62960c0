"""The page around a bid grid. A market says what can be chosen there, and which facts stand beside each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils.formats import date_format
from django.utils.translation import gettext_lazy as _

from markets.bidding.grid import VARIES, WHOLE, Attribute, Grid
from markets.bidding.market import Market
from portal.access import TRADERS, Request
from portal.calendar.clock import terms_for
from portal.rules.editions import Edition
from portal.rules.markettime import DAY, Period, clock_label, day_of
from portal.scheduling import intake
from portal.text.wording import describe, word
from portal.web.pages import Label, day_parameter, pick
from qualification import register
from qualification.names import group_choices

SHOWN_COLUMNS, MOST_TABS = 3, 4
YES_NO = [("", _("no")), ("yes", _("yes"))]
INDIVISIBLE = Attribute(WHOLE, _("Indivisible"), YES_NO)
BLOCK = Attribute("block", _("Block: all hours or none"), YES_NO)


@dataclass(frozen=True)
class Choice:
    """A parameter of the page's address."""

    name: str
    label: Label
    options: Mapping[str, Label]
    value: str


class GridPage:
    """As it stands, for a product that station groups bid upward and downward, with one gate for the day."""

    template = "markets/bidding/grid.html"
    price_unit: Label = "EUR/MW/h"
    usual_product = ""

    def __init__(self, market: Market[Any], request: Request) -> None:
        self.market, self.request, self.party, self.at = market, request, request.actor.party, request.at
        self.choices: list[Choice] = []
        self.place = self.choose()

    def pick(self, name: str, label: Label, options: Mapping[str, Label], default: str = "") -> str:
        value = pick(self.request, name, options, default)
        self.choices.append(Choice(name, label, options, value))
        return value

    def pick_product(self) -> str:
        products = {str(product): word(product) for product in self.market.products}
        return self.pick("product", _("Product"), products, self.usual_product)

    def choose(self) -> dict[str, str] | None:
        """Sets `day` and `product`, and gives the grid's place; None if the provider has nothing to bid with."""
        self.product = self.pick_product()
        self.direction = self.pick("direction", _("Direction"), {"up": _("Up"), "down": _("Down")})
        self.day = day_parameter(self.request, self.usual_day())
        if not (groups := register.groups_on(self.day, self.party)):
            return None
        options = {code: label for code, label in group_choices() if code in groups}
        self.group = groups[self.pick("group", _("Station group"), options, next(iter(groups)))]
        return {"product": self.product, "station_group": self.group.code, "direction": self.direction}

    def usual_day(self) -> date:
        return day_of(self.at) + DAY

    def gates(self) -> Period | None:
        """When bids for the whole day are taken; None where each period has its own gate."""
        return self.market.windows(self.day)(self.place or {})

    @cached_property
    def terms(self) -> Edition:
        return terms_for(self.day)

    @cached_property
    def window(self) -> Period | None:
        return self.gates()

    def is_open(self, start: datetime, at: datetime) -> bool:
        assert self.window
        return at in self.window

    def stem(self) -> str:
        """How the ids of new bids begin."""
        return f"{self.product}-{self.direction}"

    def attributes(self) -> Sequence[Attribute]:
        return ()

    def short_day(self, day: date | None) -> str:
        return date_format(day, "D j") if day else ""

    def by_zone(self, starts: Sequence[datetime]) -> Sequence[tuple[Label, Mapping[tuple[str, datetime], str]]]:
        """Facts for the portfolio sheet: each one's heading, and its text by zone and period."""
        return ()

    def context(self, grid: Grid) -> dict[str, Any]:
        """May give `headings`, and for each period `facts` under them and `data` for the page's script."""
        return {}

    def respond(self) -> HttpResponse:
        request, market = self.request, self.market
        query = {"day": self.day.isoformat()} | {choice.name: choice.value for choice in self.choices}
        here = f"{request.path}?{urlencode(query)}"
        page: dict[str, Any] = {"title": market.title, "page": self, "day": self.day, "query": query, "here": here}
        page["choices"] = [(choice, tabs_of(choice, query)) for choice in self.choices if len(choice.options) > 1]
        page |= {"day_url": market.day_url(self.day), "headings": (), "capacity": None}
        if self.place is None:
            return render(request, self.template, page)
        grid = Grid(market, self.party, self.day, self.place, self.attributes(), self.is_open)
        if request.method == "POST":
            request.actor.require(TRADERS)
            grid.read(request.POST)
            with intake.receiving() as self.at:
                receipt = grid.save(by=request.actor, at=self.at)
            if receipt:
                messages.success(request, _("Saved: %(summary)s") % {"summary": receipt.summary})
                for warning in receipt.warnings:
                    messages.warning(request, describe(warning, with_row=False))
                return redirect(here)
        grid.load()
        may_edit = request.actor.has(TRADERS) and self.is_open(grid.starts[-1], self.at)
        copied = may_edit and request.method == "GET" and "copy" in request.GET and self._copy(grid)
        grid.widen(self.stem())
        own = self.context(grid)
        page |= own | self._cells(grid, own, may_edit)
        page |= {"grid": grid, "may_edit": may_edit, "unsaved": bool(grid.errors or copied)}
        page |= {"barred": market.bar(self.party, self.product, self.at), "copy_day": may_edit and self._copy_day(grid)}
        return render(request, self.template, page, status=400 if grid.errors else 200)

    def _copy_day(self, grid: Grid) -> date:
        """The last earlier day with bids here, or else the day before."""
        return self.market.last_day(grid.here(), self.day) or self.day - DAY

    def _copy(self, grid: Grid) -> bool:
        source = day_parameter(self.request, self.day - DAY, "copy")
        if (outcome := grid.copy(source, self.at)) is None:
            messages.warning(
                self.request, _("You have no bids here for %(day)s, so nothing was copied.") % {"day": source}
            )
            return False
        left_out, emptied = outcome
        text = _("The grid shows the bids of %(day)s in place of this day's. Nothing changes until you save.")
        messages.info(self.request, text % {"day": source})
        if emptied:
            messages.warning(self.request, _("Saving withdraws %(ids)s.") % {"ids": ", ".join(emptied)})
        if left_out:
            messages.warning(self.request, _("%(count)s bids did not fit, and were not copied.") % {"count": left_out})
        return True

    def _cells(self, grid: Grid, own: Mapping[str, Any], may_edit: bool) -> dict[str, Any]:
        refs = [grid.typed[f"id-{c}"] for c in range(grid.width)]
        shown = max(grid.used + may_edit, SHOWN_COLUMNS)

        def cell(name: str, c: int, *label: object) -> dict[str, Any]:
            return grid.cell(name, refs[c], *label) | {"column": c, "hidden": c >= shown}

        def head(attribute: Attribute) -> dict[str, Any]:
            cells = [cell(f"{attribute.name}-{c}", c, attribute.label) for c in range(len(refs))]
            varies = [(VARIES, _("varies"))] * any(one["value"] == VARIES for one in cells)
            folded = attribute.rare and not any(one["value"] or one["errors"] for one in cells)
            options = [*attribute.options, *varies] if attribute.options else []
            return {"label": attribute.label, "options": options, "cells": cells, "folded": folded}

        def history(ref: str) -> str:
            return self.market.model(pk=max(grid.standing[ref].ids)).get_absolute_url() if ref in grid.standing else ""

        names = [
            (cell(f"id-{c}", c, _("id")), grid.typed.get(f"like-{c}", ""), history(ref)) for c, ref in enumerate(refs)
        ]
        heads = [head(attribute) for attribute in grid.attributes]
        price, rows = str(_("price")), []
        for p, start in enumerate(grid.starts):
            time = clock_label(start)
            pairs = [
                (cell(f"mw-{c}-{p}", c, time, "MW"), cell(f"price-{c}-{p}", c, time, price)) for c in range(len(refs))
            ]
            row = {"time": time, "open": may_edit and self.is_open(start, self.at), "pairs": pairs}
            rows.append(row | {name: own[name][p] for name in ("facts", "data") if name in own})
        return {
            "names": names,
            "heads": heads,
            "rows": rows,
            "summary": grid.summary,
            "others": len(grid.not_shown()),
            "folds": any(one["folded"] for one in heads),
        }


def tabs_of(choice: Choice, query: Mapping[str, str], most: int = MOST_TABS) -> list[tuple[str, Label, str]]:
    """None where a list suits better."""
    options = choice.options.items() if len(choice.options) <= most else ()
    return [(value, text, f"?{urlencode({**query, choice.name: value})}") for value, text in options]
