"""A zone's offers as one curve: the cheapest way to give each net volume, by dynamic programming over the volume."""

from functools import cached_property, reduce
from itertools import accumulate, groupby
from operator import attrgetter

import numpy as np
from numpy.typing import NDArray

from .narrowing import Margins, Ranges
from .network import Ints
from .offers import Mode, Offer
from .tables import Table, TooWide

MOST_CELLS = 5 * 10**6  # in the tables of one zone, which take eight bytes each


class Supply:
    def __init__(self, margins: Margins, zone: int, allowance: int) -> None:
        self.margins, self.zone, self.allowance = margins, zone, allowance
        ranges = margins.of_zone[zone].within(allowance)
        self.offers = np.unique(ranges.offer)
        self.base = base = int(margins.best_volume[self.offers].sum())
        start = margins.best_volume[ranges.offer]
        moves = ranges._replace(low=ranges.low - start, high=ranges.high - start)
        window = base - _farthest(moves, -1, allowance), base + _farthest(moves, 1, allowance)

        # Offers with one mode left simply move in merit order.
        alone = np.bincount(moves.offer)[moves.offer] == 1
        smooth = moves.where(alone & (moves.low < moves.high))
        self.smooth = smooth.where(np.argsort(abs(smooth.loss), kind="stable"))
        lumpy = map(Ranges._make, zip(*(column.tolist() for column in moves.where(~alone)), strict=True))
        self.choices = [list(modes) for _, modes in groupby(lumpy, attrgetter("offer"))]
        if (window[1] - window[0]) * (len(self.choices) + 1) > MOST_CELLS:
            raise TooWide
        down, up = (np.repeat(abs(self.smooth.loss), abs(self._moved(end - base))).cumsum() for end in window)
        self.first = Table(base - len(down), np.concatenate((down[::-1], [0.0], up))).between(*window)

    @cached_property
    def table(self) -> Table:
        return reduce(_with_one_of, self.choices, self.first).within(self.allowance)

    def _moved(self, steps: int) -> Ints:
        """How far each smooth offer moves, for all of them to move so many steps up or down."""
        sizes = -self.smooth.low if steps < 0 else self.smooth.high
        return np.sign(steps) * np.minimum(sizes, np.maximum(0, abs(steps) - sizes.cumsum() + sizes))

    def offer(self, table: Table) -> Offer:
        """The volumes of the table, with a mode for each straight stretch."""
        price, least = self.margins.prices[self.zone], self.margins.least[self.zone]
        kept = np.isfinite(table.regrets)
        modes: list[Mode] = []
        for volume, regret in zip(table.volumes[kept].tolist(), table.regrets[kept].tolist(), strict=True):
            cost, low, slope = least + price * volume + int(regret), volume, 0
            if modes and (last := modes[-1]).high == volume - 1:
                rise = cost - last.fixed - last.price * last.high
                if last.low == last.high or last.price == rise:
                    low, slope = modes.pop().low, rise
            modes.append(Mode(low, volume, slope, cost - slope * volume, spread=self.shares))
        return Offer(self.zone, modes)

    def shares(self, volume: int) -> dict[str, int]:
        """What each bid gives. The volume's own regret is allowance enough, and leaves few offers to trace."""
        return Supply(self.margins, self.zone, int(self.table.regrets[volume - self.table.low]))._traced(volume)

    def _traced(self, volume: int) -> dict[str, int]:
        tables = list(accumulate(self.choices, _with_one_of, initial=self.first))
        modes, volumes = self.margins.best_mode.copy(), self.margins.best_volume.copy()
        for n in reversed(range(len(self.choices))):
            before, after = tables[n : n + 2]
            if after.regrets[volume - after.low] < before.regrets[volume - before.low]:
                _, steps, mode = min(_best_move(mode, before, volume) for mode in self.choices[n])
                modes[mode.offer] = mode.mode
                volumes[mode.offer] += steps
                volume -= steps
        volumes[self.smooth.offer] += self._moved(volume - self.base)
        taken = self.offers[volumes[self.offers] != 0]
        given = zip(modes[taken].tolist(), volumes[taken].tolist(), strict=True)
        return {bid: mw for mode, own in given for bid, mw in self.margins.modes[mode].shares(own).items()}


def _farthest(moves: Ranges, sign: int, allowance: int) -> int:
    """A limit on the steps one way that the allowance pays for: as if every mode could be had in part."""
    ends = sign * np.stack((moves.low, moves.high))
    regrets = np.stack((moves.regret, moves.regret + moves.loss * (moves.high - moves.low)))
    sizes = ends.max(0)
    rates: NDArray[np.float64] = np.where(ends > 0, regrets / np.maximum(ends, 1), np.inf).min(0)[sizes > 0]
    order = rates.argsort()
    sizes, rates = sizes[sizes > 0][order], rates[order]
    whole = np.searchsorted((sizes * rates).cumsum(), allowance + 1, "right")
    return int(sizes[: whole + 1].sum())


def _with_one_of(table: Table, modes: list[Ranges]) -> Table:
    """With one more offer free to move from its best volume."""
    total = Table(table.low, table.regrets.copy())
    for mode in modes:
        if mode.low < mode.high:
            total.admit(table.low + mode.low, table.stretched(mode.high - mode.low, mode.loss).regrets + mode.regret)
        elif mode.low:
            total.admit(table.low + mode.low, table.regrets + mode.regret)
    return total


def _best_move(mode: Ranges, before: Table, volume: int) -> tuple[float, int, Ranges]:
    """The least regret of the volume with this mode, and how far the offer then moves."""
    regrets = before.between(volume - mode.high, volume - mode.low).regrets[::-1]
    regrets = regrets + mode.regret + mode.loss * np.arange(len(regrets))
    return regrets.min(), mode.low + int(regrets.argmin()), mode
