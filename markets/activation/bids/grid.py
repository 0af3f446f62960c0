"""The energy markets in the bid grid."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from django.utils.translation import gettext_lazy as _

from markets.activation.bids import book
from markets.activation.bids.rules.figures import BID_FIGURES, MINUTE
from markets.activation.bids.rules.market import gate_closes, opens_early
from markets.activation.bids.rules.offers import total_mw
from markets.bidding.grid import Attribute, Grid
from markets.bidding.pages import INDIVISIBLE, YES_NO, GridPage
from markets.obligations import ledger
from portal.rules.markettime import DAY, HOUR, QUARTER, Period, day_of, day_period, floor, legal
from portal.rules.numbers import plain
from portal.rules.products import Product
from portal.templatetags.portal import eur, num
from portal.web.pages import Label

_SHIFTS = [("", _("no")), ("start", _("start")), ("end", _("end")), ("both", _("both"))]
ATTRIBUTES = [
    Attribute("min_mw", _("Minimum activated, MW")),
    INDIVISIBLE,
    Attribute("direct", _("Direct activation"), [("", _("yes")), ("no", _("no"))]),
    Attribute("exclusive", _("Exclusive group: one at most"), rare=True),
    Attribute("multipart", _("Multipart group: in price order"), rare=True),
    Attribute("inclusive", _("Inclusive group: all or none"), rare=True),
    Attribute("link", _("Technical link"), rare=True),
    Attribute("conditions", _("Conditional links"), rare=True),
    Attribute("max_duration", _("Longest duration, minutes"), rare=True),
    Attribute("rest", _("Rest, minutes"), rare=True),
    Attribute("activation_time", _("Activation time, minutes"), rare=True),
    Attribute("period_shift", _("Period shift"), _SHIFTS, rare=True),
    Attribute("shift_only", _("Period shift alone"), YES_NO, rare=True),
    Attribute("shift_links", _("No period shift after these bids"), rare=True),
]
FOR_MFRR_D = {"min_mw", "whole", "link", "max_duration", "rest", "activation_time"}


def bidding_day(at: datetime) -> date:
    """Tomorrow once its day-ahead prices are out, and today until then."""
    first = legal(tomorrow := day_of(at) + DAY)
    return tomorrow if book.day_ahead(Period(first, first + QUARTER)) else day_of(at + HOUR)


class EnergyPage(GridPage):
    template = "markets/activation/grid.html"
    price_unit = "EUR/MWh"

    def usual_day(self) -> date:
        return bidding_day(self.at)

    def gates(self) -> None:
        return None

    def is_open(self, start: datetime, at: datetime) -> bool:
        return at < gate_closes(Product(self.product), start, self.terms)

    def stem(self) -> str:
        return self.direction

    def attributes(self) -> list[Attribute]:
        return [one for one in ATTRIBUTES if self.product == Product.MFRR or one.name in FOR_MFRR_D]

    def by_zone(self, starts: Sequence[datetime]) -> list[tuple[Label, dict[tuple[str, datetime], str]]]:
        period, owed = day_period(self.day), defaultdict[tuple[str, datetime], Decimal](Decimal)
        for holding in ledger.holdings(period, product=self.product, carrier=self.party):
            for start in Period(holding.start, holding.start + HOUR).starts(QUARTER):
                owed[holding.zone, start] += holding.mw if holding.direction == self.direction else 0
        prices = book.day_ahead(Period(starts[0], starts[-1] + QUARTER))
        return [
            (_("Obligation"), {place: num(mw) for place, mw in owed.items() if mw}),
            (_("Day-ahead"), {place: eur(price) for place, price in prices.items()}),
        ]

    def context(self, grid: Grid) -> dict[str, Any]:
        product, group, period, terms = Product(self.product), self.group, day_period(self.day), self.terms
        prices, owed = book.day_ahead(period, [group.zone]), defaultdict[datetime, Decimal](Decimal)
        for holding in ledger.holdings(period, product=product, carrier=self.party, groups=[group.id]):
            if holding.direction == self.direction:
                owed[holding.start] += holding.mw
        others = defaultdict(list)
        for one in (one for bid in grid.not_shown() for one in bid.versions):
            others[one.offer.start].append(one.offer)
        due = {start: owed.get(floor(start, HOUR)) for start in grid.starts}
        figures = BID_FIGURES[product]
        return {
            "headings": [_("Day-ahead"), _("Obligation")],
            "facts": [(eur(prices.get((group.zone, start))), num(due[start])) for start in grid.starts],
            "data": [
                {"owed": plain(due[start] or 0), "others": plain(total_mw(others[start]))} for start in grid.starts
            ],
            "priced": bool(prices),
            "qualified": group.qualified(product, self.direction),
            "opens_early": opens_early(product, self.day, terms),
            "gate_minutes": terms[figures.gate] // MINUTE,
            "hourly_gate": terms[figures.gate_period] == HOUR,
            "gate_article": terms.article(figures.gate),
        }
