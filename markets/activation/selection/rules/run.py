"""The functions of one run, from JSON to JSON."""

from time import monotonic
from typing import Any

from markets.clearing.rules.fields import Fields
from portal.rules.refusals import Refusal, Refused, refuse_any

from .availability import unavailable_bids
from .case import Case, SolverFailed, read_case
from .checks import read_selection, result_faults
from .fallback import national_selection, plain_bound
from .result import Selection, served, write_result, written_prices

Json = dict[str, Any]


def clear(case: Json, *, time_limit_s: float) -> Json:
    """The best selection, verified. Raises Refused for a bad case, and SolverFailed if the solver breaks."""
    deadline = monotonic() + time_limit_s
    run = read_case(case)
    barred = unavailable_bids(run)
    if _idle(run, barred):
        selection, bound = Selection({}, {}, {}), None
    else:
        try:
            selection, bound = _optimise(run, barred, deadline)
        except SolverFailed:
            raise
        except Exception as error:  # whatever broke, the caller must get to its fallback in time
            raise SolverFailed(f"The solver broke: {error!r}") from error
    result = write_result(run, barred, selection, bound)
    if faults := result_faults(run, barred, result):
        raise SolverFailed(f"The solver's selection breaks the rules: {Refused(*faults[:5])}")
    return result


def _idle(case: Case, barred: dict[str, str]) -> bool:
    """With no need, only a counter-activation that pays could beat doing nothing."""
    if any(zone.need for zone in case.zones.values()):
        return False
    cheapest: dict[tuple[str, int], int] = {}
    for bid in case.bids.values():
        if bid.id not in barred:
            cost = bid.sign * bid.price
            cheapest[bid.zone, bid.sign] = min(cost, cheapest.get((bid.zone, bid.sign), cost))
    reach = served(case, {})
    return not any(
        cost + cheapest[other, -1] < 0
        for (zone, sign), cost in cheapest.items()
        if sign > 0
        for other in reach[zone, 1]
        if (other, -1) in cheapest
    )


def _optimise(case: Case, barred: dict[str, str], deadline: float) -> tuple[Selection, tuple[int, int] | None]:
    from .optimiser import Optimiser

    optimiser = Optimiser(case, barred, deadline)
    proven, found = optimiser.run(), optimiser.selection()
    if proven and found:
        return found, None
    selection = min(filter(None, (found, national_selection(case, barred))), key=lambda it: it.figures(case))
    unmet, cost = optimiser.bound(selection.figures(case)[0])
    return selection, (unmet, max(cost, plain_bound(case, barred)[1]))


def merit_order(case: Json) -> Json:
    """The national fallback (Art. 70). Raises Refused for a bad case."""
    run = read_case(case)
    barred = unavailable_bids(run)
    result = write_result(run, barred, national_selection(run, barred), plain_bound(run, barred))
    if faults := result_faults(run, barred, result):
        raise AssertionError(f"The merit order breaks the rules: {Refused(*faults[:5])}")
    return result


def verify(case: Json, result: Json) -> list[Refusal]:
    """Every fault of the result or, if the case itself is bad, of the case."""
    try:
        run = read_case(case)
    except Refused as refused:
        return list(refused.refusals)
    return result_faults(run, unavailable_bids(run), result)


def unavailable(case: Json) -> dict[str, str]:
    """The reason for each bid that the run cannot use."""
    return unavailable_bids(read_case(case))


def reach(case: Json, result: Json) -> dict[str, list[str]]:
    """For each zone, the others that one more MW could flow to. A bid sets the price wherever it competes."""
    run = read_case(case | {"bids": [], "history": []})
    top = Fields({**result, "accepted": {}, "unmet": {}}, "result", [])
    onward = served(run, read_selection(run, top).flows)
    return {zone: others for zone in run.zones if (others := sorted(onward[zone, 1] - {zone}))}


def prices(case: Json, result: Json) -> dict[str, dict[str, str]]:
    """Each zone's up and down price (Art. 67), from `accepted` and `flows` alone."""
    run = read_case(case)
    top = Fields(result, "result", [])
    top.data = {**top.data, "unmet": {}}
    selection = read_selection(run, top)
    refuse_any(top.faults)
    return written_prices(run, selection)
