"""The money of one settlement line. The formulas live in `markets`, so that a preview and the settlement agree."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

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


class Behind(NamedTuple):
    """What a line is for. It is no part of the line's identity, so learning it never issues a line anew."""

    group_id: int | None = None
    bid: str = ""  # the party's own id
    origin: str = ""  # the code of what awarded or charged it, such as "clearing:12" or "dispute:3"


NOTHING_NAMED = Behind()


def in_common(several: Iterable[Behind]) -> Behind:
    """A line for several bids names their group if they share one, and a bid only if it is alone."""
    distinct = set(several)
    groups, bids = {one.group_id for one in distinct}, {one.bid for one in distinct}
    return Behind(groups.pop() if len(groups) == 1 else None, bids.pop() if len(bids) == 1 else "")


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
    behind: Behind = NOTHING_NAMED
    as_bid: bool = False  # capacity that is paid another price than the marginal one


@dataclass(frozen=True)
class Missing:
    """An input without which some lines are held back."""

    message: str  # an untranslated template
    args: Mapping[str, str] = field(default_factory=dict)
    party_id: int | None = None  # whose lines; None if anyone's
