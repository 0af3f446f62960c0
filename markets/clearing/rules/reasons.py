"""Why each bid was or was not accepted. A reason quotes only the bid itself and what is published (Art. 5)."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from markets.clearing.rules.case import Bid, Case, Node, flows_on, read_case
from markets.clearing.rules.fields import euros
from markets.clearing.rules.result import Result, read_result
from markets.clearing.rules.selection import hours_on, runs
from markets.clearing.rules.ties import queues
from portal.rules.refusals import gettext_noop

# code: (message, the subject of its article)
REASONS = {
    "accepted": (gettext_noop("Accepted in full"), "merit order"),
    "marginal": (gettext_noop("The marginal bid: %(accepted)s of %(mw)s MW were needed"), "price"),
    "partly": (
        gettext_noop("%(accepted)s of %(mw)s MW accepted: more would not have lowered the total cost"),
        "merit order",
    ),
    "block-partly": (
        gettext_noop(
            "%(accepted)s of %(mw)s MW accepted: a block gets the same in all its hours, and more did not pay"
        ),
        "block",
    ),
    "no-demand": (gettext_noop("No demand in this zone, or in any that its borders reach"), "exchange"),
    "curve": (gettext_noop("Another bid of the curve was accepted in this hour"), "curve"),
    "above-price": (gettext_noop("%(bid_price)s is above the price of %(price)s"), "merit order"),
    "above-accepted": (gettext_noop("%(bid_price)s is above the highest accepted price, %(price)s"), "merit order"),
    "block-price": (
        gettext_noop("The block asks %(asked)s per MW over its %(hours)s hours, whose prices sum to %(earned)s"),
        "block price",
    ),
    "duration": (gettext_noop("The limit group would have been on for longer than its %(hours)s h"), "limit group"),
    "rest": (gettext_noop("The limit group would not have had its %(hours)s h of rest"), "limit group"),
    "later": (gettext_noop("At the price of %(price)s, but bids received earlier were served first"), "merit order"),
    "block": (
        gettext_noop("A block is taken in all its hours or none, and this one would not have lowered the total cost"),
        "below price",
    ),
    "indivisible": (
        gettext_noop("Indivisible: all %(mw)s MW would have been more than was needed at this price"),
        "below price",
    ),
    "minimum": (
        gettext_noop("The minimum of %(min_mw)s MW would have been more than was needed at this price"),
        "below price",
    ),
    "not-needed": (gettext_noop("Not needed: taking it would not have lowered the total cost"), "below price"),
    "time-limit": (
        gettext_noop("%(accepted)s of %(mw)s MW accepted in the best selection found before time ran out"),
        "merit order",
    ),
}


@dataclass(frozen=True)
class Reason:
    code: str
    message: str  # an untranslated template with %(name)s placeholders
    args: dict[str, str]
    article: str

    def __str__(self) -> str:
        return self.message % self.args


def explain(case: dict[str, Any], result: dict[str, Any]) -> dict[str, Reason]:
    """A reason for every bid, given a result that `verify` passes."""
    auction = read_case(case)
    outcome = read_result(auction, result)
    explainer = _Explainer(auction, outcome)
    return {bid.id: explainer.reason(bid, mw) for bid, mw in zip(auction.bids, outcome.selection.accepted, strict=True)}


def reaching(case: Case, targets: set[Node]) -> set[Node]:
    """The nodes from which open borders lead to any of the targets, and the targets themselves."""
    exporters = defaultdict(list)
    for way, border in case.borders.items():
        for flow in flows_on(way) if border.raised else ():
            exporters[flow.importer].append(flow.exporter)
    found, waiting = set(targets), list(targets)
    while waiting:
        new = set(exporters[waiting.pop()]) - found
        found |= new
        waiting += new
    return found


class _Explainer:
    def __init__(self, case: Case, result: Result) -> None:
        self.case, self.result = case, result
        accepted = result.selection.accepted
        self.wanted = reaching(case, {node for node, mw in case.demand.items() if mw})
        self.on = hours_on(case, result.selection)
        self.curves = {(bid.curve, bid.hour) for bid, mw in zip(case.bids, accepted, strict=True) if mw and bid.curve}
        self.behind = {case.bids[n].id for queue in queues(case) if accepted[queue[0]] for n in queue[1:]}

    def reason(self, bid: Bid, mw: int) -> Reason:
        if mw == bid.mw:
            return self._say("accepted")
        # A fact that holds of any selection comes first. The rest follows only from the selection being the best.
        if not mw and (obstacle := self._obstacle(bid)):
            return obstacle
        sizes = {"accepted": self.case.mw(mw), "mw": self.case.mw(bid.mw)}
        if not self.result.optimal:
            return self._say("time-limit", **sizes)
        if mw:
            return self._say(
                "block-partly" if bid.is_block else "marginal" if self._at_price(bid) else "partly", **sizes
            )
        if bid.is_block:
            return self._say("block")
        if bid.min_mw == 1:
            return self._say("not-needed")
        if bid.min_mw == bid.mw:
            return self._say("indivisible", mw=sizes["mw"])
        return self._say("minimum", min_mw=self.case.mw(bid.min_mw))

    def _obstacle(self, bid: Bid) -> Reason | None:
        if self.wanted.isdisjoint(bid.nodes):
            return self._say("no-demand")
        if (bid.curve, bid.hour) in self.curves:
            return self._say("curve")
        asked, earned = bid.price * len(bid.nodes), sum(self.result.prices[node] for node in bid.nodes)
        # Where the zone is short, any price would have done.
        dear = asked > earned and not any(node in self.result.shortages for node in bid.nodes)
        if dear and bid.is_block:
            return self._say("block-price", asked=euros(asked), earned=euros(earned), hours=str(len(bid.nodes)))
        if dear:
            code = "above-accepted" if self.case.pay_as_bid else "above-price"
            return self._say(code, bid_price=euros(asked), price=euros(earned))
        if bid.limit_group:
            group, with_bid = self.case.limit_groups[bid.limit_group], runs(self.on[bid.limit_group] | {bid.hour})
            if any(len(run) > group.max_duration for run in with_bid):
                return self._say("duration", hours=str(group.max_duration))
            if any(run.start - before.stop < group.rest for before, run in pairwise(with_bid)):
                return self._say("rest", hours=str(group.rest))
        # Below the published price, a tie would give away another's price.
        if bid.id in self.behind and self._at_price(bid):
            return self._say("later", price=euros(bid.price))
        return None

    def _at_price(self, bid: Bid) -> bool:
        return all(self.result.prices[node] == bid.price for node in bid.nodes)

    def _say(self, code: str, **args: str) -> Reason:
        message, subject = REASONS[code]
        return Reason(code, message, args, self.case.article(subject))
