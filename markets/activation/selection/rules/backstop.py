"""CP-SAT, for the rare case on which branching stalls, such as many indivisible bids at one price."""

from ortools.sat.python import cp_model

from .case import SolverFailed
from .network import Network
from .offers import Offer
from .search import Search


def settle(network: Network, search: Search, objective: int) -> bool:
    """Minimises one figure of the score, holding those before it at the best so far. Returns whether that is proven."""
    model = cp_model.CpModel()
    grid = network.grid
    inflow: list[list[cp_model.LinearExprT]] = [[] for _ in network.supply]
    flows, unmet = ([model.new_int_var(0, arc.size, "") for arc in arcs] for arcs in (grid.borders, grid.shortfalls))
    for arc, flow in zip(grid.borders + grid.shortfalls, flows + unmet, strict=True):
        inflow[arc.head].append(flow)
        inflow[arc.tail].append(-flow)

    costs: list[cp_model.LinearExprT] = [sum(offer.low_cost for offer in network.settled)]
    for offer in network.settled:
        inflow[offer.zone].append(offer.low)
    choices = []
    for offer in network.offers:
        chosen = [model.new_bool_var("") for _ in offer.modes]
        model.add_exactly_one(chosen)
        choices.append(chosen)
        for mode, on in zip(offer.modes, chosen, strict=True):
            volume = mode.low * on
            if mode.high > mode.low:
                extra = model.new_int_var(0, mode.high - mode.low, "")
                model.add(extra <= (mode.high - mode.low) * on)
                volume += extra
            inflow[offer.zone].append(volume)
            costs.append(mode.fixed * on + mode.price * volume)
    for need, terms in zip(grid.needs, inflow, strict=False):  # the hub balances by itself
        model.add(cp_model.LinearExpr.sum(terms) == need)

    figures = [cp_model.LinearExpr.sum(terms) for terms in (unmet, costs, flows)]
    if search.best:
        for n in range(objective):
            model.add(figures[n] == search.best.score[n])
        model.add(figures[objective] < search.best.score[objective])
    model.minimize(figures[objective])

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.absolute_gap_limit = 0
    solver.parameters.catch_sigint_signal = False
    solver.parameters.max_time_in_seconds = max(search.seconds_left, 0)
    status = solver.solve(model)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        decided = [
            Offer(offer.zone, [mode for mode, on in zip(offer.modes, chosen, strict=True) if solver.value(on)])
            for offer, chosen in zip(network.offers, choices, strict=True)
        ]
        search.consider(Network(grid, network.settled + decided).solve())
    elif status == cp_model.MODEL_INVALID:
        raise SolverFailed(f"CP-SAT refused the model: {solver.solution_info()[:200]}")
    return status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
