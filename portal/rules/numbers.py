"""Exact decimals: rounding as the settlement does it, and printing."""

from decimal import ROUND_HALF_UP, Decimal

ZERO = Decimal(0)
CENT = Decimal("0.01")
MICRO = Decimal("0.000001")


def cents(amount: Decimal) -> Decimal:
    """To the cent, half away from zero."""
    return amount.quantize(CENT, ROUND_HALF_UP) + 0  # adding 0 turns -0.00 into 0.00


def quantity(value: Decimal) -> Decimal:
    """To the six decimals that a settlement line holds."""
    return value.quantize(MICRO, ROUND_HALF_UP) + 0


def plain(value: Decimal | int) -> str:
    """Without trailing zeros or an exponent: 100, 6.5, 0."""
    return format(Decimal(value).normalize() + 0, "f")


def money(value: Decimal) -> str:
    """With two decimals, or more where the value has more."""
    return format(cents(value), "f") if value == cents(value) else plain(value)
