"""Mixed-integer rounding cuts. A day is many small knapsacks, loosely joined, so its cuts are sparse and strong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import inf

import numpy as np

from markets.clearing.rules.elimination import Elimination, Sparse
from markets.clearing.rules.program import Floats, Indices, Mask, Program, Row, dot, sums
from markets.clearing.rules.solver import BASIC, TimeLeft, Vertex, relax

MOST_ROUNDS = 14
STALLED = 2e-6  # of the bound, gained in two rounds
MOST_TERMS = 600
LEAST_FRACTION = 0.005  # nearer to a whole number, a cut magnifies rounding errors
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
    rounding = _Rounding(relaxation)
    # Gomory's cuts come from the rows of the simplex tableau.
    sums_of_rows = Elimination(program, tight, basic).isolating(np.flatnonzero(fractional).tolist())
    cuts = [rounding.cut(weights) for weights in sums_of_rows]
    # Cuts made of cuts soon fade. So also add up the program's own rows, such that what can move freely cancels.
    tight[relaxation.own_rows :] = False
    joining = basic & (sums(program.columns, tight[program.rows] * 1.0, len(basic)) > 1)
    lumpy = sums(program.rows, fractional[program.columns] * abs(program.values), len(tight)) > 1
    room = np.minimum(vertex.x - program.lower, program.upper - vertex.x)
    own_sums = _areas(program, np.pad(covers, (0, len(tight) - len(covers))), lumpy, room)
    for cancelled in (~program.integer, room > 2, room > 1e-6):
        own_sums += Elimination(program, tight, joining & cancelled).cancelling()
    distinct = {tuple(sorted(weights.items())): weights for weights in own_sums if lumpy[list(weights)].any()}
    cuts += [rounding.cut(weights, rescale=True) for weights in distinct.values()]
    return list({(cut.columns.tobytes(), round(cut.lower, 6)): cut for cut in cuts if cut}.values())


def _areas(program: Program, covers: Mask, lumpy: Mask, room: Floats) -> list[Sparse]:
    """Sums of balances that hold a part of a bid, from whole price areas down to single zones."""
    flows = ~program.integer & (sums(program.columns, covers[program.rows] * 1.0, len(room)) == 2)
    areas = []
    for least in ROOMS:
        label, _ = program.components(covers, flows & (room > least + 1e-6))
        label = np.where(label < len(room), label, -1 - np.arange(len(label)))
        for name in np.unique(label[covers & lumpy]):
            areas.append(dict.fromkeys(np.flatnonzero(label == name).tolist(), 1.0))
    return areas


def _round(coefficients: Floats, whole: Mask, fraction: Floats | float) -> Floats:
    """Gomory's function: if t ≥ 0 and coefficients·t has this fractional part, then the result·t is at least 1."""
    part = coefficients - np.floor(coefficients)
    return np.where(
        whole,
        np.minimum(part / fraction, (1 - part) / (1 - fraction)),
        np.maximum(coefficients / fraction, -coefficients / (1 - fraction)),
    )


def _deepest(divisors: Floats, terms: Floats, total: float, whole: Mask, distances: Floats) -> Floats | None:
    """Of the cuts from terms·t = total over each divisor, the one that cuts off the vertex, t = distances, the most."""
    divisors = divisors[abs(total / divisors % 1 - 0.5) < 0.5 - LEAST_FRACTION, None]
    cuts = _round(terms / divisors, whole, total / divisors % 1)
    depths = (1 - (cuts * distances).sum(1)) / np.sqrt((cuts * cuts).sum(1) + 1e-9)
    return cuts[depths.argmax()] if depths.max(initial=0) > 1e-6 else None


class _Rounding:
    """Measures each column and row by its distance t from the bound that is nearest to the vertex."""

    def __init__(self, relaxation: Relaxation) -> None:
        program, x = relaxation.program, relaxation.vertex.x
        self.program, self.x, self.own_rows = program, x, relaxation.own_rows
        self.starts = np.searchsorted(program.rows, np.arange(len(program.row_lower) + 1))
        high = program.upper - x < x - program.lower
        self.sign, self.bound = np.where(high, -1.0, 1.0), np.where(high, program.upper, program.lower)
        activity = program.activity(x)
        high = program.row_upper - activity < activity - program.row_lower
        self.row_sign, self.row_bound = np.where(high, -1.0, 1.0), np.where(high, program.row_upper, program.row_lower)
        self.slack = abs(activity - self.row_bound)
        # A volume that hangs on a choice is measured from what that choice allows, where that is nearer.
        pairs = np.flatnonzero((np.diff(self.starts) == 2) & (program.row_upper == 0))
        choices, volumes = self.starts[pairs], program.columns[self.starts[pairs] + 1]
        near = (self.slack[pairs] <= (x - program.lower)[volumes]) & (x[volumes] > 1e-6)
        near &= (program.values[choices] < 0) & (program.values[choices + 1] == 1)
        self.ceiling = np.full(len(x), -1)
        self.ceiling[volumes[near]] = pairs[near]

    def _adder(self, rows: Indices) -> tuple[Indices, Callable[[Floats], Floats]]:
        """The columns of the rows, and a function from weights on the rows to their sum in those columns."""
        lengths = self.starts[rows + 1] - self.starts[rows]
        entries = np.repeat(self.starts[rows + 1] - lengths.cumsum(), lengths) + np.arange(lengths.sum())
        columns, places = np.unique(self.program.columns[entries], return_inverse=True)
        values = self.program.values[entries]
        return columns, lambda weights: sums(places, values * np.repeat(weights, lengths), len(columns))

    def cut(self, weights: Sparse, rescale: bool = False) -> Row | None:
        """The cut from a weighted sum of rows. Any weights give a valid one: inexact ones cost only strength."""
        program = self.program
        rows, weight = np.array(list(weights)), np.array(list(weights.values()))
        columns, added = self._adder(rows)
        summed = added(weight)
        if (hanging := (self.ceiling[columns] >= 0) & (abs(summed) > 1e-9)).any():
            rows, places = np.unique(np.append(rows, self.ceiling[columns[hanging]]), return_inverse=True)
            weight = sums(places, np.append(weight, -summed[hanging]), len(rows))
            columns, added = self._adder(rows)
            summed = added(weight)

        sign, bound = self.sign[columns], self.bound[columns]
        row_sign, row_bound = self.row_sign[rows], self.row_bound[rows]
        terms, total = np.append(summed * sign, -weight * row_sign), dot(weight, row_bound) - dot(summed, bound)
        whole = np.append(np.ones(len(columns), bool), rows < self.own_rows)  # a cut's slack is not
        distances, divisors = abs(self.x[columns] - bound), np.ones(1)
        if rescale:
            sizes = np.unique(abs(summed[(distances > 1e-6) & program.integer[columns] & (abs(summed) > 1e-6)]))
            divisors = np.concatenate([sizes, sizes / 2, sizes / 4])
        rounded = _deepest(divisors, terms, total, whole, np.append(distances, self.slack[rows]))
        if rounded is None:
            return None
        on_columns, on_rows = rounded[: len(columns)] * sign, rounded[len(columns) :] * row_sign
        values = on_columns + added(on_rows)
        lower = 1 + dot(on_columns, bound) + dot(on_rows, row_bound)

        # Terms too small for a solver are given up at their most favourable bound, and a little more for rounding.
        kept = abs(values) > 1e-6 * max(1, abs(values).max())
        most = np.maximum(values * program.lower[columns], values * program.upper[columns])
        lower -= most[~kept].sum() + 1e-7 + 1e-12 * dot(abs(values), program.upper[columns])
        return Row(columns[kept], values[kept], lower) if 0 < kept.sum() <= MOST_TERMS else None
