"""Rules 7 to 9: no idle flow, no idle purchase, and first come, first served."""

from collections import Counter, defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from markets.clearing.rules.case import Case, Flow, Node
from markets.clearing.rules.selection import Selection, balances


def break_ties(case: Case, selection: Selection) -> Selection:
    """A selection that keeps the three rules, with no total worse than before."""
    tidy = Selection(list(selection.accepted), dict(selection.flows))
    balance = balances(case, tidy)
    _cut_idle_flows(tidy.flows, balance)
    _cut_idle_purchases(case, tidy.accepted, balance)
    _serve_in_order(case, tidy.accepted)
    return tidy


def find_loop(flows: dict[Flow, int]) -> list[Flow]:
    """One loop of flows, or nothing."""
    graph: TopologicalSorter[Node] = TopologicalSorter()
    for flow in flows:
        graph.add(flow.importer, flow.exporter)
    try:
        graph.prepare()
    except CycleError as loop:
        return [Flow(a.zone, b.zone, a.direction, a.hour) for a, b in pairwise(loop.args[1])]
    return []


def queues(case: Case) -> list[list[int]]:
    """The positions of bids that only their order of receipt tells apart."""
    alike = defaultdict(list)
    for n, bid in enumerate(case.bids):
        if not bid.curve and not bid.limit_group:
            alike[bid.nodes, bid.price, bid.min_mw, bid.mw if bid.min_mw > 1 else None].append(n)
    return [queue for queue in alike.values() if len(queue) > 1]


def _cut(flows: dict[Flow, int], flow: Flow, mw: int) -> None:
    flows[flow] -= mw
    if not flows[flow]:
        del flows[flow]


def _cut_idle_flows(flows: dict[Flow, int], balance: Counter[Node]) -> None:
    while loop := find_loop(flows):
        least = min(flows[flow] for flow in loop)
        for flow in loop:
            _cut(flows, flow, least)
    changed = True
    while changed:
        changed = False
        for flow, mw in list(flows.items()):
            idle = min(mw, max(-balance[flow.exporter], balance[flow.importer]))
            if idle > 0:
                _cut(flows, flow, idle)
                balance[flow.exporter] += idle
                balance[flow.importer] -= idle
                changed = True


def _cut_idle_purchases(case: Case, accepted: list[int], balance: Counter[Node]) -> None:
    """A surplus only shrinks here, so one pass will do. The dearest and latest bids give way first."""
    for n in sorted((n for n, mw in enumerate(accepted) if mw), key=lambda n: (case.bids[n].price, n), reverse=True):
        bid = case.bids[n]
        surplus = min(balance[node] for node in bid.nodes)
        if surplus > 0:
            # Dropping a limit group's bid could split a run in two, with too little rest between.
            droppable = surplus >= accepted[n] and not bid.limit_group
            idle = accepted[n] if droppable else min(surplus, accepted[n] - bid.min_mw)
            accepted[n] -= idle
            for node in bid.nodes:
                balance[node] -= idle


def _serve_in_order(case: Case, accepted: list[int]) -> None:
    for queue in queues(case):
        shares = sorted((accepted[n] for n in queue), reverse=True)
        left = sum(shares)
        for n, share in zip(queue, shares, strict=True):
            accepted[n] = min(left, case.bids[n].mw) if case.bids[n].min_mw == 1 else share
            left -= accepted[n]
