"""Each market has its own article on breaches: paragraph 1 warns, and paragraph 2 excludes and claims repayment."""

from dataclasses import dataclass

from portal.rules.products import Market, Product
from portal.rules.refusals import Refusal, Refused, gettext_noop

BRP_WARNING = "103(2)"
BRP_ENDING = "103(3)"


@dataclass(frozen=True)
class ReserveMarket:
    product: Product
    market: Market
    article: int
    name: str  # untranslated

    @property
    def warning(self) -> str:
        return f"{self.article}(1)"

    @property
    def sanction(self) -> str:
        return f"{self.article}(2)"


MARKETS = (
    ReserveMarket(Product.AFRR, Market.CAPACITY, 31, gettext_noop("aFRR capacity")),
    ReserveMarket(Product.MFRR, Market.CAPACITY, 45, gettext_noop("mFRR capacity")),
    ReserveMarket(Product.MFRR_D, Market.CAPACITY, 58, gettext_noop("mFRR-D capacity")),
    ReserveMarket(Product.MFRR, Market.ENERGY, 74, gettext_noop("mFRR energy")),
    ReserveMarket(Product.MFRR_D, Market.ENERGY, 87, gettext_noop("mFRR-D energy")),
)


def market_of(product: str, market: str) -> ReserveMarket:
    for found in MARKETS:
        if (found.product, found.market) == (product, market):
            return found
    message = gettext_noop("The terms have no %(market)s market for %(product)s")
    raise Refused(Refusal(message, {"product": product, "market": market}, "12(1)", column="market"))
