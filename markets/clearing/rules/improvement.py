"""Good solutions without a proof: a dive for the first, and then a few hours or zones at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from math import inf
from typing import NamedTuple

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
WORTH_A_TURN = 0.05  # likewise
REACH = 0.05
CORE = 0.02  # of the gap


class Neighbourhood(NamedTuple):
    columns: Mask
    reach: float  # a choice stays as it is if changing it costs more than this share of what could be gained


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


def in_the_core(margins: Margins, x: Floats, time_left: TimeLeft) -> Floats | None:
    """Lets HiGHS's own heuristics loose on the whole day, among the choices that cost least to change."""
    gap = dot(margins.program.cost, x) - margins.floor
    narrow = margins.within(gap)
    core = narrow and propagated(narrow.fixed(margins.settled(x, CORE * gap), x))
    return solve_in_parts(core, x, time_left, lean=False, mip_max_nodes=1).x if core else None


def improving(model: Model, margins: Margins, x: Floats, time_left: TimeLeft) -> Iterator[Floats]:
    """Ever cheaper solutions, in turns through all neighbourhoods for as long as a turn pays."""
    cost = margins.program.cost
    for turn in count():
        gap = dot(cost, x) - margins.floor
        for better in _turn(model, margins, x, _neighbourhoods(model, turn), time_left):
            yield (x := better)
        if turn and gap - (dot(cost, x) - margins.floor) < max(1, WORTH_A_TURN * gap):
            return


def _turn(
    model: Model, margins: Margins, x: Floats, untried: list[Neighbourhood], time_left: TimeLeft
) -> Iterator[Floats]:
    """Tries the neighbourhood in which the solution lies farthest above the floor first."""
    cost = margins.program.cost
    helpers = ~model.program.columns_in(model.covers)  # starts of runs, and raised use
    while untried and time_left() > 0 and margins.floor < (1 - CLOSE) * dot(cost, x):
        regrets = [margins.regret(x, columns) for columns, _reach in untried]
        regret, gap = max(regrets), dot(cost, x) - margins.floor
        if regret < max(1, WORTH_A_TRY * gap):
            return
        chosen, reach = untried.pop(regrets.index(regret))
        narrow = margins.within(gap)
        narrow = narrow and propagated(narrow.fixed((~chosen & ~helpers) | margins.settled(x, reach * regret), x))
        if narrow:
            _, label = labels(narrow)
            narrow = narrow.fixed(~np.isin(label, label[chosen]), x)
            found = solve_in_parts(narrow, x, time_left, mip_max_nodes=NODES).x
            if found is not None and dot(cost, found) < dot(cost, x):
                yield (x := found)


def _neighbourhoods(model: Model, turn: int) -> list[Neighbourhood]:
    """Each area's day with what can give way next door, and windows of hours that shift from turn to turn.

    The first turn's windows are short and have one direction. Later ones have both, which compete for the borders.
    """
    program, area = model.program, model.area

    def inside(rows: Mask) -> Mask:
        return program.columns_in(model.covers & rows) & ~program.columns_in(model.covers & ~rows)

    window = (model.hour + turn % 2 * WINDOW) // (2 * WINDOW) if turn else model.hour // WINDOW * 2 + area % 2
    found = [Neighbourhood(inside(window == n), REACH if turn else inf) for n in np.unique(window[model.covers])]
    for name in np.unique(area[model.covers]):
        next_door = np.isin(area, area[program.rows_with(program.columns_in(area == name))])
        found.append(Neighbourhood(inside(area == name) | (inside(next_door) & ~program.integer), inf))
    return found
