"""The selection of mFRR energy bids beside the best general solver, in CPU seconds to a proven optimum."""

import sys
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from benchmarks import peers
from benchmarks.selection_baseline import plain_model
from benchmarks.selection_quarters import MIXES, SIZES, Quarter
from markets.activation.selection.rules import clear
from markets.activation.selection.rules.case import PER_COST, PER_MW

FIGURES = {"unmet_mw": PER_MW, "cost": PER_COST, "flow_mw": PER_MW}
PEERS = ["CP-SAT weighted", "HiGHS weighted"]  # the others lose on every mix, and these two take turns to win
OPTIMA = {
    ("nordic", 1): ("0", "-7735.7515", "1146.8"),
    ("nordic", 2): ("0", "18320.62975", "515.3"),
    ("nordic", 3): ("0", "9595.84175", "626.6"),
    ("nordic10", 1): ("0", "-83690.94225", "12401.5"),
    ("nordic10", 2): ("0", "176310.57125", "5468.9"),
    ("nordic10", 3): ("0", "96456.27", "6366.5"),
}


def totals(result: dict[str, Any]) -> tuple[Decimal, ...]:
    """In the engine's units, as a peer gives them."""
    return tuple(Decimal(result[key]) * per for key, per in FIGURES.items())


def compare(size: str, mix: str, seed: int, names: Sequence[str], cut_off: float) -> peers.Ratio:
    """Our time runs from JSON to verified JSON, but the peer's leaves out reading the case and building the model."""
    case = Quarter(seed, SIZES[size], mix).case()
    ours = peers.measure(partial(clear, case, time_limit_s=60))
    name, theirs = peers.fastest(plain_model(case), names, cut_off * ours.cpu_s)
    if ours.result["status"] != "optimal" or (theirs.result and theirs.result.totals < totals(ours.result)):
        raise SystemExit(f"{size}, {mix}, seed {seed}: the optimum was not reached")
    ratio = peers.Ratio(theirs.cpu_s / ours.cpu_s, theirs.result is None)
    peer = f"{name if theirs.result else 'stopped'} | {theirs.cpu_s:.2f}"
    print(f"| {mix} | {seed} | {ours.cpu_s:.2f} | {ours.peak_mb} | {peer} | {ratio} |", flush=True)
    return ratio


def main(arguments: Sequence[str] = ()) -> None:
    chosen = peers.options(__doc__, SIZES, MIXES).parse_args(arguments)
    clear(Quarter(0, 1).case(), time_limit_s=60)  # no run is to pay for imports
    peers.report(chosen, lambda mix, seed: compare(chosen.size, mix, seed, chosen.peers or PEERS, chosen.cut_off))


if __name__ == "__main__":
    main(sys.argv[1:])
