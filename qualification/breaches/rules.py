"""Each market has its own article on breaches: paragraph 1 warns, and paragraph 2 excludes and claims repayment."""

from dataclasses import dataclass

from portal.rules.products import Fcr, Market, Product
from portal.rules.refusals import Refusal, Refused, gettext_noop
from portal.rules.tsos import NORWAY, SWEDEN, section

BRP_WARNING = "103(2)"
BRP_ENDING = "103(3)"
BOTH_MFRR_MARKETS = "32(1)(b)"  # who bids mFRR capacity must meet the terms of the activation market


@dataclass(frozen=True)
class ReserveMarket:
    product: str
    market: Market
    warning: str
    sanction: str
    name: str  # untranslated
    country: str = NORWAY

    @property
    def key(self) -> str:
        return f"{self.product}/{self.market}"


def _norwegian(product: Product, market: Market, article: int, name: str) -> ReserveMarket:
    return ReserveMarket(product, market, f"{article}(1)", f"{article}(2)", name)


# A market whose product the terms do not name adds itself when it is registered.
MARKETS = [
    _norwegian(Product.AFRR, Market.CAPACITY, 31, gettext_noop("aFRR capacity")),
    _norwegian(Product.MFRR, Market.CAPACITY, 45, gettext_noop("mFRR capacity")),
    _norwegian(Product.MFRR_D, Market.CAPACITY, 58, gettext_noop("mFRR-D capacity")),
    _norwegian(Product.MFRR, Market.ENERGY, 74, gettext_noop("mFRR energy")),
    _norwegian(Product.MFRR_D, Market.ENERGY, 87, gettext_noop("mFRR-D energy")),
    # Sweden's terms name no sanctions. They let the TSO inspect, and only who meets the conditions may deliver.
    *(ReserveMarket(product, Market.CAPACITY, section("1"), section("1.1"), product.value, SWEDEN) for product in Fcr),
]


def market_of(product: str, market: str) -> ReserveMarket:
    for found in MARKETS:
        if (found.product, found.market) == (product, market):
            return found
    message = gettext_noop("The terms have no %(market)s market for %(product)s")
    column = "market" if any(known.product == product for known in MARKETS) else "product"
    raise Refused(Refusal(message, {"product": product, "market": market}, "12(1)", column=column))
