"""A bid or a group as the solvers see it: a choice of one line segment in the plane of net volume and cost.

Volumes are tenths of a MW, upward positive. Costs are volume times cents, so everything is an integer.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

from .case import Bid, share


class Mode(NamedTuple):
    """One way to accept an offer: any net volume from `low` to `high`, at a cost of `fixed + price × volume`."""

    low: int
    high: int
    price: int
    fixed: int = 0
    bids: tuple[Bid, ...] = ()  # share what `full` leaves of the volume
    full: tuple[Bid, ...] = ()
    spread: Callable[[int], dict[str, int]] | None = None  # in place of both, where the offer is a whole zone's

    def shares(self, volume: int) -> dict[str, int]:
        if self.spread:
            return self.spread(volume)
        shares = {bid.id: bid.mw for bid in self.full}
        left = abs(volume) - sum(shares.values())
        return shares | share(self.bids, left) if left else shares


OFF = Mode(0, 0, 0)


class Offer:
    """Exactly one of `modes` holds. `steps` relax that to a convex cost that rises from (`low`, `low_cost`)."""

    __slots__ = ("low", "low_cost", "modes", "steps", "zone")

    def __init__(self, zone: int, modes: list[Mode]) -> None:
        self.zone, self.modes = zone, modes
        last = modes[-1]
        if len(modes) == 1:
            low, high = last.low, last.high
        elif len(modes) == 2 and modes[0] is OFF and not last.fixed:
            low, high = min(last.low, 0), max(last.high, 0)
        else:
            self.low, self.low_cost, self.steps = _envelope(modes)
            return
        self.low, self.low_cost = low, last.fixed + last.price * low
        self.steps = [(last.price, high - low)] if high > low else []

    def mode_at(self, volume: int) -> Mode | None:
        """The cheapest mode that can give this volume."""
        fitting = [mode for mode in self.modes if mode.low <= volume <= mode.high]
        if len(fitting) > 1:
            return min(fitting, key=lambda mode: mode.fixed + mode.price * volume)
        return fitting[0] if fitting else None

    def holds(self, volume: int) -> bool:
        """Whether the volume is allowed, and costs what the relaxation says."""
        mode = self.mode_at(volume)
        if mode is None:
            return False
        cost, left = self.low_cost, volume - self.low
        for price, size in self.steps:
            cost += price * min(size, left)
            left = max(left - size, 0)
        return cost == mode.fixed + mode.price * volume

    def split(self, volume: int) -> tuple["Offer", "Offer"]:
        """Two offers that share out the modes, parted at a volume that does not hold."""
        first = [mode for mode in self.modes if mode.high < volume]
        first = first or [mode for mode in self.modes if mode.low <= volume]
        if len(first) == len(self.modes):
            first = first[:1]
        return Offer(self.zone, first), Offer(self.zone, [mode for mode in self.modes if mode not in first])


def _envelope(modes: list[Mode]) -> tuple[int, int, list[tuple[int, int]]]:
    """The lower convex hull, as its left end and (price, size) steps."""
    hull: list[tuple[int, int]] = []
    for x, y in sorted({(end, mode.fixed + mode.price * end) for mode in modes for end in (mode.low, mode.high)}):
        if hull and hull[-1][0] == x:
            continue
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    steps = []
    for (x0, y0), (x1, y1) in pairwise(hull):
        # A slope between two whole cents becomes one step at each: never above the hull, and equal at its ends.
        price, dearer = divmod(y1 - y0, x1 - x0)
        steps.append((price, x1 - x0 - dearer))
        if dearer:
            steps.append((price + 1, dearer))
    return *hull[0], sorted(steps)


def _mode(bids: tuple[Bid, ...], least: int, most: int, full: tuple[Bid, ...] = ()) -> Mode:
    sign, price = bids[0].sign, bids[0].price
    fixed = 0
    for part in full:
        least, most = least + part.mw, most + part.mw
        fixed += sign * part.mw * (part.price - price)
    return Mode(least, most, price, fixed, bids, full) if sign > 0 else Mode(-most, -least, price, fixed, bids, full)


def _simple_modes(bid: Bid) -> list[Mode]:
    return [OFF, _mode((bid,), bid.min_mw, bid.mw)] if bid.least > 1 else [_mode((bid,), 0, bid.mw)]


def _group_modes(bids: tuple[Bid, ...]) -> list[Mode]:
    kind = bids[0].group[0] if bids[0].group else ""
    if kind == "exclusive":
        return [OFF, *(_mode((bid,), bid.least, bid.mw) for bid in bids)]
    if kind == "multipart":
        return [OFF, *(_mode((bid,), bid.least, bid.mw, bids[:n]) for n, bid in enumerate(bids))]
    return [OFF, _mode(bids, sum(bid.least for bid in bids), sum(bid.mw for bid in bids))]


def offers_of(bids: Iterable[Bid], groups: Iterable[tuple[Bid, ...]], zones: dict[str, int]) -> list[Offer]:
    """`bids` are in no group. The parts of a multipart group come in merit order."""
    offers = [Offer(zones[bid.zone], _simple_modes(bid)) for bid in bids]
    return offers + [Offer(zones[members[0].zone], _group_modes(members)) for members in groups]
