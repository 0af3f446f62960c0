"""What the three formats agree on."""

from decimal import Decimal
from typing import TypeGuard


def is_number(value: object) -> TypeGuard[Decimal | int | float]:
    return isinstance(value, Decimal | int | float) and not isinstance(value, bool)


def exact(value: Decimal | int | float) -> Decimal:
    return Decimal(str(value)) if isinstance(value, float) else Decimal(value)


def places(value: Decimal | int | float) -> int:
    """The decimals that the value was given with, so that 6.50 keeps both."""
    exponent = exact(value).as_tuple().exponent
    return max(0, -exponent) if isinstance(exponent, int) else 0


def as_words(value: object) -> str:
    """Anything but a number or an instant, as the table reader takes it back."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)
