"""A zone's offers as one curve: the cheapest way to give each net volume, by dynamic programming over the volume."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from .narrowing import Margins, Ranges
from .offers import Mode, Offer
from .tables import Table, TooWide

MOST_CELLS = 5 * 10**6  # in the tables of one zone, which take eight bytes each


class Supply:
    def __init__(self, margins: Margins, zone: int, ranges: Ranges, allowance: int) -> None:
        self.margins, self.zone = margins, zone
        alone = np.bincount(ranges.offer)[ranges.offer] == 1
        # Offers with one mode left move in merit order, up or down from where they are best.
        self.fixed = fixed = ranges.where(alone)
        self.base = np.where(fixed.loss < 0, fixed.high, fixed.low)
        self.merit = np.argsort(abs(fixed.loss), kind="stable")
        down, up = (self._climb(side, allowance) for side in (fixed.loss < 0, fixed.loss >= 0))
        self.tables = [Table(int(self.base.sum()) - len(down), np.concatenate((down[::-1], [0], up)))]
        lumpy = map(Ranges._make, zip(*(column.tolist() for column in ranges.where(~alone)), strict=True))
        self.choices = [list(modes) for _, modes in groupby(lumpy, lambda mode: mode.offer)]
        for modes in self.choices:
            self.tables.append(_with_one_of(modes, self.tables[-1]).within(allowance))
            if len(self.tables[-1].regrets) * len(self.choices) > MOST_CELLS:
                raise TooWide

    def _climb(self, side: NDArray[np.bool_], allowance: int) -> NDArray[np.float64]:
        """The regret after each further step on this side."""
        order = self.merit[side[self.merit]]
        losses, sizes = abs(self.fixed.loss[order]), (self.fixed.high - self.fixed.low)[order]
        needed = np.searchsorted((losses * sizes).cumsum(), allowance, "right") + 1
        steps = Table.blank(1, int(sizes[:needed].sum())).regrets
        return np.repeat(losses[:needed], sizes[:needed]).cumsum(out=steps)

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
        """What each bid gives, traced back through the tables."""
        given = {}
        for modes, before in zip(self.choices[::-1], self.tables[-2::-1], strict=True):
            _, mode, own = min(_best_share(mode, before, volume) for mode in modes)
            given[mode] = own
            volume -= own
        fixed, volumes, left = self.fixed, self.base.copy(), volume - int(self.base.sum())
        order = self.merit[(fixed.loss[self.merit] < 0) == (left < 0)]
        moved = (fixed.high - fixed.low)[order].cumsum().clip(max=abs(left))
        volumes[order] += np.sign(left) * np.diff(moved, prepend=0)
        given |= zip(fixed.mode[volumes != 0].tolist(), volumes[volumes != 0].tolist(), strict=True)
        modes_of = self.margins.modes
        return {bid: mw for mode, own in given.items() if own for bid, mw in modes_of[mode].shares(own).items()}


def _with_one_of(modes: list[Ranges], table: Table) -> Table:
    total = Table.blank(table.low + min(mode.low for mode in modes), table.high + max(mode.high for mode in modes))
    for mode in modes:
        reached = table.stretched(mode.high - mode.low, mode.loss) if mode.low < mode.high else table
        total.admit(table.low + mode.low, reached.regrets + mode.regret)
    return total


def _best_share(mode: Ranges, before: Table, volume: int) -> tuple[float, int, int]:
    """The least regret of the volume with this mode, the mode, and what it then gives."""
    low, high = max(mode.low, volume - before.high), min(mode.high, volume - before.low)
    if low > high:
        return np.inf, mode.mode, 0
    regrets = before.regrets[volume - before.low - high : volume - before.low - low + 1][::-1]
    best = int((regrets + mode.loss * np.arange(len(regrets))).argmin()) if low < high else 0
    return regrets[best] + mode.regret + mode.loss * (low + best - mode.low), mode.mode, low + best
