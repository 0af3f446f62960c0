"""Shadow prices show what each departure from the relaxation costs at least, and so rule most of them out."""

from collections import Counter
from itertools import groupby
from operator import itemgetter, mul
from typing import Any, NamedTuple

import numpy as np

from .network import Network, Point, Score
from .offers import Offer

MOST_ALLOWANCE = 2**62


class Ranges(NamedTuple):
    """What is left of one mode or, as arrays, of many."""

    mode: Any  # its place in `Margins.modes`
    offer: Any
    zone: Any
    low: Any
    high: Any
    loss: Any  # the regret of one more step
    regret: Any  # at `low`

    def where(self, kept: Any) -> "Ranges":
        return Ranges(*(column[kept] for column in self))

    def within(self, allowance: int) -> "Ranges":
        """The volumes of each mode whose regret is within the allowance."""
        steps = (min(allowance, MOST_ALLOWANCE) - self.regret) // abs(self.loss).clip(1)
        low = np.where(self.loss < 0, self.low - steps.clip(max=0), self.low)
        high = np.where(self.loss > 0, np.minimum(self.high, self.low + steps), self.high)
        kept = (low <= high) & ((self.loss < 0) | (steps >= 0))
        return self._replace(low=low, high=high, regret=self.regret + self.loss * (low - self.low)).where(kept)


class Margins:
    """At any prices, a selection's value (cost + penalty × unmet) is `floor` plus the regrets of its offers and arcs.

    No regret is negative. So a selection within `gap` of the floor has no single regret above `gap`.
    """

    def __init__(self, root: Point) -> None:
        network = root.network
        self.grid = grid = network.grid
        self.penalty = network.penalty
        self.prices = prices = network.shadow_prices(root)
        offers = network.offers + network.settled
        self.modes = [mode for offer in offers for mode in offer.modes]
        counts = np.array([len(offer.modes) for offer in offers], np.int64)
        owner, firsts = np.repeat(np.arange(len(offers)), counts), counts.cumsum() - counts
        zones = np.array([offer.zone for offer in offers], np.int64)
        low, high, price, fixed = (np.fromiter(map(itemgetter(n), self.modes), np.int64) for n in range(4))
        loss = price - np.array(prices)[zones[owner]]
        # What each offer costs at least when it is paid its zone's price
        volumes = np.where(loss < 0, high, low)
        best = np.minimum.reduceat(fixed + loss * volumes, firsts)
        candidates = np.flatnonzero(fixed + loss * volumes == best[owner])
        self.best_mode = candidates[np.searchsorted(candidates, firsts)]
        self.best_volume = volumes[self.best_mode]
        self.all = Ranges(np.arange(len(owner)), owner, zones[owner], low, high, loss, fixed + loss * low - best[owner])
        self.of_zone = [self.all.where(self.all.zone == zone) for zone in range(len(grid.needs))]
        self.least = [sum(best[zones == zone].tolist()) for zone in range(len(grid.needs))]
        self.floor = sum(map(mul, prices, grid.needs)) + sum(self.least)
        for arcs, cost in ((grid.borders, 0), (grid.shortfalls, self.penalty)):
            self.floor += sum(min(cost + prices[arc.tail] - prices[arc.head], 0) * arc.size for arc in arcs)

        spare: Counter[tuple[int, int]] = Counter()
        for (a, b, size), flow in zip(grid.borders, root.flows.tolist(), strict=False):
            spare.update({(a, b): size - flow, (b, a): flow})
        self.room = {(a, b): min(mw, spare[b, a]) for (a, b), mw in spare.items() if a < b}  # to move both ways

    def gap(self, score: Score) -> int:
        return score.cost + self.penalty * score.unmet - self.floor

    def narrow(self, best: Score) -> Network:
        """Keeps every selection that is no worse than `best` in both unmet need and cost."""
        rows = zip(*(column.tolist() for column in self.all.within(self.gap(best))[:5]), strict=True)
        offers = [
            Offer(zone, [self.modes[mode]._replace(low=low, high=high) for mode, _, _, low, high in modes])
            for (_, zone), modes in groupby(rows, itemgetter(1, 2))
        ]
        return Network(self.grid, offers)
