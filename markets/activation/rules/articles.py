"""mFRR and mFRR-D share their orders, marks and cover, and each has its own articles for them."""

from collections.abc import Iterable

from portal.rules.products import Product

_FOR_MFRR_D = {
    "42(2)": "55(2)",
    "44(1)": "57(1)",
    "44(3)": "57(3)",
    "59(1)(b)": "75(1)(b)",
    "61(1)": "77(1)",
    "61(4)": "77(4)",
    "61(5)": "81(2)",
    "62(5)": "80(1)",
    "62(5)(a)": "80(4)(b)",
    "62(10)(a)": "78(9)(a)",
    "62(10)(b)": "78(10)",
    "62(11)(b)": "78(9)",
    "63(1)": "79(1)",
    "63(2)": "79(5)",
    "63(3)": "79(3)",
    "63(4)": "79(6)",
    "63(5)": "79(7)",
    "64(1)": "80(1)",
    "64(3)": "75(2)(a)",
    "65(2)(c)": "80(4)",
    "68(3)": "81(3)",
    "68(4)": "81(4)",
    "70(3)": "83(2)(b)",
    "73(1)": "86(1)",
}


def article_for(product: str, article: str) -> str:
    """`article` is the one for mFRR."""
    return _FOR_MFRR_D.get(article, article) if product == Product.MFRR_D else article


def articles_for(products: Iterable[str], article: str) -> list[str]:
    """For what touches a provider's bids of either product, or of both. Without any, the one for mFRR."""
    return sorted({article_for(product, article) for product in products}) or [article]
