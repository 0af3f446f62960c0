"""What a portfolio's units can deliver together. A bid names no unit, so any choice of units will do."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate
from math import ceil

from portal.rules.editions import Edition
from portal.rules.numbers import ZERO
from qualification.units.rules.terms import RECOVERY, TENTH

LONGEST_STRETCH_H = 24


@dataclass(frozen=True)
class Volume:
    """One unit's approval for one product."""

    unit_id: int
    portfolio_id: int
    product: str
    approved_mw: Decimal
    mw: Decimal  # after the limits
    endurance_min: int | None
    recovery_min: int | None = None
    min_mw: Decimal | None = None


def totals(units: Iterable[Volume]) -> int:
    """Bit n is set if n tenths of a MW can be delivered, with each unit off or within its interval (1.1)."""
    reached = 1
    for unit in units:
        highest = ceil(unit.mw / TENTH)
        lowest = min(int((unit.min_mw or 0) / TENTH), int(unit.mw / TENTH))
        on, width = reached << lowest, 1
        while more := min(width, highest - lowest + 1 - width):
            on, width = on | on << more, width + more
        reached |= on
    return reached


def _most(unit: Volume, hours: int, terms: Edition) -> Decimal:
    """MW-minutes in so many hours, if the unit empties and recovers by turns. It can always hold for one bid's hour."""
    if unit.endurance_min is None:
        return unit.mw * 60 * hours
    lasts, rests = max(60, unit.endurance_min), terms[RECOVERY] if unit.recovery_min is None else unit.recovery_min
    turns, left = divmod(60 * hours, lasts + rests)
    return unit.mw * (turns * lasts + min(left, lasts))


def unrested(units: Sequence[Volume], hourly_mw: Sequence[Decimal], terms: Edition) -> Iterator[range]:
    """The stretches of hours that leave limited reserves too little time to recover (3.2), shortest first."""
    sums = [ZERO, *accumulate(hourly_mw)]
    for hours in range(2, LONGEST_STRETCH_H + 1):
        most = sum(_most(unit, hours, terms) for unit in units)
        for first in range(len(hourly_mw) - hours + 1):
            if 60 * (sums[first + hours] - sums[first]) > most:
                yield range(first, first + hours)
