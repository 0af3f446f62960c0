"""Good solutions without a proof: a dive for the first, and then a few hours or zones at a time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markets.clearing.rules.model import Model
from markets.clearing.rules.narrowing import Margins, labels, propagated
from markets.clearing.rules.program import Floats, Mask, Program, dot
from markets.clearing.rules.solver import TimeLeft, Vertex, relax
from markets.clearing.rules.whole import solve_in_parts

CAUTIOUS_ROUNDS = 3
ALLOWANCES = (64, 256)
CLOSE = 5e-5  # of the cost: with a smaller gap, the proof is the quickest way on
WINDOW = 4  # hours
NODES = 30  # of HiGHS's search in one neighbourhood
WORTH_A_TRY = 0.04  # of the gap


def dive(model: Model, program: Program, time_left: TimeLeft, near: Vertex | None = None) -> Floats | None:
    """Rounds the linear program's choices up, one of each offer at a time, until all are whole."""
    rounds = 0
    while near := relax(program, time_left(), near):
        part = np.where(program.integer, (near.x + 1e-6) % 1, 0)
        split = np.flatnonzero(part > 1e-5)
        if not len(split):
            x = near.x.round()
            if model.program.allows(x):
                return x
            return solve_in_parts(program.fixed(program.integer, x), x, time_left, mip_max_nodes=NODES).x
        split = split[np.argsort(-part[split], kind="stable")]
        if (rounds := rounds + 1) <= CAUTIOUS_ROUNDS:
            split = split[part[split] >= min(0.5, part[split[0]])]
        split = split[np.unique(model.offer[split], return_index=True)[1]]
        lower = program.lower.copy()
        lower[split] = np.ceil(near.x[split])
        program = replace(program, lower=lower)
    return None


def near_the_floor(margins: Margins, hint: Floats, time_left: TimeLeft) -> Floats | None:
    """A solution that departs from the linear program only where that costs next to nothing. Most days have one."""
    for allowance in ALLOWANCES:
        if narrow := margins.within(allowance):
            x = solve_in_parts(narrow, hint, time_left, mip_max_nodes=NODES).x
            if x is not None:
                return x
    return None


def improving(model: Model, margins: Margins, x: Floats, time_left: TimeLeft) -> Iterator[Floats]:
    """Ever cheaper solutions. Tries the neighbourhood in which the solution lies farthest above the floor first."""
    cost = margins.program.cost
    untried = _neighbourhoods(model)
    helpers = ~model.program.columns_in(model.covers)  # starts of runs, and raised use
    while untried and time_left() > 0 and margins.floor < (1 - CLOSE) * dot(cost, x):
        regrets = [margins.regret(x, columns) for columns in untried]
        regret = max(regrets)
        if regret < max(1, WORTH_A_TRY * (dot(cost, x) - margins.floor)):
            return
        chosen = untried.pop(regrets.index(regret))
        narrow = margins.within(dot(cost, x) - margins.floor)
        narrow = narrow and propagated(narrow.fixed(~chosen & ~helpers, x))
        if narrow:
            _, label = labels(narrow)
            narrow = narrow.fixed(~np.isin(label, label[chosen]), x)
            found = solve_in_parts(narrow, x, time_left, mip_max_nodes=NODES).x
            if found is not None and dot(cost, found) < dot(cost, x):
                yield (x := found)


def _neighbourhoods(model: Model) -> list[Mask]:
    """The columns of each few hours in one direction, and of each area's day with what can give way next door."""
    program, area = model.program, model.area

    def inside(rows: Mask) -> Mask:
        return program.columns_in(model.covers & rows) & ~program.columns_in(model.covers & ~rows)

    found = [
        inside((area % 2 == side) & (model.hour // WINDOW == window))
        for side in range(2)
        for window in range(model.hour.max() // WINDOW + 1)
    ]
    for name in np.unique(area[model.covers]):
        next_door = np.isin(area, area[program.rows_with(program.columns_in(area == name))])
        found.append(inside(area == name) | (inside(next_door) & ~program.integer))
    return found
