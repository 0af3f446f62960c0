"""Joins the zones two by two into ever larger areas, each of which can export only what its borders carry.

Other sets of zones are not held to their borders, so the least regret found here is a bound. It is a close one, since
it knows which volumes add up. That leaves each zone few volumes that could be part of the best selection.
"""

from typing import NamedTuple

import numpy as np

from .narrowing import Margins
from .tables import Table


class Area(NamedTuple):
    zones: frozenset[int]
    halves: tuple["Area", ...] = ()


class Areas:
    """With `sign` 1, areas grow from the cheapest zones, and with -1 from the dearest."""

    def __init__(self, margins: Margins, supplies: list[Table], sign: int, allowance: int) -> None:
        self.margins, self.supplies, self.sign, self.allowance = margins, supplies, sign, allowance
        self.levels = levels = [sign * price for price in margins.prices]
        area_of = [Area(frozenset([zone])) for zone in range(len(supplies))]
        turns = [
            (max(levels[a], levels[b]), levels[a] != levels[b], -room, a, b) for (a, b), room in margins.room.items()
        ]
        for *_, a, b in sorted(turns):
            if area_of[a] is not area_of[b]:
                joined = Area(area_of[a].zones | area_of[b].zones, (area_of[a], area_of[b]))
                area_of = [joined if zone in joined.zones else area for zone, area in enumerate(area_of)]
        self.islands = list(dict.fromkeys(area_of))
        self.exports: dict[Area, Table] = {}  # with the regret of the area's offers and borders
        self.tolls: dict[Area, Table] = {}  # the part of it that is for leaving room on the way to the next area
        self.least = sum(self._add_up(island, island).regrets.min(initial=np.inf) for island in self.islands)

    def _terms(self, area: Area) -> tuple[Table, Table]:
        """The two tables whose sum the area exports."""
        if area.halves:
            return self.exports[area.halves[0]], self.exports[area.halves[1]]
        (zone,) = area.zones
        need = self.margins.grid.needs[zone]
        loss = (self.margins.penalty if need > 0 else -self.margins.penalty) - self.margins.prices[zone]
        low, high = sorted((0, need))
        best, reach = high if loss < 0 else low, self.allowance // abs(loss) if loss else high - low
        unmet = Table.blank(max(low, best - reach), min(high, best + reach))
        return self.supplies[zone], Table(unmet.low - need, loss * (unmet.volumes - best).astype(float))

    def _add_up(self, area: Area, parent: Area) -> Table:
        for half in area.halves:
            self._add_up(half, area)
        crossing = [arc for arc in self.margins.grid.borders if (arc.tail in area.zones) != (arc.head in area.zones)]
        low = -sum(arc.size for arc in crossing if arc.head in area.zones)
        high = sum(arc.size for arc in crossing if arc.tail in area.zones)
        full = high if self.sign > 0 else low
        spread = max(self.levels[zone] for zone in parent.zones) - max(self.levels[zone] for zone in area.zones)
        if spread:
            low, high = max(low, full - self.allowance // spread), min(high, full + self.allowance // spread)
        total = Table.plus(*self._terms(area), low, high)
        self.tolls[area] = toll = Table(total.low, spread * abs(total.volumes - full).astype(float))
        self.exports[area] = Table(total.low, total.regrets + toll.regrets).within(self.allowance)
        return self.exports[area]

    def narrowed(self, allowance: int) -> list[Table]:
        """The zones' supplies, without the volumes that would take the whole above the allowance."""
        supplies = self.supplies.copy()
        # Each area, with the least regret of all the rest for each of its exports
        waiting = [(island, Table(0, self.least - self.exports[island].regrets)) for island in self.islands]
        for area, rest in waiting:
            exports = self.exports[area]
            rest = rest.within(allowance, exports.between(rest.low, rest.high).regrets)
            rest = Table(rest.low, rest.regrets + self.tolls[area].between(rest.low, rest.high).regrets)
            first, second = self._terms(area)
            beside_first = rest.plus(second.mirrored(), first.low, first.high)
            if area.halves:
                beside_second = rest.plus(first.mirrored(), second.low, second.high)
                waiting += zip(area.halves, (beside_first, beside_second), strict=True)
            else:
                supplies[min(area.zones)] = first.within(allowance, beside_first.between(first.low, first.high).regrets)
        return supplies
