"""What each market hands to the night's settlement."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from markets.rules.charges import Item, Missing
from portal.rules.editions import Edition, Figure
from portal.rules.refusals import gettext_noop

FINAL_AFTER = Figure(
    "settlement.final_after",
    gettext_noop("Last day for updating a delivery day's settlement"),
    timedelta(days=13),
    gettext_noop("after the delivery day"),
    "28(5)",
)

# Each gives a delivery day's items from stored inputs, for all parties, in a stable order, and writes nothing.
SOURCES: list[Callable[[date, Edition], Iterable[Item | Missing]]] = []

# Each gives a delivery day's filter, which turns an item whose price is in doubt into what it waits for.
HOLDS: list[Callable[[date], Callable[[Item], Missing | None]]] = []


class Adjustment(NamedTuple):
    """Activated energy, which is taken out of a BRP's imbalance (Art. 95(4))."""

    brp_id: int
    zone: str
    start: datetime  # a quarter, in UTC
    product: str
    mwh: Decimal | None  # upward is positive; None holds the imbalance back until it is measured


# Each gives a delivery day's adjustments for all BRPs, and writes nothing. Activation's covers every order, mFRR-D too.
ADJUSTMENTS: list[Callable[[date], Iterable[Adjustment]]] = []
