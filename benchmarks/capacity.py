"""The capacity auction beside the best general solver, in CPU seconds to a proven optimum."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from decimal import Decimal
from functools import partial
from typing import Any

from benchmarks import peers
from benchmarks.capacity_baseline import plain_model
from benchmarks.capacity_days import MIXES, SIZES, generate
from markets.clearing.rules import clear, verify

PEERS = dict.fromkeys(MIXES, "HiGHS in turn") | dict.fromkeys(("round-prices", "scarce"), "SCIP weighted")
PATIENCE_S = 600  # that either side gets for a proof
EARLY_S = 30  # without a proof, our result by then is set against the peer's after five times as long
DEFAULT_S, CLOSE = 300, Decimal("0.001")  # the portal's time limit, and the gap that it should leave at most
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


def totals(result: dict[str, Any]) -> tuple[Decimal, ...]:
    """In MW and cents, as a peer gives them."""
    return tuple(Decimal(result[key]) * per for key, per in zip(TOTALS, (1, 1, 100), strict=True))


def gap(result: dict[str, Any]) -> Decimal:
    return 1 - Decimal(result.get("bound", result["cost"])) / Decimal(result["cost"])


def lead(theirs: tuple[float, ...] | None, ours: tuple[Decimal, ...]) -> str:
    """How the peer's result differs, in the first total that does."""
    if theirs is None:
        return "has no result"
    for name, their, our in zip(TOTALS, theirs, map(float, ours), strict=True):
        if their != our:
            return f"is {their / our - 1:+.3%} in cost" if name == "cost" else f"is {their - our:+.0f} MW in {name}"
    return "is level"


def without_proof(case: dict[str, Any], problem: peers.Problem, peer: str, limit_s: float) -> tuple[peers.Run, str]:
    """The peer's full run, and how the results stand. A run that could not change the verdict is left out."""
    early = peers.measure(partial(clear, case, time_limit_s=EARLY_S)).result
    facts = [f"{gap(early):.3%} after {EARLY_S} s"]
    if gap(early) > CLOSE:
        usual = peers.measure(partial(clear, case, time_limit_s=DEFAULT_S)).result
        facts.append(f"{gap(usual):.3%} after {DEFAULT_S} s")
    theirs = peers.measure(partial(peers.solve, problem, peer, limit_s))
    facts.append(f"against our first, the peer {lead(theirs.result.totals, totals(early))}")
    if theirs.result.totals and theirs.result.totals < totals(early):
        sooner = peers.measure(partial(peers.solve, problem, peer, peers.TARGET * EARLY_S)).result
        facts.append(f"after {peers.TARGET * EARLY_S} s it {lead(sooner.totals, totals(early))}")
    return theirs, "; ".join(facts)


def compare(mix: str, seed: int, chosen: Namespace) -> peers.Ratio:
    """Our time runs from JSON to verified JSON, but the peer's leaves out reading the case and building the model."""
    case, names = generate(seed, chosen.size, mix), chosen.peers or [PEERS[mix]]
    ours, problem = peers.measure(partial(clear, case, time_limit_s=chosen.limit)), plain_model(case)
    row = f"| {mix} | {seed} | {ours.cpu_s:.1f} | {ours.peak_mb} |"
    if verify(case, ours.result):
        raise SystemExit(f"{mix}, seed {seed}: the result fails verification")
    if ours.result["status"] != "optimal":
        theirs, facts = without_proof(case, problem, names[0], chosen.limit)
        outcome = f"no proof: a gap of {gap(ours.result):.3%}; {facts}"
        print(f"{row} {names[0]} | {'> ' * (not theirs.result.proven)}{theirs.cpu_s:.1f} | {outcome} |", flush=True)
        return peers.Ratio(min(1, theirs.cpu_s / ours.cpu_s), not theirs.result.proven)
    name, theirs = peers.fastest(problem, names, min(chosen.cut_off * ours.cpu_s, chosen.limit))
    known = OPTIMA.get((chosen.size, seed)) if mix == "usual" else None
    if known and known != tuple(ours.result[key] for key in TOTALS):
        raise SystemExit(f"{mix}, seed {seed}: {totals(ours.result)} is not the known optimum")
    if theirs.result and theirs.result.totals != totals(ours.result):  # its volumes need not be whole
        print(f"{mix}, seed {seed}: {name} has {theirs.result.totals} for {totals(ours.result)}", file=sys.stderr)
    ratio = peers.Ratio(theirs.cpu_s / ours.cpu_s, theirs.result is None)
    print(f"{row} {name if theirs.result else 'stopped'} | {theirs.cpu_s:.1f} | {ratio} |", flush=True)
    return ratio


def main(arguments: Sequence[str] = ()) -> None:
    parser = peers.options(__doc__, SIZES, MIXES)
    parser.add_argument("--limit", type=float, default=PATIENCE_S, help="in seconds, for either side")
    chosen = parser.parse_args(arguments)
    peers.report(chosen, lambda mix, seed: compare(mix, seed, chosen))


if __name__ == "__main__":
    main(sys.argv[1:])
