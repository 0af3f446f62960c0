"""Hands a program to HiGHS, part by part, and takes back only solutions that hold in whole numbers."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from markets.clearing.rules.narrowing import parts
from markets.clearing.rules.program import Floats, Program, dot
from markets.clearing.rules.solver import Outcome, TimeLeft, solve

SETTLED = 0.9  # costs are whole numbers, so nothing cheaper hides in a gap this small

# HiGHS spends most of its time in these, and on most narrowed programs plain branching finds the optimum sooner.
LEAN: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}


def solve_in_parts(
    program: Program, hint: Floats, time_left: TimeLeft, *, lean: bool = True, **options: Any
) -> Outcome:
    x = program.lower.copy()
    bound, proven = dot(program.cost, x), True
    for rows, columns in parts(program):
        part = program.part(rows, columns)
        start = hint[columns] if part.allows(hint[columns]) else None
        found = solve_whole(part, time_left, start, **(LEAN if lean else {}), **options)
        if found.x is None and (found.proven or start is None):
            return Outcome(None, inf if found.proven else -inf, found.proven)
        x[columns] = start if found.x is None else found.x
        bound += max(0, found.bound - dot(part.cost, part.lower))
        proven &= found.proven
    return Outcome(x, bound, proven) if program.allows(x) else Outcome(None, inf, True)


def solve_whole(program: Program, time_left: TimeLeft, hint: Floats | None = None, **options: Any) -> Outcome:
    """Leaves most columns continuous, and makes them integer only if they do not come out whole."""
    options |= {"mip_abs_gap": 0.5, "mip_detect_symmetry": False}
    if abs(program.values).max(initial=0) > 1e4:  # or a bid that is "nearly not taken" could supply a whole step
        options["mip_feasibility_tolerance"] = 1e-9
    loose = solve(program, time_left(), hint, **options)
    if loose.x is None:
        return loose
    found = _rounded(program, loose.x, loose)
    if found.proven or (found.x is not None and not loose.proven):
        return found

    # The same choices, with whole volumes, usually cost no more.
    whole = replace(program, integer=np.ones_like(program.integer))
    lower, upper = (np.where(program.integer, loose.x.round(), side) for side in (program.lower, program.upper))
    finished = solve(replace(whole, lower=lower, upper=upper), time_left(), **options)
    found = _rounded(program, finished.x, loose)
    if found.proven or not loose.proven:
        return found
    strict = solve(whole, time_left(), hint if found.x is None else found.x, **options)
    if strict.x is None:
        return strict if strict.proven else found
    return _rounded(program, strict.x, strict)


def _rounded(program: Program, x: Floats | None, proof: Outcome) -> Outcome:
    """The solution in whole numbers if it still keeps every row, and proven if it still meets the bound."""
    if x is None or not program.allows(x := x.round()):
        return Outcome(None, proof.bound)
    cost = dot(program.cost, x)
    proven = proof.proven and cost - proof.bound <= SETTLED
    return Outcome(x, cost if proven else proof.bound, proven)
