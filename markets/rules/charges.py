"""The money of one settlement line. The formulas live in `markets`, so that a preview and the settlement agree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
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


@dataclass(frozen=True, slots=True)
class Item:
    """A charge with its party and place: all that a settlement line holds."""

    party_id: int
    start: datetime
    zone: str
    product: str
    direction: str
    charge: Charge
    source: str = ""  # what the party calls the thing behind the line, such as its bid's id
    url: str = ""  # that thing's page


@dataclass(frozen=True)
class Missing:
    """An input without which some lines are held back."""

    message: str  # an untranslated template
    args: Mapping[str, str] = field(default_factory=dict)
    party_id: int | None = None  # whose lines; None if anyone's
