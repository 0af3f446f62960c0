"""Where each daily market's terms let staff step in."""

from dataclasses import dataclass

from portal.rules.products import Product


@dataclass(frozen=True)
class Articles:
    """Of one daily capacity market."""

    split: str
    bottleneck: str
    price_basis: str  # also the right to reject a bid
    special: str
    extra: str
    fallback: str


ARTICLES: dict[str, Articles] = {
    Product.AFRR: Articles("19(4)", "20(4)", "20(7)", "21(1)", "21(2)", "22"),
    Product.MFRR: Articles("34(4)", "36(3)", "36(6)", "37(1)", "37(2)", "38"),
}
