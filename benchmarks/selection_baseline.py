"""The plain way to select: one MILP over all available bids in HiGHS, with no gap, the three objectives in turn."""

from collections import defaultdict
from datetime import timedelta
from itertools import pairwise
from time import process_time
from typing import Any

from ortools.math_opt.python import mathopt
from ortools.math_opt.solvers.highs_pb2 import HighsOptionsProto

from markets.activation.selection.rules.availability import unavailable_bids
from markets.activation.selection.rules.case import Case, read_case


def _build(case: Case) -> tuple[mathopt.Model, list[Any]]:
    """Volumes are continuous: once the binaries are set, the rest is a flow problem with a whole optimum."""
    model, barred = mathopt.Model(), unavailable_bids(case)
    bids = [bid for bid in case.bids.values() if bid.id not in barred]
    volume, on, balance = {}, {}, defaultdict(list)
    for bid in bids:
        volume[bid.id] = mw = model.add_variable(lb=0, ub=bid.mw)
        balance[bid.zone].append(bid.sign * mw)
        if bid.group or bid.min_mw:
            on[bid.id] = accepted = model.add_binary_variable()
            model.add_linear_constraint(mw <= bid.mw * accepted)
            model.add_linear_constraint(mw >= bid.least * accepted)
    for (kind, _), group in case.groups.items():
        members = [bid for bid in group if bid.id in on]
        if kind == "exclusive" and members:
            model.add_linear_constraint(mathopt.fast_sum(on[bid.id] for bid in members) <= 1)
        for earlier, later in pairwise(members):
            if kind == "multipart":
                model.add_linear_constraint(volume[earlier.id] >= earlier.mw * on[later.id])
            elif kind == "inclusive":
                model.add_linear_constraint(on[earlier.id] == on[later.id])
    flows, unmet = [], []
    for (a, b), atc in case.atc.items():
        flows.append(model.add_variable(lb=0, ub=atc))
        balance[a].append(-1 * flows[-1])
        balance[b].append(1 * flows[-1])
    for name, (need, _) in case.zones.items():
        unmet.append(model.add_variable(lb=0, ub=abs(need)))
        model.add_linear_constraint(mathopt.fast_sum(balance[name]) + (1 if need > 0 else -1) * unmet[-1] == need)
    costs = [bid.sign * bid.price * volume[bid.id] for bid in bids]
    return model, [mathopt.fast_sum(terms) for terms in (unmet, costs, flows)]


def solve(case: dict[str, Any], cap_s: float) -> tuple[list[int], float]:
    """The figures proven within the cap, in the engine's units, and the CPU seconds spent solving (not building)."""
    model, objectives = _build(read_case(case))
    figures, spent = [], 0.0
    for objective in objectives:
        model.minimize(objective)
        parameters = mathopt.SolveParameters(
            relative_gap_tolerance=0,
            absolute_gap_tolerance=0,
            time_limit=timedelta(seconds=max(cap_s - spent, 0.001)),
            highs=HighsOptionsProto(int_options={"threads": 1}),
        )
        began = process_time()
        answer = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters)
        spent += process_time() - began
        if answer.termination.limit == mathopt.Limit.TIME:
            break
        if answer.termination.reason != mathopt.TerminationReason.OPTIMAL:
            raise RuntimeError(f"The baseline failed: {answer.termination}")
        figures.append(round(answer.objective_value()))
        model.add_linear_constraint(objective <= figures[-1])
    return figures, spent
