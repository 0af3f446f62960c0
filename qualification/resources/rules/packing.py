"""Packs small metering points into few flexibility groups that meet Art. 8a(2)."""

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import ceil
from operator import attrgetter

from portal.rules.numbers import ZERO
from qualification.resources.rules.conditions import Limits, by, crowded_area, size, totals
from qualification.resources.rules.table import Entry

Point = list[Entry]  # the resources behind a point stay together


@dataclass
class Packing:
    groups: list[list[Entry]] = field(default_factory=list)
    left: list[Entry] = field(default_factory=list)  # too few, or too close together, to make a group


def pack(entries: Iterable[Entry], limits: Limits) -> Packing:
    packing = Packing()
    for _, pool in sorted(by(attrgetter("zone", "brp"), entries).items()):
        while pool:  # what one round leaves over may still make groups together
            groups, pool = _round(pool, limits)
            packing.groups += groups
            if not groups:
                packing.left += pool
                break
    return packing


def _round(pool: Sequence[Entry], limits: Limits) -> tuple[list[list[Entry]], list[Entry]]:
    kept, left = _thinned(pool, limits)
    groups = []
    for dealt in _deal(list(by(attrgetter("point"), kept).values()), limits):
        group, surplus = _thinned(dealt, limits)
        if size(group) >= limits.least:
            groups.append(group)
            left += surplus
        else:
            left += dealt
    return groups, left


def _deal(points: list[Point], limits: Limits) -> list[list[Entry]]:
    """Area by area, each point goes to the emptiest group, so that each group gets its share of each area."""
    if size(everything := [entry for point in points for entry in point]) <= limits.most:
        return [everything]
    sized = sorted(((size(point), point) for point in points), key=lambda item: (item[1][0].grid_area, -item[0]))
    # The emptiest group holds no more than the mean, so with this many there is always room for the largest point.
    count = ceil(sum(mw for mw, _ in sized) / (limits.most - max(mw for mw, _ in sized)))
    groups: list[list[Entry]] = [[] for _ in range(count)]
    loads = [(ZERO, n) for n in range(count)]
    for mw, point in sized:
        load, n = loads[0]
        groups[n] += point
        heapq.heapreplace(loads, (load + mw, n))
    return groups


def _thinned(entries: Sequence[Entry], limits: Limits) -> tuple[list[Entry], list[Entry]]:
    """Leaves out points of a crowded grid area, smallest first, until the rest are spread well enough."""
    kept, left = list(entries), list[Entry]()
    while kept and (crowded := crowded_area(kept, limits)):
        up, down = totals(kept)
        way = 0 if up >= down else 1
        own = [entry for entry in kept if entry.grid_area == crowded[0]]
        in_area, in_all, dropped = totals(own)[way], max(up, down), set()
        for point in sorted(by(attrgetter("point"), own).values(), key=size):
            if in_area * 100 <= limits.area_percent * in_all:
                break
            if mw := totals(point)[way]:
                in_area, in_all = in_area - mw, in_all - mw
                dropped.add(point[0].point)
                left += point
        kept = [entry for entry in kept if entry.point not in dropped]
    return kept, left
