"""Mixed-integer rounding: turns weighted sums of a program's rows into cuts, all at once."""

from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from markets.clearing.rules.elimination import Sparse
from markets.clearing.rules.program import Floats, Indices, Mask, Program, Row, sums

MOST_TERMS = 600
AT_A_TIME = 50_000  # entries of the rows that are summed, which bounds the memory
LEAST_FRACTION = 0.005  # nearer to a whole number, a cut magnifies rounding errors


class Entries(NamedTuple):
    """The entries of a sparse matrix, with a line for each sum of rows."""

    lines: Indices
    places: Indices
    values: Floats

    def where(self, kept: Mask) -> "Entries":
        return Entries(self.lines[kept], self.places[kept], self.values[kept])


def _added(*matrices: Entries) -> Entries:
    """Sorted by line, then place."""
    lines, places, values = map(np.concatenate, zip(*matrices, strict=True))
    keys, slots = np.unique(lines << 32 | places, return_inverse=True)
    return Entries(keys >> 32, keys & 0xFFFFFFFF, sums(slots, values, len(keys)))


def _lookup(keys: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Every pair of positions at which `wanted` and the sorted `keys` are equal."""
    starts, ends = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
    asked = np.repeat(np.arange(len(wanted)), ends - starts)
    return asked, (ends - (ends - starts).cumsum())[asked] + np.arange(len(asked))


def _in_columns(program: Program, weights: Entries) -> Entries:
    asked, found = _lookup(program.rows, weights.places)
    return Entries(weights.lines[asked], program.columns[found], weights.values[asked] * program.values[found])


def _round(coefficients: Floats, whole: Mask, fraction: Floats) -> Floats:
    """Gomory's function: if t ≥ 0 and coefficients·t has this fractional part, then the result·t is at least 1."""
    down = np.where(whole, coefficients - np.floor(coefficients), coefficients)
    return np.maximum(
        np.minimum(down / fraction, np.where(whole, (1 - down) / (1 - fraction), np.inf)), -down / (1 - fraction)
    )


class Rounding:
    """Measures each column, and after them each row, by its distance t from the bound that is nearest to `x`."""

    def __init__(self, program: Program, own_rows: int, x: Floats) -> None:
        self.program, self.width = program, len(x)
        value = np.append(x, program.activity(x))
        lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
        high = upper - value < value - lower
        self.sign, self.bound = np.where(high, -1.0, 1.0), np.where(high, upper, lower)
        self.distance = abs(value - self.bound)
        self.free = np.append(program.lower < program.upper, np.ones(len(program.row_lower), bool))
        self.whole = np.arange(len(value)) < len(x) + own_rows  # a cut's slack is not
        self.lumpy = np.pad(program.integer, (0, len(program.row_lower))) & (self.distance > 1e-6)

        # A volume that hangs on a choice is measured from what that choice allows, where that is nearer.
        starts = np.searchsorted(program.rows, np.arange(len(program.row_lower) + 1))
        self.lengths = np.diff(starts)
        pairs = np.flatnonzero((self.lengths == 2) & (program.row_upper == 0))
        choices, volumes = starts[pairs], program.columns[starts[pairs] + 1]
        near = (self.distance[len(x) + pairs] <= (x - program.lower)[volumes]) & (x[volumes] > 1e-6)
        near &= (program.values[choices] < 0) & (program.values[choices + 1] == 1)
        self.ceiling = np.full(len(x), -1)
        self.ceiling[volumes[near]] = pairs[near]

    def cuts(self, sums_of_rows: list[Sparse], *, rescale: bool) -> list[Row]:
        """Those that `x` breaks. Any weights give a valid cut: inexact ones cost only strength."""
        ends = np.cumsum([self.lengths[list(one)].sum() for one in sums_of_rows]) // AT_A_TIME
        batches = groupby(zip(ends.tolist(), sums_of_rows, strict=True), itemgetter(0))
        return [cut for _, batch in batches for cut in self._cuts([one for _, one in batch], rescale)]

    def _cuts(self, sums_of_rows: list[Sparse], rescale: bool) -> list[Row]:
        count = len(sums_of_rows)
        weights = Entries(
            np.repeat(np.arange(count), [len(one) for one in sums_of_rows]),
            np.fromiter(chain.from_iterable(sums_of_rows), np.int64),
            np.fromiter(chain.from_iterable(one.values() for one in sums_of_rows), np.float64),
        )
        terms, totals = self._equations(weights, count)
        lines, divisors = self._divisors(terms) if rescale else (np.arange(count), np.ones(count))
        return self._rows(self._deepest(terms, totals, lines, divisors))

    def _equations(self, weights: Entries, count: int) -> tuple[Entries, Floats]:
        """Each sum as terms·t = total."""
        summed = _added(_in_columns(self.program, weights))
        hanging = summed.where((self.ceiling[summed.places] >= 0) & (abs(summed.values) > 1e-9))
        more = Entries(hanging.lines, self.ceiling[hanging.places], -hanging.values)
        slacks = (Entries(lines, rows + self.width, -values) for lines, rows, values in (weights, more))
        lines, places, values = _added(summed, _in_columns(self.program, more), *slacks)
        terms = Entries(lines, places, values * self.sign[places])
        return terms.where(self.free[places] & (values != 0)), -sums(lines, values * self.bound[places], count)

    def _divisors(self, terms: Entries) -> tuple[Indices, Floats]:
        """The size of each choice that is split, its half and its quarter."""
        lines, _, values = terms.where(self.lumpy[terms.places] & (abs(terms.values) > 1e-6))
        distinct = np.unique(np.concatenate([lines + 1j * abs(values) / n for n in (1, 2, 4)]))
        return distinct.real.astype(np.int64), distinct.imag.astype(float)

    def _deepest(self, terms: Entries, totals: Floats, lines: Indices, divisors: Floats) -> Entries:
        """For each line, values·t ≥ 1 from the divisor that cuts `x` off the most."""
        fractions = totals[lines] / divisors % 1

        def rounded(terms: Entries, tried: Indices) -> Entries:
            asked, found = _lookup(terms.lines, lines[tried])
            trial, places = tried[asked], terms.places[found]
            values = _round(terms.values[found] / divisors[trial], self.whole[places], fractions[trial])
            return Entries(trial, places, values)

        tried = np.flatnonzero(abs(fractions - 0.5) < 0.5 - LEAST_FRACTION)
        reached = rounded(terms.where(self.distance[terms.places] > 1e-9), tried)
        breach = 1 - sums(reached.lines, reached.values * self.distance[reached.places], len(lines))
        tried = tried[breach[tried] > 1e-3]
        cuts = rounded(terms, tried)
        depth = breach / np.sqrt(sums(cuts.lines, cuts.values**2, len(lines)) + 1e-9)
        tried = tried[np.argsort(-depth[tried], kind="stable")]
        return cuts.where(np.isin(cuts.lines, tried[np.unique(lines[tried], return_index=True)[1]]))

    def _rows(self, cuts: Entries) -> list[Row]:
        """Back from distances to columns."""
        program, count = self.program, cuts.lines.max(initial=0) + 1
        signed = cuts._replace(values=cuts.values * self.sign[cuts.places])
        lower = 1 + sums(signed.lines, signed.values * self.bound[signed.places], count)
        slacks = signed.where(signed.places >= self.width)
        in_columns = _in_columns(program, slacks._replace(places=slacks.places - self.width))
        lines, columns, values = _added(signed.where(signed.places < self.width), in_columns)

        # Terms too small for a solver are given up at their most favourable bound, and a little more for rounding.
        largest = np.ones(count)
        np.maximum.at(largest, lines, abs(values))
        kept = (abs(values) > 1e-6 * largest[lines]) & self.free[columns]
        most = np.maximum(values * program.lower[columns], values * program.upper[columns])
        lower -= 1e-7 + sums(lines, np.where(kept, 0, most) + 1e-12 * abs(values) * program.upper[columns], count)
        lines, columns, values = lines[kept], columns[kept], values[kept]
        return [
            Row(columns[start : start + length], values[start : start + length], lower[line])
            for line, start, length in zip(*np.unique(lines, return_index=True, return_counts=True), strict=True)
            if length <= MOST_TERMS
        ]
