"""FCR in the bid grid."""

from typing import Any

from django.utils.translation import gettext_lazy as _

from markets.bidding.grid import Attribute, Grid
from markets.bidding.pages import BLOCK, GridPage
from markets.fcr import book, queries
from markets.fcr.models import AuctionHour, Rate
from markets.fcr.rules.terms import CURRENCIES, STAGES
from portal.rules.markettime import LEGAL, day_of
from portal.rules.numbers import ZERO, plain
from portal.templatetags.portal import eur, num
from portal.web.pages import day_parameter
from qualification.units import approved


class FcrPage(GridPage):
    template = "fcr/grid.html"
    price_unit = _("Price")

    def choose(self) -> dict[str, str] | None:
        self.stage = self.pick("auction", _("Auction"), {stage: stage for stage in STAGES})
        self.product = self.pick_product()
        self.day = day_parameter(self.request, book.open_days(self.stage, self.at)[0])
        if not (portfolios := {str(one.pk): one for one in book.portfolios(self.party).values()}):
            return None
        limits = approved.on(self.day)
        usual = next((key for key, one in portfolios.items() if limits.of(one.pk, self.product)), "")
        names = {key: str(one) for key, one in portfolios.items()}
        self.portfolio = one = portfolios[self.pick("portfolio", _("Zone and side"), names, usual)]
        self.qualified = limits.of(one.pk, self.product)
        return {"auction": self.stage, "product": self.product, "zone": one.zone, "side": one.side}

    def stem(self) -> str:
        return f"{self.product.removeprefix('FCR-').replace(' ', '-')}-{self.portfolio.zone}"

    def attributes(self) -> list[Attribute]:
        return [Attribute("currency", _("Currency"), [(name, name) for name in CURRENCIES], inherited=True), BLOCK]

    def context(self, grid: Grid) -> dict[str, Any]:
        day, product, portfolio = self.day, self.product, self.portfolio.pk
        alike = AuctionHour.objects.filter(auction__stage=self.stage, auction__product=product, auction__day__lte=day)
        demands = dict(alike.filter(auction__day=day).values_list("start", "demand"))
        price_day = alike.exclude(highest=None).order_by("-auction__day").values_list("auction__day", flat=True).first()
        prices = {row.start.astimezone(LEGAL).hour: row.highest for row in alike.filter(auction__day=price_day or day)}
        shown = [pk for bid in grid.standing.values() for pk in bid.ids]
        elsewhere = book.taken(day, self.party, shown)
        for start, mw in queries.bid_hours().filter(bid__in=shown, accepted=True).values_list("start", "mw"):
            elsewhere[portfolio, product, start] -= mw
        return {
            "headings": [_("Demand, MW"), f"{_('Highest EUR')} {self.short_day(price_day)}"],
            "facts": [
                (num(demands.get(start)), eur(prices.get(start.astimezone(LEGAL).hour))) for start in grid.starts
            ],
            "data": [{"elsewhere": plain(max(ZERO, elsewhere[portfolio, product, start]))} for start in grid.starts],
            "qualified": self.qualified,
            "capacity": self.qualified,
            "block_hours": self.terms[STAGES[self.stage].block_hours],
            "rate": Rate.on(day_of(self.at)),
        }
