"""The articles of inquiries, and the floor of a corrected price."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal

from portal.rules.numbers import CENT, ZERO
from portal.rules.products import Product

ENERGY_SPLIT: dict[str, str] = {Product.MFRR: "62(8)", Product.MFRR_D: "78(7)"}
ENERGY_PRICE_BASIS: dict[str, str] = {Product.MFRR: "63(5)", Product.MFRR_D: "79(7)"}
TENDER_SPLIT, TENDER_PRICE_BASIS = "48(2)", "50(6)"


def least_price(bid_price: Decimal, corrected_hours: int, other_hours: Sequence[Decimal]) -> Decimal:
    """What an accepted bid must get in the corrected hours, to be paid as much as it asked (Art. 20(5), 36(4)).

    `other_hours` are the prices that a block is paid in the rest of its hours.
    """
    lacking = bid_price * (corrected_hours + len(other_hours)) - sum(other_hours, ZERO)
    return (lacking / corrected_hours).quantize(CENT, ROUND_CEILING)
