"""The general solvers that both engines are measured against, on one thread and with no gap."""

import resource
import signal
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from functools import partial
from itertools import product
from multiprocessing import get_context
from statistics import geometric_mean
from time import monotonic, process_time
from typing import Any, NamedTuple

import numpy as np
from ortools.math_opt import model_parameters_pb2, parameters_pb2
from ortools.math_opt.core.python import solver as _loaded  # noqa: F401  no run is to pay for the import

from markets.clearing.rules import solver
from markets.clearing.rules.program import Floats, Program, Row, dot

SOLVERS = {"HiGHS": "SOLVER_TYPE_HIGHS", "SCIP": "SOLVER_TYPE_GSCIP", "CP-SAT": "SOLVER_TYPE_CP_SAT"}
PEERS = [f"{name} {way}" for name, way in product(SOLVERS, ("weighted", "in turn"))]
SEEDS = [101, 102, 103, 104, 105]  # tune the engines on others
TARGET = 5  # times faster than the peer


class Problem(NamedTuple):
    program: Program
    objectives: list[Floats]  # in order of priority; each takes whole values
    weights: tuple[float, ...]  # that rank them in one sum


class Answer(NamedTuple):
    totals: tuple[float, ...] | None
    proven: bool


class Run(NamedTuple):
    result: Any  # None if it was stopped
    cpu_s: float
    peak_mb: int = 0


def solve(problem: Problem, peer: str, time_limit_s: float = 1e6) -> Answer:
    name, way = peer.split(" ", 1)
    program, deadline, x = problem.program, monotonic() + time_limit_s, None
    if name == "CP-SAT":
        program = replace(program, integer=np.ones_like(program.integer))
    weighted = np.asarray(sum(map(np.multiply, problem.objectives, problem.weights)), dtype=np.float64)
    for cost in [weighted] if way == "weighted" else problem.objectives:
        found = _minimise(replace(program, cost=cost), name, deadline - monotonic(), x)
        x = x if found.x is None else found.x
        if x is None or not found.proven:
            break
        columns = np.flatnonzero(cost)
        program = program.with_rows([Row(columns, -cost[columns], -round(dot(cost, x), 2))])
    if x is None:
        return Answer(None, False)
    return Answer(tuple(round(dot(objective, x), 1) for objective in problem.objectives), found.proven)


def _minimise(program: Program, name: str, time_limit_s: float, hint: Floats | None) -> solver.Outcome:
    if name == "HiGHS":
        return solver.solve(program, time_limit_s, hint, mip_abs_gap=0.5)
    parameters = parameters_pb2.SolveParametersProto(threads=1, relative_gap_tolerance=0, absolute_gap_tolerance=0.5)
    start = model_parameters_pb2.ModelSolveParametersProto()
    if hint is not None:
        solver._fill(start.solution_hints.add().variable_values, hint)
    return solver.outcome(solver._run(program, getattr(parameters_pb2, SOLVERS[name]), parameters, start, time_limit_s))


def _timed(method: Callable[[], Any], cap_s: float) -> Run:
    signal.setitimer(signal.ITIMER_PROF, cap_s)  # ends the process after so many CPU seconds
    start = process_time()
    result = method()
    cpu_s, peak = process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    signal.setitimer(signal.ITIMER_PROF, 0)
    return Run(result, cpu_s, peak // (2**20 if sys.platform == "darwin" else 2**10))


def measure(method: Callable[[], Any], cap_s: float = 0) -> Run:
    """In a process of its own, which has its own peak of memory and can be stopped."""
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        try:
            return pool.submit(_timed, method, cap_s).result()
        except BrokenProcessPool:
            if not cap_s:
                raise
            return Run(None, cap_s)


class Ratio(NamedTuple):
    times: float
    stopped: bool  # the peer was, so the true ratio is higher

    def __str__(self) -> str:
        return f"{'> ' * self.stopped}{self.times:.1f}"


def fastest(problem: Problem, names: Sequence[str], cap_s: float) -> tuple[str, Run]:
    """The peer that has a proof first. Each is stopped at the cap, or when it can no longer win."""
    best = names[0], Run(None, cap_s)
    for name in names:
        run = measure(partial(solve, problem, name), best[1].cpu_s)
        if run.result and run.result.proven:
            best = name, run
    return best


def options(description: str | None, sizes: Iterable[str], mixes: Iterable[str]) -> ArgumentParser:
    parser = ArgumentParser(description=description)
    parser.add_argument("--size", choices=list(sizes), default="nordic")
    parser.add_argument("--mixes", nargs="+", choices=list(mixes), default=list(mixes))
    parser.add_argument("--seeds", nargs="+", type=int, default=SEEDS)
    parser.add_argument("--peers", nargs="+", choices=PEERS, help="these race, in place of the mix's own peer")
    parser.add_argument("--cut-off", type=float, default=TARGET, help="stops the peer at so many times our time")
    return parser


def verdict(mix: str, ratios: Sequence[Ratio]) -> str:
    mean = Ratio(geometric_mean(ratio.times for ratio in ratios), any(ratio.stopped for ratio in ratios))
    met = round(mean.times, 6) >= TARGET and min(ratios).times >= 1
    word = "met" if met else "not shown" if mean.stopped else "MISSED"
    return f"{mix}: {mean} times faster in the geometric mean, and {min(ratios)} at the least; target {TARGET}, {word}"


def report(chosen: Namespace, compare: Callable[[str, int], Ratio]) -> None:
    """`compare` prints the row of one mix and seed."""
    print("| mix | seed | ours, s | MB | peer | peer, s | times faster |\n|---|---|---|---|---|---|---|", flush=True)
    verdicts = [verdict(mix, [compare(mix, seed) for seed in chosen.seeds]) for mix in chosen.mixes]
    print("", *verdicts, sep="\n")
