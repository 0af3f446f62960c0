"""The least regret for each volume in a range, and how two such tables add up."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

WIDEST = 10**6  # volumes in a table
MOST_PAIRS = 3 * 10**8  # of volumes, in adding two tables
FEW = 4  # volumes, which are quickest added one by one
LONG = 15  # volumes in a straight stretch, from which it is quicker to add them all at once
BATCH = 50_000  # pairs that fit in the processor's cache


class TooWide(Exception):
    """The tables would take more time or memory than they could save."""


class Table(NamedTuple):
    low: int
    regrets: NDArray[np.float64]  # whole numbers, or infinite where the volume is ruled out

    @staticmethod
    def blank(low: int, high: int) -> "Table":
        if high - low > WIDEST:
            raise TooWide
        return Table(low, np.full(max(0, high - low + 1), np.inf))

    @property
    def high(self) -> int:
        return self.low + len(self.regrets) - 1

    @property
    def volumes(self) -> NDArray[np.int64]:
        return np.arange(self.low, self.high + 1)

    def between(self, low: int, high: int) -> "Table":
        table = Table.blank(low, high)
        table.admit(self.low, self.regrets)
        return table

    def admit(self, low: int, regrets: NDArray[np.float64]) -> None:
        """Lowers the regrets from `low` on to these, where they are less."""
        start, end = max(low, self.low), min(low + len(regrets), self.low + len(self.regrets))
        if start < end:
            own = self.regrets[start - self.low : end - self.low]
            np.minimum(own, regrets[start - low : end - low], out=own)

    def within(self, allowance: float, besides: NDArray[np.float64] | float = 0) -> "Table":
        """Without the volumes whose regret, with that `besides`, is above the allowance."""
        kept = self.regrets <= allowance - besides
        places = kept.nonzero()[0]
        start, end = (int(places[0]), int(places[-1]) + 1) if len(places) else (0, 0)
        return Table(self.low + start, np.where(kept, self.regrets, np.inf)[start:end])

    def mirrored(self) -> "Table":
        return Table(-self.high, self.regrets[::-1])

    def stretched(self, size: int, loss: float) -> "Table":
        """With up to `size` more steps, each of which adds `loss`."""
        regrets, covered = np.concatenate((self.regrets, Table.blank(1, size).regrets)), 0
        while step := min(covered + 1, size - covered):
            later = regrets[step:]
            np.minimum(later, regrets[:-step] + float(step * loss), out=later)
            covered += step
        return Table(self.low, regrets)

    def plus(self, other: "Table", low: int, high: int) -> "Table":
        """The least regret of each sum of two volumes, from `low` to `high`."""
        total = Table.blank(max(low, self.low + other.low), min(high, self.high + other.high))
        short, long = (self, other) if len(self.regrets) < len(other.regrets) else (other, self)
        if len(short.regrets) <= FEW or not (width := len(total.regrets)):
            for volume, regret in enumerate(short.regrets.tolist(), short.low):
                total.admit(long.low + volume, long.regrets + regret)
            return total
        stretches, points = _pieces(short.regrets, width)
        if _work(stretches, points) * width > 4 * BATCH:
            pieces = _pieces(long.regrets, width)
            if _work(*pieces) < _work(stretches, points):
                short, long, (stretches, points) = long, short, pieces
        if _work(stretches, points) * width > MOST_PAIRS:
            raise TooWide
        for first, last in stretches:
            reached = long.between(total.low - short.low - last, total.high - short.low - first)
            reached = reached.stretched(last - first, short.regrets[first + 1] - short.regrets[first])
            total.admit(reached.low + short.low + first, reached.regrets + short.regrets[first])
        shifts = sliding_window_view(long.between(total.low - short.high, total.high - short.low).regrets, width)[::-1]
        step = BATCH // width + 1
        for start in range(0, len(points), step):
            pairs = shifts[points[start : start + step]]
            pairs += short.regrets[points[start : start + step], None]
            total.admit(total.low, pairs.min(0))
        return total


def _pieces(regrets: NDArray[np.float64], width: int) -> tuple[list[list[int]], NDArray[np.int64]]:
    """The first and last place of each long straight stretch, and the other places that are not ruled out."""
    alone, stretches = np.isfinite(regrets), []
    if np.count_nonzero(alone) * width > BATCH:
        with np.errstate(invalid="ignore"):
            corners = np.flatnonzero(np.concatenate(([True], np.diff(regrets, 2) != 0, [True])))
        stretches = np.column_stack((corners[:-1], corners[1:]))[np.diff(corners) >= LONG + BATCH // width].tolist()
    for first, last in stretches:
        alone[first : last + 1] = False
    return stretches, alone.nonzero()[0]


def _work(stretches: list[list[int]], points: NDArray[np.int64]) -> int:
    return LONG * len(stretches) + len(points)
