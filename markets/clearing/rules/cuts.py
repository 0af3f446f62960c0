"""Mixed-integer rounding cuts. A day is many small knapsacks, loosely joined, so its cuts are sparse and strong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from markets.clearing.rules.elimination import Elimination, Sparse
from markets.clearing.rules.program import Floats, Mask, Program, Row, dot, sums
from markets.clearing.rules.rounding import Rounding
from markets.clearing.rules.solver import BASIC, TimeLeft, Vertex, relax

MOST_ROUNDS = 14
STALLED = 2e-6  # of the bound, gained in two rounds
LEAST_DEPTH = 0.005
ROOMS = (0, 3, 10, 25, inf)  # steps that a flow must be able to move both ways, to join two zones in one area


@dataclass(frozen=True)
class Relaxation:
    """A program with cuts after its own rows, and its optimum without integrality."""

    program: Program
    own_rows: int
    vertex: Vertex


def tightening(program: Program, covers: Mask, time_left: TimeLeft) -> Iterator[Relaxation]:
    """Ever tighter relaxations, until cuts stop raising the bound. `covers` marks the zones' balances."""
    own_rows, vertex = len(program.row_lower), None
    pool: list[Row] = []
    bounds: list[float] = []
    while vertex := relax(program, time_left(), vertex):
        binding = (np.arange(len(program.row_lower)) < own_rows) | (vertex.row_status != BASIC)
        program = program.part(binding, np.ones_like(program.integer))
        vertex = replace(vertex, duals=vertex.duals[binding], row_status=vertex.row_status[binding])
        relaxation = Relaxation(program, own_rows, vertex)
        yield relaxation
        bounds.append(dot(program.cost, vertex.x))
        if len(bounds) == MOST_ROUNDS or (len(bounds) > 3 and bounds[-1] - bounds[-3] <= STALLED * bounds[-1]):
            return
        pool += find_cuts(relaxation, covers)
        violated = [cut for cut in pool if dot(cut.values, vertex.x[cut.columns]) < cut.lower - LEAST_DEPTH]
        if not violated:
            return
        program = program.with_rows(violated)


def find_cuts(relaxation: Relaxation, covers: Mask) -> list[Row]:
    """Rows that no solution in whole numbers breaks, chosen in the hope that the vertex does."""
    program, vertex = relaxation.program, relaxation.vertex
    fractional = program.integer & (abs(vertex.x - vertex.x.round()) > 1e-4)
    if not fractional.any():
        return []
    tight, basic = vertex.row_status != BASIC, vertex.column_status == BASIC
    row_label, label = program.components(tight, basic)
    tight &= np.isin(row_label, label[fractional])  # elsewhere the vertex is whole already
    rounding = Rounding(program, relaxation.own_rows, vertex.x)
    # Gomory's cuts come from the rows of the simplex tableau. Columns that are split alike give much the same one.
    split = np.flatnonzero(fractional)
    split = split[np.unique(abs(vertex.x[split] % 1 - 0.5).round(7) + label[split], return_index=True)[1]]
    cuts = rounding.cuts(Elimination(program, tight, basic).isolating(split.tolist()), rescale=False)
    # Cuts made of cuts soon fade. So also add up the program's own rows, such that what can move freely cancels.
    tight[relaxation.own_rows :] = False
    joining = basic & (sums(program.columns, tight[program.rows] * 1.0, len(basic)) > 1)
    lumpy = sums(program.rows, fractional[program.columns] * abs(program.values), len(tight)) > 1
    room = np.minimum(vertex.x - program.lower, program.upper - vertex.x)
    own_sums = _areas(program, np.pad(covers, (0, len(tight) - len(covers))), lumpy, room)
    for cancelled in (~program.integer, room > 2, room > 1e-6):
        own_sums += Elimination(program, tight, joining & cancelled).cancelling()
    distinct = {tuple(sorted(weights.items())): weights for weights in own_sums if lumpy[list(weights)].any()}
    cuts += rounding.cuts(list(distinct.values()), rescale=True)
    return list({(cut.columns.tobytes(), round(cut.lower, 6)): cut for cut in cuts}.values())


def _areas(program: Program, covers: Mask, lumpy: Mask, room: Floats) -> list[Sparse]:
    """Sums of balances that hold a part of a bid, from whole price areas down to single zones."""
    flows = ~program.integer & (sums(program.columns, covers[program.rows].astype(float), len(room)) == 2)
    areas = []
    for least in ROOMS:
        label, _ = program.components(covers, flows & (room > least + 1e-6))
        label = np.where(label < len(room), label, -1 - np.arange(len(label)))
        for name in np.unique(label[covers & lumpy]):
            areas.append(dict.fromkeys(np.flatnonzero(label == name).tolist(), 1.0))
    return areas
