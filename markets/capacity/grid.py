"""The capacity markets in the bid grid."""

import json
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from markets.bidding.grid import Attribute, Grid
from markets.bidding.pages import BLOCK, INDIVISIBLE, GridPage
from markets.bidding.rules.clocks import by_clock, on_day
from markets.capacity import demand, gates, prices, stored
from markets.capacity.rules import together
from markets.capacity.rules.terms import MARKETS
from portal.rules.markettime import DAY, day_of, hours
from portal.rules.numbers import ZERO, plain
from portal.rules.products import Market, Product
from portal.rules.zones import ZONES
from portal.templatetags.portal import eur, num
from portal.web.pages import Label
from qualification import register

COMMON = [
    Attribute("min_mw", _("Minimum accepted, MW")),
    INDIVISIBLE,
    BLOCK,
    Attribute("curve", _("Curve: one of these at most"), rare=True),
    Attribute("link", _("Link between aFRR and mFRR"), rare=True),
]
LIMITS = [
    Attribute("limit_group", _("Limit group"), rare=True),
    Attribute("max_duration", _("Longest duration, hours"), rare=True),
    Attribute("rest", _("Rest, hours"), rare=True),
]


class CapacityPage(GridPage):
    template = "markets/capacity/grid.html"
    usual_product = Product.MFRR.value

    def usual_day(self) -> date:
        return gates.open_days(self.product, self.at)[0]

    def attributes(self) -> list[Attribute]:
        return COMMON + LIMITS if self.product == Product.MFRR else COMMON

    def context(self, grid: Grid) -> dict[str, Any]:
        product, day, group, direction = self.product, self.day, self.group, self.direction
        wanted = demand.published(product, day, self.at).filter(zone=group.zone, direction=direction)
        demands = dict(wanted.values_list("start", "mw"))
        price_day, latest = self._latest_prices()
        return {
            "headings": [_("Demand, MW"), f"{_('Price')} {self.short_day(price_day)}"],
            "facts": [(num(demands.get(start)), eur(latest.get((group.zone, start)))) for start in grid.starts],
            "data": self._elsewhere(grid.starts),
            "cleared": prices.current(product, day),
            "cannot_cover": product == Product.MFRR and register.bar(self.party, Product.MFRR, Market.ENERGY, self.at),
            "qualified": group.qualified(product, direction),
            "capacity": group.capacity[direction],
            "articles": MARKETS[product],
        }

    def _elsewhere(self, starts: list[datetime]) -> list[dict[str, str]]:
        """For the headroom: what the group holds or offers in other products, and under which links."""
        bids = stored.standing(self.day).filter(party=self.party, group=self.group.id, direction=self.direction)
        others = together.places(offer for _bid, offer in stored.with_offers(bids.exclude(product=self.product)))
        held = stored.held(self.party, self.day) if self.window and self.at < self.window.end else {}
        rows = []
        for place in ((self.group.code, self.direction, start) for start in starts):
            parts = others.get(place, [])
            linked = {link: mw for product in MARKETS for link, mw in together.by_link(parts, product).items()}
            links = json.dumps({link: plain(mw) for link, mw in linked.items() if link})
            rows.append({"elsewhere": plain(sum(linked.values(), held.get(place, ZERO))), "links": links})
        return rows

    def by_zone(self, starts: Sequence[datetime]) -> list[tuple[Label, dict[tuple[str, datetime], str]]]:
        wanted = demand.published(self.product, self.day, self.at).filter(direction=self.direction)
        demands = {(zone, start): num(mw) for zone, start, mw in wanted.values_list("zone", "start", "mw")}
        price_day, latest = self._latest_prices()
        recent = {place: eur(price) for place, price in latest.items()}
        return [(_("Demand, MW"), demands), (f"{_('Price')} {self.short_day(price_day)}", recent)]

    def _latest_prices(self) -> tuple[date | None, dict[tuple[str, datetime], Decimal]]:
        """Those of the page's own day if it is cleared, or else of the last that is, by zone and the page's hours."""
        today, starts = day_of(self.at), hours(self.day)
        for day in (self.day, today + DAY, today):
            if day <= self.day and (found := prices.marginal_prices(self.product, day)):
                same = {start: start for start in hours(day)}
                moved = same if day == self.day else on_day(by_clock(same), starts)
                return day, {
                    (zone, to): found[zone, self.direction, start] for zone in ZONES for to, start in moved.items()
                }
        return None, {}
