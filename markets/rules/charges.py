"""The money of one settlement line. The formulas live in `markets`, so that a preview and the settlement agree."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from portal.rules import numbers

ONE = Decimal(1)


class Kind(StrEnum):
    CAPACITY = "capacity"
    SHORTFALL = "shortfall"
    ENERGY = "energy"
    NON_DELIVERY = "non-delivery"
    CLAWBACK = "clawback"
    REPAYMENT = "repayment"
    BUY_BACK = "buy-back"
    IMBALANCE = "imbalance"
    FEE = "fee"


@dataclass(frozen=True, slots=True)
class Charge:
    """A positive amount is paid to the participant. The quantity carries the sign, and is held to six decimals."""

    kind: Kind
    quantity: Decimal
    price: Decimal
    factor: Decimal
    article: str
    unit: str = "MWh"
    note: str = ""  # an untranslated sentence

    def __post_init__(self) -> None:
        object.__setattr__(self, "quantity", numbers.quantity(self.quantity))

    @property
    def amount(self) -> Decimal:
        return numbers.cents(self.quantity * self.price * self.factor)
