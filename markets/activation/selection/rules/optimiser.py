"""Finds the best selection (Art. 63(1)): relax, narrow ever less, prove."""

from collections.abc import Iterator
from contextlib import suppress
from math import inf

from .areas import Areas
from .case import Case, SolverFailed
from .narrowing import Margins
from .network import Arc, Grid, Network, Point
from .offers import offers_of
from .result import Selection
from .search import Search
from .supply import Supply
from .tables import TooWide

FEW_OFFERS, QUICK_BUDGET = 300, 60  # solves: a small quarter is mostly proven sooner by branching alone
BUDGET = 400  # solves of one network
# In tenths of a MW times cents. The first is divided by the number of offers: with more, the best is nearer the floor.
FIRST_REACH, LAST_REACH = 10**8, 10**12
GROWTH = 4
FEW_VOLUMES = 3  # to a zone, which a second sweep is not worth narrowing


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
        self.unmet_settled: bool | None = None

    def run(self) -> bool:
        """Whether the best selection found is proven optimal."""
        search, network = self.search, self.root.network
        if search.prove(self.root, QUICK_BUDGET if len(network.offers) <= FEW_OFFERS else 0):
            return True
        with suppress(TooWide):
            for allowance, narrow in self._widening():
                searched = search.prove(narrow.solve(), BUDGET)
                if self._gap() <= allowance and not self._settle_unmet():
                    break
                if self._gap() <= allowance:
                    return searched or self._settle_cost(narrow)
        if search.best is None and search.prove(self.root, BUDGET):
            return True
        proven = self._settle_unmet()
        return search.best is not None and self._settle_cost(self.margins.narrow(search.best.score)) and proven

    def _widening(self) -> Iterator[tuple[int, Network]]:
        """Ever greater allowances, each with a network of one offer to a zone that holds all that is within it."""
        margins, reach = self.margins, FIRST_REACH // max(FEW_OFFERS, len(self.root.network.offers))
        while reach <= LAST_REACH and self.search.seconds_left > 0:
            supplies = [Supply(margins, zone, reach) for zone in range(len(self.zones))]
            areas = Areas(margins, [supply.table for supply in supplies], 1, reach)
            for allowance in self._allowances(areas.least, reach):
                tables = areas.narrowed(allowance)
                if sum(len(table.regrets) for table in tables) > FEW_VOLUMES * len(tables):
                    if (others := Areas(margins, tables, -1, allowance)).least > allowance:
                        continue
                    tables = others.narrowed(allowance)
                yield allowance, Network(margins.grid, list(map(Supply.offer, supplies, tables)))
            reach = int(max(reach + 1, min(GROWTH * reach, self._gap())))

    def _allowances(self, least: float, most: int) -> Iterator[int]:
        """The best selection mostly lies at the bound or just above, and a small allowance is quickly searched."""
        allowance, step = least, least / 32 + 1
        while allowance <= most and self.search.seconds_left > 0:
            yield int(allowance)
            allowance, step = max(allowance + 1, min(allowance + step, most, self._gap())), step * GROWTH

    def _gap(self) -> float:
        """An allowance that holds every better selection with no more unmet need."""
        return self.margins.gap(self.search.best.score) if self.search.best else inf

    def _settle_unmet(self) -> bool:
        """Whether no selection leaves less need unmet than the best one, once CP-SAT has had its one try."""
        search = self.search
        if search.best and search.best.score.unmet == self.root.score.unmet:
            return True
        if self.unmet_settled is None:
            # This objective is blind to cost, so it must leave time for the next even if it is not proven.
            self.unmet_settled = self._hand_over(self.root.network, "unmet", share_of_time=0.6)
        return self.unmet_settled

    def _settle_cost(self, network: Network) -> bool:
        return self._hand_over(network, "cost") and self._hand_over(network, "flow")

    def _hand_over(self, network: Network, objective: str, share_of_time: float = 1) -> bool:
        if self.search.seconds_left <= 0:
            return False
        from .backstop import settle

        return settle(network, self.search, objective, share_of_time)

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
            if (mode := offer.mode_at(volume)) and (volume or mode.spread):
                accepted |= mode.shares(volume)
        carried = point.flows[: network.first_step].tolist()
        flows = {(self.zones[a], self.zones[b]): mw for (a, b, _), mw in zip(grid.borders, carried, strict=False) if mw}
        unmet = {
            self.zones[min(a, b)]: mw if a == network.hub else -mw
            for (a, b, _), mw in zip(grid.shortfalls, carried[len(grid.borders) :], strict=True)
            if mw
        }
        return Selection(accepted, flows, unmet)
