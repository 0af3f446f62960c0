"""Times the selection of mFRR energy bids beside the plain MILP: python -m benchmarks.selection [--cap SECONDS]."""

import argparse
import resource
import sys
from collections.abc import Sequence
from decimal import Decimal
from statistics import median
from time import process_time
from typing import Any

from benchmarks.selection_quarters import SIZES, Quarter
from markets.activation.selection.rules import clear
from markets.activation.selection.rules.case import PER_COST, PER_MW

FIGURES = {"unmet_mw": PER_MW, "cost": PER_COST, "flow_mw": PER_MW}
TARGETS = {"nordic": 5, "nordic10": 10}
OPTIMA = {
    ("nordic", 1): ("0", "-7735.7515", "1146.8"),
    ("nordic", 2): ("0", "18320.62975", "515.3"),
    ("nordic", 3): ("0", "9595.84175", "626.6"),
    ("nordic10", 1): ("0", "-83690.94225", "12401.5"),
    ("nordic10", 2): ("0", "176310.57125", "5468.9"),
    ("nordic10", 3): ("0", "96456.27", "6366.5"),
}


def timed(size: str, seed: int) -> tuple[dict[str, Any], float]:
    """One run from JSON to verified JSON, in CPU seconds."""
    case = Quarter(seed, SIZES[size]).case()
    began = process_time()
    result = clear(case, time_limit_s=60)
    seconds = process_time() - began
    known = OPTIMA.get((size, seed))
    if result["status"] != "optimal" or (known and known != tuple(result[key] for key in FIGURES)):
        raise SystemExit(f"{size}, seed {seed}: the optimum was not reached")
    return result, seconds


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def spread() -> None:
    print("| size | seeds | median, ms | slowest, ms |\n|---|---|---|---|")
    for size, seeds in (("sandbox", 96), ("nordic", 30), ("nordic10", 6)):
        times = [timed(size, seed)[1] * 1000 for seed in range(1, seeds + 1)]
        print(f"| {size} | 1-{seeds} | {median(times):.0f} | {max(times):.0f} |", flush=True)
    print(f"\nPeak memory of this process so far: {peak_mb():.0f} MB\n")


def compare(cap_s: float) -> None:
    from benchmarks.selection_baseline import solve

    print("| size | seed | ours, s | baseline, s | times faster | target |\n|---|---|---|---|---|---|")
    for size, seed in OPTIMA:
        result, ours = timed(size, seed)
        figures, theirs = solve(Quarter(seed, SIZES[size]).case(), cap_s)
        if figures != [Decimal(result[key]) * per for key, per in FIGURES.items()][: len(figures)]:
            raise SystemExit(f"{size}, seed {seed}: the baseline found another optimum, {figures}")
        over = "> " if len(figures) < len(FIGURES) else ""
        verdict = "met" if theirs / ours >= TARGETS[size] else "not shown" if over else "MISSED"
        row = f"{ours:.3f} | {over}{theirs:.2f} | {over}{theirs / ours:.0f} | {TARGETS[size]}, {verdict}"
        print(f"| {size} | {seed} | {row} |", flush=True)


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cap", type=float, default=30, help="seconds after which the baseline is stopped")
    options = parser.parse_args(arguments)
    timed("sandbox", 0)  # loads the solver
    spread()
    compare(options.cap)


if __name__ == "__main__":
    main(sys.argv[1:])
