"""Sparse Gaussian elimination, which finds the sums of rows that cuts are made from."""

from collections import defaultdict
from heapq import heapify, heappop, heappush

from markets.clearing.rules.program import Mask, Program

Sparse = dict[int, float]
TINY = 1e-9


class Elimination:
    """Eliminates the given columns from the given rows. Taking the shortest row first keeps the rows sparse."""

    def __init__(self, program: Program, rows: Mask, columns: Mask) -> None:
        chosen = rows[program.rows] & columns[program.columns]
        entries = (array[chosen].tolist() for array in (program.rows, program.columns, program.values))
        self.rows: dict[int, Sparse] = {r: {} for r in rows.nonzero()[0].tolist()}
        self.holders: dict[int, set[int]] = defaultdict(set)
        for r, column, value in zip(*entries, strict=True):
            self.rows[r][column] = value
            self.holders[column].add(r)
        self.weights = {r: {r: 1.0} for r in self.rows}
        self.pivots: list[tuple[int, Sparse, Sparse]] = []
        self.shortest = [(len(row), r) for r, row in self.rows.items()]
        heapify(self.shortest)
        while self.shortest:
            length, r = heappop(self.shortest)
            if length and length == len(self.rows.get(r, ())):
                self._pivot(r)

    def _pivot(self, r: int) -> None:
        row, holders = self.rows.pop(r), self.holders
        if len(row) == 1:
            (column,) = row
        else:
            large = max(map(abs, row.values())) / 100
            column = min((len(holders[c]), c) for c in row if abs(row[c]) >= large)[1]
        self.pivots.append((column, row, self.weights[r]))
        for other in holders[column].copy():
            if column in self.rows.get(other, ()):
                factor = self.rows[other][column] / row[column]
                _subtract(self.rows[other], factor, row)
                _subtract(self.weights[other], factor, self.weights[r])
                self.rows[other].pop(column, None)
                for c in row:
                    holders[c].add(other)
                heappush(self.shortest, (len(self.rows[other]), other))

    def cancelling(self) -> list[Sparse]:
        """Weights on the rows, such that their sum holds none of the columns."""
        return [self.weights[r] for r in self.rows]

    def isolating(self, targets: list[int]) -> list[Sparse]:
        """For each target, weights on the rows such that their sum holds no other of the columns."""
        needed = set(targets)
        for column, row, _ in self.pivots:
            if column in needed:
                needed.update(row)
        inverse: dict[int, Sparse] = {}
        for column, row, weights in reversed(self.pivots):
            if column in needed:
                inverse_row = dict(weights)
                for c, value in row.items():
                    _subtract(inverse_row, value, inverse.get(c, {}))
                inverse[column] = {r: value / row[column] for r, value in inverse_row.items()}
        return [inverse[column] for column in targets if inverse.get(column)]


def _subtract(row: Sparse, factor: float, other: Sparse) -> None:
    for key, value in other.items():
        left = row.get(key, 0) - factor * value
        if abs(left) > TINY:
            row[key] = left
        else:
            row.pop(key, None)
