"""Checks a result against every rule, in exact arithmetic and without a solver."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from markets.clearing.rules.case import CLOSED, Case, Node, read_case
from markets.clearing.rules.fields import euros, written
from markets.clearing.rules.prices import prices
from markets.clearing.rules.result import Result, read_result
from markets.clearing.rules.selection import Selection, balances, border_use, hours_on, runs, totals
from markets.clearing.rules.ties import find_loop, queues
from portal.rules.refusals import Refusal, Refused, gettext_noop

VOLUME = gettext_noop("Rule 1 (volume): bid %(bid)s gets %(mw)s MW, but must get 0, or from %(least)s to %(most)s")
CURVE = gettext_noop("Rule 2 (curve): curve %(curve)s has more than one accepted bid in hour %(hour)s: %(bids)s")
DURATION = gettext_noop(
    "Rule 3 (limit group): group %(group)s is on for %(hours)s hours from hour %(hour)s; its max_duration is %(limit)s"
)
REST = gettext_noop(
    "Rule 3 (limit group): group %(group)s rests for %(hours)s hours before hour %(hour)s; its rest is %(limit)s"
)
BORDER = gettext_noop(
    "Rule 5 (border): %(mw)s MW use the border from %(source)s to %(target)s in hour %(hour)s; "
    "its raised limit is %(limit)s"
)
SHORTAGE = gettext_noop(
    "Rule 6 (cover): the shortage in %(zone)s, %(direction)s, hour %(hour)s is %(true)s MW, not %(claimed)s"
)
SHORT_EXPORTER = gettext_noop("Rule 7 (idle flow): %(zone)s, %(direction)s, hour %(hour)s has shortage and a flow out")
LONG_IMPORTER = gettext_noop("Rule 7 (idle flow): %(zone)s, %(direction)s, hour %(hour)s has surplus and a flow in")
LOOP = gettext_noop("Rule 7 (idle flow): flows form a loop through %(zones)s, %(direction)s, hour %(hour)s")
IDLE_PURCHASE = gettext_noop("Rule 8 (idle purchase): bid %(bid)s gets %(mw)s MW beside a surplus of %(surplus)s")
OUT_OF_TURN = gettext_noop("Rule 9 (first come, first served): bid %(bid)s is served before the earlier %(earlier)s")
TOTAL = gettext_noop("Totals: %(total)s is %(true)s, not %(claimed)s")
PRICE = gettext_noop("Prices: the price in %(zone)s, %(direction)s, hour %(hour)s is %(true)s, not %(claimed)s")
OPTIMAL_BOUND = gettext_noop("Bound: an optimal result has no bound, or one equal to its cost")
FEASIBLE_BOUND = gettext_noop("Bound: a feasible result has a bound from 0 to its cost")


def verify(case: dict[str, Any], result: dict[str, Any]) -> list[Refusal]:
    """Every fault of the result, and none if it holds. A faulty case gives its own faults."""
    try:
        return faults(read_case(case), result)
    except Refused as refused:
        return list(refused.refusals)


def faults(case: Case, data: Any) -> list[Refusal]:
    try:
        result = read_result(case, data)
    except Refused as refused:
        return list(refused.refusals)
    balance = balances(case, result.selection)
    return [
        *broken_limits(case, result.selection),
        *_idle_flows(case, result.selection, balance),
        *_idle_purchases(case, result.selection, balance),
        *_out_of_turn(case, result.selection),
        *_false_claims(case, result, balance),
    ]


def broken_limits(case: Case, selection: Selection) -> Iterator[Refusal]:
    """Rules 1 to 5, which say what may be selected at all."""
    curves = defaultdict(list)
    for bid, mw in zip(case.bids, selection.accepted, strict=True):
        if mw and not bid.min_mw <= mw <= bid.mw:
            sizes = {"mw": case.mw(mw), "least": case.mw(bid.min_mw), "most": case.mw(bid.mw)}
            yield Refusal(VOLUME, {"bid": bid.id, **sizes}, case.article("volume"), subject=bid.id)
        if mw and bid.curve:
            curves[bid.curve, bid.hour].append(bid.id)
    for (curve, hour), names in curves.items():
        if len(names) > 1:
            yield Refusal(CURVE, {"curve": curve, "hour": hour, "bids": ", ".join(names)}, case.article("curve"))
    yield from _limit_groups(case, selection)
    for way, mw in border_use(selection).items():
        if mw > (limit := case.borders.get(way, CLOSED).raised):
            yield Refusal(BORDER, {**way._asdict(), "mw": case.mw(mw), "limit": case.mw(limit)}, case.article("border"))


def _limit_groups(case: Case, selection: Selection) -> Iterator[Refusal]:
    article = case.article("limit group")
    for name, hours in hours_on(case, selection).items():
        longest, rest = case.limit_groups[name]
        for run in runs(hours):
            if len(run) > longest:
                yield Refusal(
                    DURATION, {"group": name, "hours": len(run), "hour": run.start, "limit": longest}, article
                )
        for before, run in pairwise(runs(hours)):
            if (off := run.start - before.stop) < rest:
                yield Refusal(REST, {"group": name, "hours": off, "hour": run.start, "limit": rest}, article)


def _idle_flows(case: Case, selection: Selection, balance: Counter[Node]) -> Iterator[Refusal]:
    article = case.article("exchange")
    for node in dict.fromkeys(flow.exporter for flow in selection.flows):
        if balance[node] < 0:
            yield Refusal(SHORT_EXPORTER, node._asdict(), article)
    for node in dict.fromkeys(flow.importer for flow in selection.flows):
        if balance[node] > 0:
            yield Refusal(LONG_IMPORTER, node._asdict(), article)
    if loop := find_loop(selection.flows):
        zones = ", ".join(flow.source for flow in loop)
        yield Refusal(LOOP, {"zones": zones, "direction": loop[0].direction, "hour": loop[0].hour}, article)


def _idle_purchases(case: Case, selection: Selection, balance: Counter[Node]) -> Iterator[Refusal]:
    for bid, mw in zip(case.bids, selection.accepted, strict=True):
        surplus = min(balance[node] for node in bid.nodes) if mw else 0
        if surplus > 0 and (mw > bid.min_mw or (surplus >= mw and not bid.limit_group)):
            args = {"bid": bid.id, "mw": case.mw(mw), "surplus": case.mw(surplus)}
            yield Refusal(IDLE_PURCHASE, args, case.article("merit order"), subject=bid.id)


def _out_of_turn(case: Case, selection: Selection) -> Iterator[Refusal]:
    """If any two bids of a queue break the rule, two neighbours do."""
    for queue in queues(case):
        for (earlier, first), (bid, second) in pairwise((case.bids[n], selection.accepted[n]) for n in queue):
            if (second and first < earlier.mw) if bid.min_mw == 1 else second > first:
                args = {"bid": bid.id, "earlier": earlier.id}
                yield Refusal(OUT_OF_TURN, args, case.article("merit order"), subject=bid.id)


def _false_claims(case: Case, result: Result, balance: Counter[Node]) -> Iterator[Refusal]:
    price = prices(case, result.selection)
    for node in case.nodes():
        short, listed = max(0, -balance[node]), result.shortages.get(node, 0)
        if short != listed:
            yield Refusal(SHORTAGE, {**node._asdict(), "true": case.mw(short), "claimed": case.mw(listed)})
        if price[node] != result.prices[node]:
            args = {**node._asdict(), "true": euros(price[node]), "claimed": euros(result.prices[node])}
            yield Refusal(PRICE, args, case.article("price"))
    for name, total in totals(case, result.selection)._asdict().items():
        decimals = 2 if name == "cost" else 0
        true, claimed = total * case.step / 10**decimals, result.totals[name]
        if true != claimed:
            yield Refusal(
                TOTAL, {"total": name, "true": written(true, decimals), "claimed": written(claimed, decimals)}
            )
    if result.optimal and result.bound not in (None, result.totals["cost"]):
        yield Refusal(OPTIMAL_BOUND)
    if not result.optimal and (result.bound is None or result.bound > result.totals["cost"]):
        yield Refusal(FEASIBLE_BOUND)
