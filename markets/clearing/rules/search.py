"""Finds a good selection at once, improves it, and proves the three objectives in turn.

The clock only ever stops a step. It never steers one, so an optimum is always the same one.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from markets.clearing.rules.cuts import tightening
from markets.clearing.rules.improvement import dive, improving, in_the_core, near_the_floor
from markets.clearing.rules.model import Model
from markets.clearing.rules.narrowing import Margins, propagated
from markets.clearing.rules.program import Floats, Program, dot, sums
from markets.clearing.rules.scarcity import least
from markets.clearing.rules.solver import TimeLeft
from markets.clearing.rules.whole import SETTLED, solve_in_parts

FEW_CHOICES = 100  # integer columns, which HiGHS settles sooner than cuts would
EXACT_COSTS = 1e12  # beyond this, floating point cannot be trusted with margins of one
MANY_CHOICES = 3500  # with more left after narrowing, a quick proof is not worth a try
QUICK_PROOF = 500  # nodes, which is enough for most days
PENALTY = 30  # in a dive, what raised use costs against the dearest bid, and shortage against raised use


class Search:
    def __init__(self, model: Model, time_left: TimeLeft, tell: Callable[[Floats, float], None]) -> None:
        self.model, self.time_left, self.tell = model, time_left, tell
        self.best = model.nothing
        self.bound = 0.0  # under the cost of any solution with no more shortage and raised use than `best`
        self.on_course = True  # no step has been cut short

    def run(self) -> bool:
        """Whether `best` is proven."""
        model = self.model
        program = model.program
        covered = sums(program.columns, program.values * model.covers[program.rows], len(program.cost))
        dearest = (program.cost / covered.clip(1)).max(initial=1)  # per step and hour
        weighted = replace(program, cost=program.cost + dearest * PENALTY * (model.raised + PENALTY * model.shortage))
        self.offer(dive(model, weighted, self.time_left))
        first = self.best
        for weights in (model.shortage, model.raised):
            program = self._hold(program, weights)
        if self.best is not first:
            self.offer(dive(model, weighted.fixed(model.limited, self.best), self.time_left))
        self._minimise(program)
        return self.on_course and self.time_left() > 0 and self.gap <= SETTLED

    @property
    def gap(self) -> float:
        return dot(self.model.program.cost, self.best) - self.bound

    def offer(self, x: Floats | None, bound: float = 0) -> None:
        if x is not None and self.model.score(x) < self.model.score(self.best):
            self.best = x
        self.bound = max(self.bound, bound)
        self.tell(self.best, self.bound)

    def _share(self, share: float) -> TimeLeft:
        kept = (1 - share) * self.time_left()
        return lambda: self.time_left() - kept

    def _hold(self, program: Program, weights: Floats) -> Program:
        """The program with weights·x held to its least, or to the best found while time is kept for the rest."""
        time_left = self._share(0.6)
        x, held = least(self.model, replace(program, cost=weights), self.best, time_left)
        self.offer(x)
        self.on_course &= held is not None and time_left() > 0
        return replace(held, cost=program.cost) if held else program.capped(weights, dot(weights, self.best))

    def _minimise(self, program: Program) -> None:
        model, margins, program = self.model, None, propagated(program) or program
        if program.choices > FEW_CHOICES and dot(program.cost, self.best) < EXACT_COSTS:
            for relaxation in tightening(program, model.covers, self.time_left):
                margins = Margins(relaxation)
                self.offer(None, margins.floor)
        if margins:
            x = near_the_floor(margins, self.best, self.time_left)
            self.offer(dive(model, relaxation.program, self.time_left, relaxation.vertex) if x is None else x)
            for x in improving(model, margins, self.best, self.time_left):
                self.offer(x)
        if self.gap > SETTLED and (narrow := self._narrowed(program, margins)).choices < MANY_CHOICES:
            self._prove(narrow, mip_max_nodes=QUICK_PROOF)
        if margins and self.gap > SETTLED:
            self.offer(in_the_core(margins, self.best, self.time_left))
        if self.gap > SETTLED:
            self._prove(self._narrowed(program, margins), lean=False)

    def _narrowed(self, program: Program, margins: Margins | None) -> Program:
        return (margins and margins.within(dot(program.cost, self.best) - margins.floor)) or program

    def _prove(self, program: Program, **options: Any) -> None:
        found = solve_in_parts(program, self.best, self.time_left, **options)
        self.offer(found.x, found.bound if found.x is not None else 0)
