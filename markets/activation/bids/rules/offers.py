"""The one value that an energy bid becomes, whether it came from the grid, a table, JSON or XML."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from portal.rules.markettime import QUARTER
from portal.rules.numbers import ZERO
from portal.rules.products import Direction, Product
from portal.rules.refusals import Refusal

ID_LENGTH = 60  # of a bid, a group or a station group, as in the CIM schemas
LINK_LENGTH = 80

# The codes of a conditional link (Art. 62(11)(a)). A bid uses one family or the other.
UNAVAILABLE_IF = frozenset({"A55", "A56", "A57", "A58", "A59", "A60"})
AVAILABLE_IF = frozenset({"A67", "A68", "A69", "A70", "A71", "A72"})

Key = tuple[str, datetime]


class GroupKind(StrEnum):
    EXCLUSIVE = "exclusive"
    MULTIPART = "multipart"
    INCLUSIVE = "inclusive"


class Condition(NamedTuple):
    """Makes a bid's availability depend on what became of the bid `ref`, one or two quarters earlier."""

    ref: str
    code: str


# Not frozen, since that makes it five times as slow to build. Only `review` changes one, by filling in its zone.
@dataclass(slots=True, kw_only=True, unsafe_hash=True)
class EnergyOffer:
    """One quarter of a bid. A table's row gives several with the same `ref`, so `key` is what identifies one.

    Group ids hold within one sender and quarter; links hold within one sender.
    """

    ref: str
    product: Product
    station_group: str
    direction: Direction
    start: datetime
    mw: Decimal  # 0 cancels
    price: Decimal | None  # only a cancellation or a bid for period shift alone may have none
    min_mw: Decimal = ZERO  # equal to `mw`, it makes the bid indivisible
    zone: str = ""  # empty where the sender left it to the station group
    direct: bool = True
    exclusive: str = ""
    multipart: str = ""
    inclusive: str = ""
    link: str = ""  # the technical link, where the sender gave one
    conditions: tuple[Condition, ...] = ()
    shift_links: tuple[str, ...] = ()  # no period shift if one of these bids ran the quarter before (62(11)(c))
    max_quarters: int | None = None
    rest_quarters: int | None = None
    activation_time: timedelta | None = None  # mFRR: faster than ordinary. mFRR-D: as the provider states it
    shift_start: bool = False
    shift_end: bool = False
    shift_only: bool = False
    row: int | None = field(default=None, compare=False)

    @property
    def key(self) -> Key:
        return self.ref, self.start

    @property
    def cancels(self) -> bool:
        return not self.mw

    def withdrawal(self) -> "EnergyOffer":
        return replace(self, mw=ZERO)

    @property
    def open_to_direct(self) -> bool:
        """A direct activation runs through two quarters, which a maximum duration of one rules out."""
        return self.direct and self.max_quarters != 1

    @property
    def group(self) -> tuple[GroupKind, str] | None:
        """None for a simple bid."""
        if self.exclusive:
            return GroupKind.EXCLUSIVE, self.exclusive
        if self.multipart:
            return GroupKind.MULTIPART, self.multipart
        return (GroupKind.INCLUSIVE, self.inclusive) if self.inclusive else None

    def refusal(self, message: str, article: str, column: str, /, **args: object) -> Refusal:
        """A refusal that points at this bid, and at the table's column where the fault lies."""
        return Refusal(message, args, article, self.row, column, self.ref, self.start)


def target_of(offer: EnergyOffer, ref: str, offers: Mapping[Key, EnergyOffer]) -> EnergyOffer | None:
    """The bid that a conditional link names; the nearer quarter if the id covers both.

    A standing bid whose target has been cancelled finds none, and is unavailable.
    """
    return offers.get((ref, offer.start - QUARTER)) or offers.get((ref, offer.start - 2 * QUARTER))


def total_mw(offers: Iterable[EnergyOffer]) -> Decimal:
    """The most that bids of one quarter and direction can give at once: an exclusive group counts by its largest."""
    total = ZERO
    largest: dict[str, Decimal] = {}
    for offer in offers:
        if offer.exclusive:
            largest[offer.exclusive] = max(offer.mw, largest.get(offer.exclusive, ZERO))
        else:
            total += offer.mw
    return sum(largest.values(), total)
