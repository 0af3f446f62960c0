"""Rounding that neither makes nor loses a cent, and how the method is cited."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction


def cite(article: str) -> str:
    return f"TSO method {article}"


def rounded(value: Fraction, places: int) -> Decimal:
    """Half away from zero."""
    whole = int(abs(value) * 10**places + Fraction(1, 2))
    return Decimal(whole if value >= 0 else -whole).scaleb(-places)


def to_cents(amounts: Sequence[Fraction]) -> list[Decimal]:
    """Keeps their sum. The odd cent goes to the largest amount, and of equals to the last."""
    result = [rounded(amount, 2) for amount in amounts]
    if odd := rounded(sum(amounts, Fraction()), 2) - sum(result):
        result[max(range(len(amounts)), key=lambda n: (abs(amounts[n]), n))] += odd
    return result
