"""Finds the best selection (Art. 63(1)): relax, dive, narrow, prove."""

from .case import Case, SolverFailed
from .narrowing import Margins
from .network import Arc, Grid, Network, Point
from .offers import offers_of
from .result import Selection
from .search import Search

# Solves of the relaxation. An ordinary quarter takes under a hundred in all.
DIVE_BUDGET = 200
PROOF_BUDGETS = (200, 2000)


class Optimiser:
    def __init__(self, case: Case, unavailable: dict[str, str], deadline: float) -> None:
        self.zones = list(case.zones)
        numbers = {zone: n for n, zone in enumerate(self.zones)}
        bids = [bid for bid in case.bids.values() if bid.id not in unavailable]
        groups = [tuple(bid for bid in members if bid.id not in unavailable) for members in case.groups.values()]
        offers = offers_of([bid for bid in bids if not bid.group], filter(None, groups), numbers)
        needs = [zone.need for zone in case.zones.values()]
        most = sum(map(abs, needs)) + sum(bid.mw for bid in bids)  # an ATC may be as good as unlimited
        borders = [Arc(numbers[a], numbers[b], min(atc, most)) for (a, b), atc in case.atc.items() if atc]
        root = Network(Grid(needs, borders), offers).solve()
        if root is None:
            raise SolverFailed("The relaxation has no solution, although accepting nothing is one.")
        self.root, self.margins, self.search = root, Margins(root), Search(deadline)

    def run(self) -> bool:
        """Whether the best selection found is proven optimal."""
        search, network = self.search, self.root.network
        if not search.consider(self.root):
            return True
        search.dive(self.root, DIVE_BUDGET)
        for attempt, budget in enumerate(PROOF_BUDGETS):
            if search.seconds_left <= 0:
                return False
            # While less need might be left unmet, no cost is too high, and nothing can be ruled out.
            if self._meets_all_it_can():
                network = self._narrow(network)
            elif attempt:
                break
            if search.prove(network, budget):
                return True
        return self._hand_over(network)

    def _meets_all_it_can(self) -> bool:
        return self.search.best is not None and self.search.best.score.unmet == self.root.score.unmet

    def _narrow(self, network: Network) -> Network:
        return self.margins.narrow(network, self.search.best.score) if self.search.best else network

    def _hand_over(self, network: Network) -> bool:
        if self.search.seconds_left <= 0:
            return False
        from .backstop import settle

        # The first objective is blind to cost, so it must leave time for the second even if it is not proven.
        proven = self._meets_all_it_can() or settle(network, self.search, "unmet", share_of_time=0.6)
        if self.search.best is None:
            return False
        return all(settle(self._narrow(network), self.search, objective) for objective in ("cost", "flow")) and proven

    def bound(self, unmet: int) -> tuple[int, int]:
        """Limits on the unmet need, and on the cost of a selection that leaves no more than `unmet`."""
        return self.root.score.unmet, self.margins.floor - self.margins.penalty * unmet

    def selection(self) -> Selection | None:
        return self.search.best and self._selection(self.search.best)

    def _selection(self, point: Point) -> Selection:
        network, grid = point.network, point.network.grid
        volumes = [offer.low + above for offer, above in zip(network.offers, point.above_low.tolist(), strict=False)]
        accepted: dict[str, int] = {}
        for offer, volume in (*zip(network.offers, volumes, strict=True), *((o, o.low) for o in network.settled)):
            if volume and (mode := offer.mode_at(volume)):
                accepted |= mode.shares(volume)
        carried = point.flows[: network.first_step].tolist()
        flows = {(self.zones[a], self.zones[b]): mw for (a, b, _), mw in zip(grid.borders, carried, strict=False) if mw}
        unmet = {
            self.zones[min(a, b)]: mw if a == network.hub else -mw
            for (a, b, _), mw in zip(grid.shortfalls, carried[len(grid.borders) :], strict=True)
            if mw
        }
        return Selection(accepted, flows, unmet)
