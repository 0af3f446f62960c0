"""CP-SAT, for the rare case on which branching stalls, or in which whole bids must leave a part of a need unmet."""

from math import gcd

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import LinearExpr, LinearExprT

from .case import SolverFailed
from .network import Grid, Network, Score
from .offers import Offer
from .search import Search


class _Model:
    def __init__(self, network: Network) -> None:
        self.network, self.model = network, cp_model.CpModel()
        grid = network.grid
        self.volumes: list[list[LinearExprT]] = [[] for _ in grid.needs]
        self.costs: list[LinearExprT] = [sum(offer.low_cost for offer in network.settled)]
        self.choices = [self._add_offer(offer) for offer in network.offers]
        self.flows = [self.model.new_int_var(0, arc.size, "") for arc in grid.borders]
        self.unmet = [self.model.new_int_var(0, arc.size, "") for arc in grid.shortfalls]
        nets = [self._add_balance({zone}, volumes) for zone, volumes in enumerate(self.volumes)]
        # The balance of an island follows from those of its zones, but the solver would not see its grain.
        for island in _islands(grid):
            self._add_balance(island, [nets[zone] for zone in sorted(island)])

    def _add_offer(self, offer: Offer) -> list[cp_model.IntVar]:
        chosen = [self.model.new_bool_var("") for _ in offer.modes]
        self.model.add_exactly_one(chosen)
        for mode, on in zip(offer.modes, chosen, strict=True):
            volume = mode.low * on
            if mode.high > mode.low:
                extra = self.model.new_int_var(0, mode.high - mode.low, "")
                self.model.add(extra <= (mode.high - mode.low) * on)
                volume += extra
            self.volumes[offer.zone].append(volume)
            self.costs.append(mode.fixed * on + mode.price * volume)
        return chosen

    def _add_balance(self, zones: set[int], volumes: list[LinearExprT]) -> LinearExprT:
        """Returns the zones' net volume, as a multiple of the grain that their bids come in."""
        network, grid = self.network, self.network.grid
        modes = [mode for offer in network.offers if offer.zone in zones for mode in offer.modes]
        grain = gcd(*(mode.low if mode.low == mode.high else 1 for mode in modes)) or 1
        most = sum(max(-mode.low, mode.high) for mode in modes) // grain
        net = grain * self.model.new_int_var(-most, most, "")
        self.model.add(LinearExpr.sum(volumes) == net)
        inward = [(arc.head in zones) - (arc.tail in zones) for arc in grid.borders + grid.shortfalls]
        need = sum(grid.needs[zone] for zone in zones) - sum(o.low for o in network.settled if o.zone in zones)
        self.model.add(net + LinearExpr.weighted_sum(self.flows + self.unmet, inward) == need)
        return net


def _islands(grid: Grid) -> list[set[int]]:
    """The sets of several zones that borders join."""
    islands: list[set[int]] = []
    for tail, head, _ in grid.borders:
        ends = {tail, head}
        joined = ends.union(*(island for island in islands if island & ends))
        islands = [island for island in islands if not island & ends] + [joined]
    return islands


def settle(network: Network, search: Search, objective: str, share_of_time: float = 1) -> bool:
    """Minimises one figure of the score, holding those before it at the best so far. Returns whether that is proven."""
    built = _Model(network)
    model, rank = built.model, Score._fields.index(objective)
    figures = [LinearExpr.sum(terms) for terms in (built.unmet, built.costs, built.flows)]
    if search.best:
        for n in range(rank):
            model.add(figures[n] == search.best.score[n])
        model.add(figures[rank] < search.best.score[rank])
    model.minimize(figures[rank])

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(search.seconds_left, 0) * share_of_time
    status = solver.solve(model)
    if status == cp_model.MODEL_INVALID:
        raise SolverFailed(f"CP-SAT refused the model: {solver.solution_info()[:200]}")
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        decided = [
            Offer(offer.zone, [mode for mode, on in zip(offer.modes, chosen, strict=True) if solver.value(on)])
            for offer, chosen in zip(network.offers, built.choices, strict=True)
        ]
        search.consider(Network(network.grid, network.settled + decided).solve())
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
