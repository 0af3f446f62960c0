"""Reduced-cost fixing, and the independent parts that it leaves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from markets.clearing.rules.cuts import Relaxation
from markets.clearing.rules.program import Floats, Indices, Mask, Program, dot, sums

SLIP = 1e-6  # what rounding errors may move a bound by
SMALL_PART = 30  # integer columns


class Margins:
    """Every solution costs `floor`, plus a margin for each step that a column or a row lies off its best bound.

    This holds for any duals, so it does not rest on the solver's tolerances.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        program, duals = relaxation.program, relaxation.vertex.duals
        side = np.where(duals > 0, program.row_lower, program.row_upper)
        self.program, self.own = program, np.arange(len(duals)) < relaxation.own_rows
        self.duals, self.side = (np.where(np.isfinite(side), values, 0) for values in (duals, side))
        credit = sums(program.columns, program.values * self.duals[program.rows], len(program.cost))
        self.reduced = program.cost - credit
        self.best = np.where(self.reduced > 0, program.lower, program.upper)
        self.floor = dot(self.duals, self.side) + dot(self.reduced, self.best)

    def regret(self, x: Floats, columns: Mask) -> float:
        """The most that a solution could gain by moving these columns."""
        program = self.program
        own = self.reduced * (x - self.best)
        shared = self.duals * (program.activity(x) - self.side)
        return float(own[columns].sum() + shared[program.rows_with(columns)].sum())

    def settled(self, x: Floats, margin: float) -> Mask:
        """The choices that lie at their best bound, and would cost more than this to move."""
        return self.program.integer & (x == self.best) & (abs(self.reduced) > margin)

    def within(self, allowance: float) -> Program | None:
        """A narrower program, without the cuts, that holds every whole solution up to `floor + allowance`.

        None if there is no such solution.
        """
        program, allowance = self.program, max(0, allowance) + 0.01
        with np.errstate(divide="ignore", over="ignore"):
            steps, row_steps = np.floor(allowance / abs(self.reduced)), np.floor(allowance / abs(self.duals))
        row_steps[~self.own | (row_steps > 1e9)] = np.inf
        row_lower, row_upper = program.row_lower, program.row_upper
        narrow = propagated(
            replace(
                program,
                lower=np.where(self.reduced < 0, np.maximum(program.lower, program.upper - steps), program.lower),
                upper=np.where(self.reduced > 0, np.minimum(program.upper, program.lower + steps), program.upper),
                row_lower=np.where(self.duals < 0, np.maximum(row_lower, self.side - row_steps), row_lower),
                row_upper=np.where(self.duals > 0, np.minimum(row_upper, self.side + row_steps), row_upper),
            )
        )
        return narrow and narrow.part(self.own, np.ones_like(program.integer))


def _extremes(program: Program) -> tuple[Floats, Floats]:
    """The least and the most that each row can sum to."""
    ends = program.values * program.lower[program.columns], program.values * program.upper[program.columns]
    size = len(program.row_lower)
    return sums(program.rows, np.minimum(*ends), size), sums(program.rows, np.maximum(*ends), size)


def propagated(program: Program) -> Program | None:
    """With each bound as tight as its rows make it in whole numbers, or None if that leaves no solution."""
    rows, columns, values = program.rows, program.columns, program.values
    for _ in range(20):
        least, most = _extremes(program)
        above, below = program.row_upper - least + SLIP, most - program.row_lower + SLIP
        if (above < 0).any() or (below < 0).any() or (program.lower > program.upper).any():
            return None
        rise = np.floor(np.where(values > 0, above[rows], below[rows]) / abs(values))
        fall = np.floor(np.where(values > 0, below[rows], above[rows]) / abs(values))
        lower, upper = program.lower.copy(), program.upper.copy()
        np.minimum.at(upper, columns, program.lower[columns] + rise)
        np.maximum.at(lower, columns, program.upper[columns] - fall)
        if (lower == program.lower).all() and (upper == program.upper).all():
            break
        program = replace(program, lower=lower, upper=upper)
    return program


def _open_rows(program: Program) -> Mask:
    least, most = _extremes(program)
    return (least < program.row_lower - SLIP) | (most > program.row_upper + SLIP)


def without_easy_choices(program: Program) -> Program:
    """With each column at a bound if moving it there can neither break a row nor cost anything."""
    rows, columns, rising = program.rows, program.columns, program.values > 0
    while True:
        least, most = _extremes(program)
        low, high = (least < program.row_lower - SLIP)[rows], (most > program.row_upper + SLIP)[rows]
        free = program.lower < program.upper
        may_fall, may_rise = free & (program.cost >= 0), free & (program.cost <= 0)
        may_fall[columns[np.where(rising, low, high)]] = False
        may_rise[columns[np.where(rising, high, low)]] = False
        if not (may_fall | may_rise).any():
            return program
        program = program.fixed(may_fall | may_rise, np.where(may_fall, program.lower, program.upper))


def labels(program: Program) -> tuple[Indices, Indices]:
    """For rows and columns, a label that is shared where rows that can bind join free columns."""
    return program.components(_open_rows(program), program.lower < program.upper)


def parts(program: Program) -> Iterator[tuple[Mask, Mask]]:
    """The rows and free columns of each part that shares no row that can bind with another, smallest first."""
    free = program.lower < program.upper
    row_label, label = labels(program)
    # A call to the solver costs more than a small part does, so small parts go together.
    choices = sums(label, np.where(free & program.integer, 1.0, 0), len(free) + 1)
    names = sorted(np.unique(label[free]).tolist(), key=lambda name: choices[name])
    batch = np.zeros(len(choices), bool)
    for name, following in zip(names, [*names[1:], None], strict=False):
        batch[name] = True
        if following is None or choices[batch].sum() + choices[following] > SMALL_PART:
            yield batch[row_label], free & batch[label]
            batch[:] = False
