"""The capacity auction beside the plain model: `python -m benchmarks.capacity [--size S] [--seeds N …] [--cap S]`."""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from multiprocessing import get_context
from statistics import geometric_mean
from typing import Any, NamedTuple

from benchmarks.capacity_baseline import clear_plainly
from benchmarks.capacity_days import SIZES, generate
from markets.clearing.rules import clear, verify

SEEDS = {"norway": [1, 2, 4], "nordic": [1, 3, 4, 5, 6, 7], "nordic10": [1, 2, 3]}
TOTALS = ("shortage", "raised", "cost")
# Proven apart from this code
OPTIMA = {
    ("norway", 1): ("0", "0", "201390.71"),
    ("norway", 2): ("0", "0", "199769.03"),
    ("norway", 4): ("0", "9", "193120.40"),
    ("nordic", 1): ("0", "0", "1096072.61"),
    ("nordic", 3): ("0", "178", "1164800.88"),
    ("nordic", 4): ("0", "63", "1011642.25"),
    ("nordic10", 1): ("0", "0", "680243.81"),
    ("nordic10", 2): ("0", "0", "661732.38"),
    ("nordic10", 3): ("0", "0", "662643.22"),
}
LINE = "{:>4} {:>7} {:>22} {:>8} {:>5} {:>11} {:>9} {:>15}"


class Run(NamedTuple):
    result: Any
    cpu_s: float
    peak_mb: int


def _timed(method: Callable[..., Any], case: dict[str, Any], limit_s: float) -> Run:
    start = time.process_time()
    result = method(case, time_limit_s=limit_s)
    cpu_s, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Run(result, cpu_s, peak // (2**20 if sys.platform == "darwin" else 2**10))


def measure(method: Callable[..., Any], case: dict[str, Any], limit_s: float) -> Run:
    """In a process of its own, so that each run pays for importing the solver and has its own peak of memory."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_timed, method, case, limit_s).result()


def totals(result: dict[str, Any]) -> tuple[str, ...]:
    return tuple(result[key] for key in TOTALS)


def compare(size: str, seed: int, cap_s: float) -> float | None:
    """Prints one line, and returns how many times faster the proof was."""
    case = generate(seed, size)
    ours = measure(clear, case, 600)
    plain = measure(clear_plainly, case, cap_s) if cap_s else None
    proven = ours.result["status"] == "optimal"
    others = [OPTIMA.get((size, seed)), plain and plain.result and totals(plain.result)]
    if verify(case, ours.result) or (proven and any(other and other != totals(ours.result) for other in others)):
        raise SystemExit(f"{size} {seed}: {totals(ours.result)} is wrong; expected {others}")
    cells = [seed, len(case["bids"]), " / ".join(totals(ours.result)), f"{'' if proven else '>'}{ours.cpu_s:.1f}"]
    if plain is None:
        print(LINE.format(*cells, ours.peak_mb, "", "", ""), flush=True)
        return None
    early = measure(clear, case, plain.cpu_s / 10).result
    excess = Decimal(early["cost"]) / Decimal(ours.result.get("bound", ours.result["cost"])) - 1
    gap = f"{excess:.4%}" if totals(early)[:2] == totals(ours.result)[:2] and not verify(case, early) else "missed"
    at_least, ratio = "" if plain.result else ">", plain.cpu_s / ours.cpu_s
    print(LINE.format(*cells, ours.peak_mb, f"{at_least}{plain.cpu_s:.1f}", f"{at_least}{ratio:.1f}", gap), flush=True)
    return ratio if proven else None


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="nordic")
    parser.add_argument("--seeds", type=int, nargs="+")
    parser.add_argument("--cap", type=float, default=120, help="seconds for the baseline per seed; 0 leaves it out")
    options = parser.parse_args(arguments)
    print(f"Capacity auction, {options.size}: CPU seconds to a proven optimum; > marks a run that was stopped")
    print(LINE.format("seed", "bids", "shortage/raised/cost", "ours", "MB", "baseline", "ratio", "gap at a tenth"))
    ratios = [compare(options.size, seed, options.cap) for seed in options.seeds or SEEDS[options.size]]
    if all(ratios):
        print(f"Geometric mean: at least {geometric_mean(filter(None, ratios)):.1f} times faster")


if __name__ == "__main__":
    main(sys.argv[1:])
