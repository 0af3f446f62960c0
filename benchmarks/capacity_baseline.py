"""The peer's model of an auction: the whole day as one MILP, in which only choices and blocks are integer."""

from collections import defaultdict
from typing import Any

from benchmarks.peers import Problem
from markets.clearing.rules.case import flows_on, read_case
from markets.clearing.rules.program import Builder, Terms

WEIGHTS = (10**8, 10**6, 1)  # in cents


def plain_model(data: dict[str, Any]) -> Problem:
    case, model = read_case(data), Builder()
    cover: dict[Any, Terms] = defaultdict(list)
    curves: dict[Any, Terms] = defaultdict(list)
    members: dict[Any, list[int]] = defaultdict(list)
    for bid in case.bids:
        mw = model.column(bid.mw, bid.price * len(bid.nodes), integer=bid.is_block)
        for node in bid.nodes:
            cover[node].append((mw, 1))
        if bid.min_mw > 1 or bid.curve or bid.limit_group:
            taken = model.column(1, integer=True)
            model.row([(mw, 1), (taken, -bid.mw)], upper=0)
            model.row([(mw, 1), (taken, -bid.min_mw)], lower=0)
            if bid.curve:
                curves[bid.curve, bid.hour].append((taken, 1))
            if bid.limit_group:
                members[bid.limit_group, bid.hour].append(taken)
    for terms in curves.values():
        model.row(terms, upper=1)
    for name, group in case.limit_groups.items():
        on = [model.column(1, integer=True) for _ in range(case.hours)]
        for hour in range(case.hours):
            for taken in members[name, hour]:
                model.row([(taken, 1), (on[hour], -1)], upper=0)
            model.row([(on[hour], -1), *((taken, 1) for taken in members[name, hour])], lower=0)
            if hour + group.max_duration < case.hours:
                model.row([(c, 1) for c in on[hour : hour + group.max_duration + 1]], upper=group.max_duration)
            for later in on[hour + 2 : hour + group.rest + 1]:
                model.row([(on[hour], 1), (on[hour + 1], -1), (later, 1)], upper=1)
    raised, shortage = [], []
    for way, border in case.borders.items():
        use = []
        for flow in flows_on(way):
            mw = model.column(border.raised, border.cost, integer=False)
            cover[flow.importer].append((mw, 1))
            cover[flow.exporter].append((mw, -1))
            use.append((mw, 1))
        raised.append(model.column(max(0, border.raised - border.normal), integer=False))
        model.row([*use, (raised[-1], -1)], upper=min(border.normal, border.raised))
    for node in case.nodes():
        shortage.append(model.column(case.demand.get(node, 0), integer=False))
        model.row([*cover[node], (shortage[-1], 1)], lower=case.demand.get(node, 0))
    program = model.program()
    return Problem(program, [program.counting(shortage), program.counting(raised), program.cost], WEIGHTS)
