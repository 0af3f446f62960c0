"""What is bought and where it flows, and the totals that follow."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from markets.clearing.rules.case import CLOSED, Case, Flow, Node, Way


@dataclass
class Selection:
    accepted: list[int]  # steps, in the order of the case's bids
    flows: dict[Flow, int] = field(default_factory=dict)  # positive ones only


class Totals(NamedTuple):
    """In order of priority, so the lesser tuple is the better selection."""

    shortage: int
    raised: int
    cost: int  # cents × steps


def balances(case: Case, selection: Selection) -> Counter[Node]:
    """Cover less demand: a surplus is positive and a shortage negative."""
    balance = Counter({node: -mw for node, mw in case.demand.items()})
    for bid, mw in zip(case.bids, selection.accepted, strict=True):
        if mw:
            for node in bid.nodes:
                balance[node] += mw
    for flow, mw in selection.flows.items():
        balance[flow.importer] += mw
        balance[flow.exporter] -= mw
    return balance


def border_use(selection: Selection) -> Counter[Way]:
    use: Counter[Way] = Counter()
    for flow, mw in selection.flows.items():
        use[flow.way] += mw
    return use


def totals(case: Case, selection: Selection) -> Totals:
    use = [(case.borders.get(way, CLOSED), mw) for way, mw in border_use(selection).items()]
    bought = sum(mw * bid.price * len(bid.nodes) for bid, mw in zip(case.bids, selection.accepted, strict=True))
    return Totals(
        shortage=sum(-mw for mw in balances(case, selection).values() if mw < 0),
        raised=sum(max(0, mw - border.normal) for border, mw in use),
        cost=bought + sum(mw * border.cost for border, mw in use),
    )


def hours_on(case: Case, selection: Selection) -> dict[str, set[int]]:
    """The hours in which each limit group has an accepted bid."""
    on: dict[str, set[int]] = {name: set() for name in case.limit_groups}
    for bid, mw in zip(case.bids, selection.accepted, strict=True):
        if mw and bid.limit_group:
            on[bid.limit_group].add(bid.hour)
    return on


def runs(hours: set[int]) -> list[range]:
    """The unbroken runs among the hours, in order."""
    stretches = ([hour for _, hour in run] for _, run in groupby(enumerate(sorted(hours)), lambda p: p[1] - p[0]))
    return [range(run[0], run[-1] + 1) for run in stretches]
