"""Clears a case: select, break ties, price and verify."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache
from math import ceil
from time import monotonic
from typing import Any

import numpy as np

from markets.clearing.rules.case import Case, read_case
from markets.clearing.rules.model import build_model
from markets.clearing.rules.result import Progress, write_result
from markets.clearing.rules.search import Search
from markets.clearing.rules.selection import Selection, Totals, totals
from markets.clearing.rules.solver import TimeLeft
from markets.clearing.rules.ties import break_ties
from markets.clearing.rules.verification import faults
from markets.clearing.rules.whole import SETTLED

# A selection, and a limit under the cost of any with no more shortage and raised use: None if it is proven best
Candidate = tuple[Selection, int | None]
Report = Callable[[Totals, int], None]


def clear(
    case: dict[str, Any], *, time_limit_s: float, on_progress: Callable[[Progress], None] = lambda _: None
) -> dict[str, Any]:
    """The best result found within the time, verified. Raises `Refused` for a faulty case.

    `on_progress` is called now and then while the search runs, in the caller's thread.
    """
    deadline = monotonic() + time_limit_s  # a stopwatch: no rule depends on what time it is
    auction = read_case(case)
    if not any(auction.demand.values()):
        return write_result(auction, Selection([0] * len(auction.bids)), None)

    def report(best: Totals, bound: int) -> None:
        on_progress(Progress.of(auction, best, bound))

    for selection, bound in _best_first(auction, lambda: deadline - monotonic(), report):
        result = write_result(auction, selection, bound)
        if not faults(auction, result):
            return result
    raise AssertionError("not even buying in merit order passed verification")


def _best_first(case: Case, time_left: TimeLeft, report: Report) -> Iterator[Candidate]:
    found = [_optimise(case, time_left, report)] if time_left() > 0 else []
    if found and found[0][1] is None:
        yield break_ties(case, found.pop()[0]), None
    tidy = [(break_ties(case, selection), bound) for selection, bound in [*found, (_merit_order(case), 0)]]
    yield from sorted(tidy, key=lambda candidate: totals(case, candidate[0]))


def _optimise(case: Case, time_left: TimeLeft, report: Report) -> Candidate:
    model = build_model(case)

    @lru_cache(maxsize=1)  # most reports bring only a new bound
    def totals_of(x: bytes) -> Totals:
        return totals(case, model.selection(np.frombuffer(x)))

    search = Search(model, time_left, lambda x, bound: report(totals_of(x.tobytes()), ceil(bound - SETTLED)))
    proven = search.run()
    return model.selection(search.best), None if proven else ceil(search.bound - SETTLED)


def _merit_order(case: Case) -> Selection:
    """What stands if no solver answers: each zone's own cheapest bids, outside limit groups, until it is covered."""
    lacking, accepted, curves = Counter(case.demand), [0] * len(case.bids), set()
    for n, bid in sorted(enumerate(case.bids), key=lambda item: item[1].price):
        wanted = max(lacking[node] for node in bid.nodes)
        if wanted > 0 and not bid.limit_group and (bid.curve, bid.hour) not in curves:
            accepted[n] = max(bid.min_mw, min(bid.mw, wanted))
            lacking.subtract(dict.fromkeys(bid.nodes, accepted[n]))
            if bid.curve:
                curves.add((bid.curve, bid.hour))
    return Selection(accepted)
