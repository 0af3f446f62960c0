"""The peer's model of a quarter: one MILP over all available bids, in which only the choices are integer."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

from benchmarks.peers import Problem
from markets.activation.selection.rules.availability import unavailable_bids
from markets.activation.selection.rules.case import read_case
from markets.clearing.rules.program import Builder, Terms

WEIGHTS = (10**10, 10**3, 1)


def plain_model(data: dict[str, Any]) -> Problem:
    """Once the choices are made, the rest is a flow problem with a whole optimum."""
    case, model = read_case(data), Builder()
    barred = unavailable_bids(case)
    volume, on = {}, {}
    balance: dict[str, Terms] = defaultdict(list)
    for bid in (bid for bid in case.bids.values() if bid.id not in barred):
        volume[bid.id] = mw = model.column(bid.mw, bid.sign * bid.price, integer=False)
        balance[bid.zone].append((mw, bid.sign))
        if bid.group or bid.min_mw:
            on[bid.id] = accepted = model.column(1, integer=True)
            model.row([(mw, 1), (accepted, -bid.mw)], upper=0)
            model.row([(mw, 1), (accepted, -bid.least)], lower=0)
    for (kind, _), group in case.groups.items():
        members = [bid for bid in group if bid.id in on]
        if kind == "exclusive" and members:
            model.row([(on[bid.id], 1) for bid in members], upper=1)
        for earlier, later in pairwise(members):
            if kind == "multipart":
                model.row([(volume[earlier.id], 1), (on[later.id], -earlier.mw)], lower=0)
            elif kind == "inclusive":
                model.row([(on[earlier.id], 1), (on[later.id], -1)], 0, 0)
    flows, unmet = [], []
    for (a, b), atc in case.atc.items():
        flows.append(model.column(atc, integer=False))
        balance[a].append((flows[-1], -1))
        balance[b].append((flows[-1], 1))
    for name, (need, _) in case.zones.items():
        unmet.append(model.column(abs(need), integer=False))
        model.row([*balance[name], (unmet[-1], 1 if need > 0 else -1)], need, need)
    program = model.program()
    return Problem(program, [program.counting(unmet), program.cost, program.counting(flows)], WEIGHTS)
