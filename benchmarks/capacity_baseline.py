"""The plain model: the whole day as one MILP with every variable integer, and the three objectives in turn."""

import time
from collections import defaultdict
from dataclasses import replace
from typing import Any

from markets.clearing.rules.case import Case, flows_on, read_case
from markets.clearing.rules.fields import euros
from markets.clearing.rules.program import Builder, Floats, Program, Terms, dot
from markets.clearing.rules.solver import solve


def plain_model(case: Case) -> tuple[Program, list[Floats]]:
    model = Builder()
    cover: dict[Any, Terms] = defaultdict(list)
    curves: dict[Any, Terms] = defaultdict(list)
    members: dict[Any, list[int]] = defaultdict(list)
    for bid in case.bids:
        mw = model.column(bid.mw, bid.price * len(bid.nodes), integer=True)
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
            mw = model.column(border.raised, border.cost, integer=True)
            cover[flow.importer].append((mw, 1))
            cover[flow.exporter].append((mw, -1))
            use.append((mw, 1))
        raised.append(model.column(max(0, border.raised - border.normal), integer=True))
        model.row([*use, (raised[-1], -1)], upper=min(border.normal, border.raised))
    for node in case.nodes():
        shortage.append(model.column(case.demand.get(node, 0), integer=True))
        model.row([*cover[node], (shortage[-1], 1)], lower=case.demand.get(node, 0))
    program = model.program()
    return program, [program.counting(shortage), program.counting(raised), program.cost]


def clear_plainly(data: dict[str, Any], *, time_limit_s: float) -> dict[str, str] | None:
    """The three totals, or None if they are not proven in time."""
    deadline = time.monotonic() + time_limit_s
    case = read_case(data)
    program, objectives = plain_model(case)
    totals = []
    for weights in objectives:
        outcome = solve(replace(program, cost=weights), deadline - time.monotonic())
        if not outcome.proven or outcome.x is None:
            return None
        totals.append(round(dot(weights, outcome.x.round())))
        program = program.capped(weights, totals[-1])
    return {"shortage": case.mw(totals[0]), "raised": case.mw(totals[1]), "cost": euros(totals[2] * case.step)}
