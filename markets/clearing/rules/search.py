"""Finds and proves the whole-number optimum of a program: cut, narrow, split, and hand what is left to HiGHS.

The clock only ever stops the search or adds a stopgap. It never steers it, so an optimum is always the same one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from markets.clearing.rules.cuts import tightening
from markets.clearing.rules.narrowing import Margins, parts, propagated
from markets.clearing.rules.program import Floats, Program, dot
from markets.clearing.rules.solver import Outcome, TimeLeft, solve

SETTLED = 0.9  # costs are whole numbers, so nothing cheaper hides in a gap this small
FEW_CHOICES = 100  # integer columns, which HiGHS settles sooner than cuts would
EXACT_COSTS = 1e12  # beyond this, floating point cannot be trusted with margins of one
FIRST_ALLOWANCE, GROWTH, LEAP = 16, 4, 8

# HiGHS spends most of its time in these, and on a narrowed program plain branching finds the optimum sooner.
LEAN: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
}


def minimise(
    program: Program, known: Floats, time_left: TimeLeft, tell: Callable[[Outcome], None] = lambda _: None
) -> Outcome:
    """The optimum, or the best found when time runs out. `known` is any solution."""
    free = program.lower < program.upper
    x = np.where(free, 0, program.lower)
    fixed_cost = dot(program.cost, x)
    program = program.part(np.ones(len(program.row_lower), bool), free)
    best = Outcome(known[free], dot(program.cost, program.lower))
    for found in _attempts(program, known[free], time_left):
        best = _merged(program, best, found)
        x[free] = best.x
        tell(Outcome(x, best.bound + fixed_cost))
        if best.proven:
            break
    x[free] = best.x
    # A search that the clock cut short may have settled a tie in its own way.
    return Outcome(x, best.bound + fixed_cost, best.proven and time_left() > 0)


def held_to(program: Program, weights: Floats, least: float, time_left: TimeLeft) -> Program:
    """The program with weights·x held to `least`, its proven minimum. The margins of that proof fix much of it."""
    if least:
        margins = None
        for relaxation in tightening(replace(program, cost=weights), time_left):
            margins = Margins(relaxation)
            if margins.floor > least - 0.5:
                break
        narrow = margins and margins.within(least - margins.floor)
        program = replace(narrow or program, cost=program.cost)
    program = program.capped(weights, least)
    return propagated(program) or program


def _merged(program: Program, best: Outcome, found: Outcome) -> Outcome:
    x = min((x for x in (best.x, found.x) if x is not None), key=lambda x: dot(program.cost, x))
    bound = max(best.bound, found.bound)
    return Outcome(x, bound, dot(program.cost, x) - bound <= SETTLED)


def _attempts(program: Program, known: Floats, time_left: TimeLeft) -> Iterator[Outcome]:
    """Solutions and bounds for the whole program, until they meet."""
    margins = stopgap = None
    if program.integer.sum() > FEW_CHOICES and dot(program.cost, known) < EXACT_COSTS:
        half_time = time_left() / 2
        for relaxation in tightening(program, time_left):
            margins = Margins(relaxation)
            if stopgap is None and time_left() < half_time:
                tries = _widening(margins, known, time_left)
                stopgap = next((found.x for found in tries if found.x is not None), known)
        if margins and margins.floor < dot(program.cost, known) + 0.5:
            yield Outcome(bound=margins.floor)
            yield from _widening(margins, known, time_left)
    yield solve_in_parts(program, known, time_left)  # a small program, or one on which a solver has failed
    if stopgap is not None and time_left() <= 0:
        yield Outcome(stopgap)


def _widening(margins: Margins, known: Floats, time_left: TimeLeft) -> Iterator[Outcome]:
    """Searches ever farther above the floor. A narrow search is quick, and its solution bounds the last one."""
    allowance: float = FIRST_ALLOWANCE
    cost = margins.program.cost
    while time_left() > 0:
        gap = dot(cost, known) - margins.floor
        if gap < LEAP * allowance:
            allowance = gap
        narrow = margins.within(allowance)
        found = solve_in_parts(narrow, known, time_left) if narrow else Outcome(None, inf, True)
        if allowance == gap and found.x is None:
            return  # `known` should have been found: trust nothing of this
        yield Outcome(found.x, min(found.bound, margins.floor + allowance))
        if not found.proven or allowance == gap:
            return
        if found.x is not None and dot(cost, found.x) < dot(cost, known):
            known = found.x
        allowance *= GROWTH


def solve_in_parts(program: Program, hint: Floats, time_left: TimeLeft) -> Outcome:
    x = program.lower.copy()
    bound, proven = dot(program.cost, x), True
    for rows, columns in parts(program):
        part = program.part(rows, columns)
        start = hint[columns] if part.allows(hint[columns]) else None
        found = solve_whole(part, time_left, start, **LEAN)
        if found.x is None and (found.proven or start is None):
            return Outcome(None, inf if found.proven else -inf, found.proven)
        x[columns] = start if found.x is None else found.x
        bound += max(0, found.bound - dot(part.cost, part.lower))
        proven &= found.proven
    return Outcome(x, bound, proven) if program.allows(x) else Outcome(None, inf, True)


def solve_whole(program: Program, time_left: TimeLeft, hint: Floats | None = None, **options: Any) -> Outcome:
    """Leaves most columns continuous, and makes them integer only if they do not come out whole."""
    options["mip_abs_gap"] = 0.5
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
