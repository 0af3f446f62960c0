"""The relaxation: with minimums and groups made convex, the selection is a minimum-cost flow, exact in integers."""

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from .case import SolverFailed
from .offers import Offer

Ints = NDArray[np.int64]


class Arc(NamedTuple):
    """A border, or a zone's unmet need. The node after the last zone is the hub, where every bid's power comes from."""

    tail: int
    head: int
    size: int


class Grid(NamedTuple):
    needs: list[int]
    borders: list[Arc]

    @property
    def shortfalls(self) -> list[Arc]:
        hub = len(self.needs)
        return [Arc(hub, z, need) if need > 0 else Arc(z, hub, -need) for z, need in enumerate(self.needs) if need]


class Score(NamedTuple):
    """Tuples compare in the order of the three objectives."""

    unmet: int
    cost: int
    flow: int


class Point(NamedTuple):
    """The best solution of a network, with the offers that it treats in a way that their rules forbid."""

    score: Score
    network: "Network"
    flows: Ints  # on every arc
    above_low: Ints  # for every offer
    broken: list[int]

    def volume(self, index: int) -> int:
        return self.network.offers[index].low + int(self.above_low[index])


class Network:
    """Arcs come in this order: borders, unmet need, then the steps of the offers."""

    def __init__(self, grid: Grid, offers: Sequence[Offer]) -> None:
        self.grid = grid
        self.offers = [offer for offer in offers if offer.steps]
        self.settled = [offer for offer in offers if not offer.steps]
        self.hub = hub = len(grid.needs)
        shortfalls = grid.shortfalls
        self.first_step = len(grid.borders) + len(shortfalls)
        self.supply = [-need for need in grid.needs] + [sum(grid.needs)]
        self.low_cost = 0
        cells = [cell for arc in grid.borders + shortfalls for cell in (*arc, 0, len(self.offers))]
        for offer in self.settled:
            self._count(offer, 1)
        for index, offer in enumerate(self.offers):
            self._count(offer, 1)
            for price, size in offer.steps:
                cells += (hub, offer.zone, size, price, index)
        self.arcs: Ints = np.array(cells, dtype=np.int64).reshape(-1, 5).T  # tail, head, size, price, offer

    def _count(self, offer: Offer, times: int) -> None:
        self.supply[offer.zone] += times * offer.low
        self.supply[self.hub] -= times * offer.low
        self.low_cost += times * offer.low_cost

    def replace(self, index: int, offer: Offer) -> "Network":
        other = object.__new__(Network)
        other.__dict__.update(self.__dict__, offers=self.offers.copy(), supply=self.supply.copy())
        other._count(self.offers[index], -1)
        other._count(offer, 1)
        other.offers[index] = offer
        other.arcs = self.arcs[:, self.arcs[4] != index]
        if offer.steps:
            steps = np.array([(self.hub, offer.zone, size, price, index) for price, size in offer.steps])
            other.arcs = np.concatenate((other.arcs, steps.T), axis=1)
        return other

    @property
    def penalty(self) -> int:
        """A price for unmet need that no exchange of one bid for another can outweigh."""
        return 2 * int(np.abs(self.arcs[3]).max(initial=0)) + 1

    def solve(self) -> Point | None:
        """None if the zones cannot take what the offers must give."""
        tails, heads, sizes, prices, owners = self.arcs
        borders, first_step = len(self.grid.borders), self.first_step
        # A cycle crosses fewer borders than there are nodes, so these weights rank the objectives strictly.
        weights = prices * (self.hub + 1)
        weights[:borders] = 1
        weights[borders:first_step] = self.penalty * (self.hub + 1)
        solver = SimpleMinCostFlow()
        numbers = solver.add_arcs_with_capacity_and_unit_cost(
            tails.astype(np.int32), heads.astype(np.int32), sizes, weights
        )
        for node, supply in enumerate(self.supply):
            solver.set_node_supply(node, supply)
        status = solver.solve()
        if status == solver.INFEASIBLE:
            return None
        if status != solver.OPTIMAL:
            raise SolverFailed(f"The minimum-cost flow ended as {status.name}.")
        flows = solver.flows(numbers)
        listed = flows.tolist()
        cost = self.low_cost + sum(map(mul, listed, prices.tolist()))
        score = Score(sum(listed[borders:first_step]), cost, sum(listed[:borders]))
        above_low = np.bincount(owners, flows, len(self.offers) + 1).astype(np.int64)
        below_high = np.bincount(owners, sizes - flows, len(self.offers) + 1)
        # At either end of its range an offer always holds.
        inside = np.flatnonzero(np.logical_and(above_low, below_high)[:-1]).tolist()
        offers = self.offers
        broken = [n for n in inside if not offers[n].holds(offers[n].low + int(above_low[n]))]
        return Point(score, self, flows, above_low, broken)

    def shadow_prices(self, point: Point) -> list[int]:
        """A price for each node, the hub's being 0, at which no arc of the solution would rather carry more or less."""
        tails, heads, sizes, prices, _ = self.arcs
        prices = prices.copy()
        prices[len(self.grid.borders) : self.first_step] = self.penalty
        # Dearer than any path, so it only bounds the price of a zone that has no say in one direction.
        far = 2 * self.penalty
        nodes = self.hub + 1
        distance = np.full((nodes, nodes), 4 * far)
        distance[self.hub] = far
        more, less = point.flows < sizes, point.flows > 0
        np.minimum.at(distance, (tails[more], heads[more]), prices[more])
        np.minimum.at(distance, (heads[less], tails[less]), -prices[less])
        np.fill_diagonal(distance, 0)
        distance[: self.hub, self.hub] = np.minimum(distance[: self.hub, self.hub], far)
        for via in range(nodes):
            distance = np.minimum(distance, distance[:, via, None] + distance[via])
        # Both ends of each zone's range are valid. The middle leaves the fewest bids at the margin.
        return ((distance[self.hub] - distance[:, self.hub]) // 2).tolist()
