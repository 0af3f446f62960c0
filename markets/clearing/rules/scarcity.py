"""The least shortage, and the least raised use of borders.

Money is no object here, so only the limit groups' hours are a real choice, and only in the few areas that run short.
"""

from dataclasses import replace
from math import inf

import numpy as np

from markets.clearing.rules.cuts import Relaxation
from markets.clearing.rules.model import Model
from markets.clearing.rules.narrowing import Margins, labels, propagated, without_easy_choices
from markets.clearing.rules.program import Floats, Mask, Program, Row, dot, sums
from markets.clearing.rules.solver import TimeLeft, relax
from markets.clearing.rules.whole import solve_in_parts


def least(model: Model, program: Program, x: Floats, time_left: TimeLeft) -> tuple[Floats, Program | None]:
    """From the solution `x`, one with the least of the program's cost.

    If that is proven, also a narrower program that holds all such solutions and no others.
    """
    weights = program.cost
    if not dot(weights, x):
        return x, program.capped(weights, 0)
    best, tight = x, np.zeros_like(model.covers)
    while (more := _priced_areas(model, program.fixed(model.limited, x), model.covers & ~tight, time_left)).any():
        tight = tight | more
        relaxed = _alone(model, program, tight, best)
        found = solve_in_parts(relaxed, np.clip(best, relaxed.lower, relaxed.upper), time_left)
        if found.x is None:
            break
        x = found.x
        if dot(weights, x) < dot(weights, best):
            rest = without_easy_choices(program.fixed(model.limited, x))
            whole = solve_in_parts(rest, x, time_left).x
            if whole is not None and dot(weights, whole) < dot(weights, best):
                best = whole
        if not found.proven:
            break
        if dot(weights, x) == dot(weights, best):
            return best, _held(program, relaxed, x, time_left)
    return best, None


def _priced_areas(model: Model, program: Program, among: Mask, time_left: TimeLeft) -> Mask:
    """Of these balances, those of the areas where more capacity would help. All of them, if there is no such area."""
    if vertex := relax(program, time_left()):
        priced = np.isin(model.area, model.area[among & (abs(vertex.duals[: len(among)]) > 1e-6)])
        if priced.any():
            return priced
    return among


def _alone(model: Model, program: Program, tight: Mask, x: Floats) -> Program:
    """As if all other areas had capacity without end. Their bids then do not matter, and stay as in `x`."""
    others = np.flatnonzero(model.covers & ~tight)
    row_lower, row_upper = program.row_lower.copy(), program.row_upper.copy()
    row_lower[others], row_upper[others] = -inf, inf
    near = np.isin(model.offer, model.offer[program.columns_in(tight)])
    grouped = np.isin(model.offer, model.offer[model.limited])
    return without_easy_choices(replace(program, row_lower=row_lower, row_upper=row_upper).fixed(grouped & ~near, x))


def _held(program: Program, relaxed: Program, x: Floats, time_left: TimeLeft) -> Program:
    """No part of `relaxed` can do better than in `x`, so in the best solutions none does worse."""
    weights = program.cost
    if vertex := relax(program, time_left()):
        margins = Margins(Relaxation(program, len(program.row_lower), vertex))
        program = margins.within(dot(weights, x) - margins.floor) or program
    _, label = labels(relaxed)
    most = sums(label, weights * x, len(x))
    program = replace(program, upper=np.where(weights > 0, np.minimum(program.upper, most[label]), program.upper))
    caps = []
    for name in np.flatnonzero(sums(label, weights * program.upper, len(x)) > most):
        columns = np.flatnonzero((label == name) & (weights > 0))
        caps.append(Row(columns, -weights[columns], -most[name]))
    program = program.with_rows(caps)
    return propagated(program) or program
