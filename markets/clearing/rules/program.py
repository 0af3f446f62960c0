"""A mixed-integer program as arrays."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Terms = list[tuple[int, int]]  # (column, coefficient)


class Row(NamedTuple):
    """values·x[columns] ≥ lower"""

    columns: Indices
    values: Floats
    lower: float


def dot(a: Floats, b: Floats) -> float:
    """Not `a @ b`: BLAS starts threads, and its rounding then depends on the number of cores."""
    return float((a * b).sum())


def sums(places: Indices, values: Floats, size: int) -> Floats:
    """The sum of the values at each place."""
    return np.bincount(places, values, size).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Program:
    """Minimise cost·x with lower ≤ x ≤ upper and row_lower ≤ Ax ≤ row_upper. A is sorted by row, then column."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: Mask
    row_lower: Floats
    row_upper: Floats
    rows: Indices
    columns: Indices
    values: Floats

    @property
    def choices(self) -> int:
        """The integer columns that are not fixed."""
        return int((self.integer & (self.lower < self.upper)).sum())

    def activity(self, x: Floats) -> Floats:
        return sums(self.rows, self.values * x[self.columns], len(self.row_lower))

    def allows(self, x: Floats) -> bool:
        activity = self.activity(x)
        within_rows = ((self.row_lower <= activity) & (activity <= self.row_upper)).all()
        return bool(within_rows and ((self.lower <= x) & (x <= self.upper)).all())

    def components(self, rows: Mask, columns: Mask) -> tuple[Indices, Indices]:
        """Labels each row and column by the first column that it is joined to, through the given rows and columns.

        A row that is joined to none gets the number of columns.
        """
        links = rows[self.rows] & columns[self.columns]
        link_rows, link_columns = self.rows[links], self.columns[links]
        label = np.arange(len(columns))
        while True:
            row_label = np.full(len(rows), len(columns))
            np.minimum.at(row_label, link_rows, label[link_columns])
            if (row_label[link_rows] == label[link_columns]).all():
                return row_label, label
            np.minimum.at(label, label[link_columns], row_label[link_rows])
            while (label != label[label]).any():
                label = label[label]

    def columns_in(self, rows: Mask) -> Mask:
        """The columns that these rows hold. Rows past the end of the mask are left out."""
        found = np.zeros_like(self.integer)
        found[self.columns[np.isin(self.rows, np.flatnonzero(rows), kind="table")]] = True
        return found

    def rows_with(self, columns: Mask) -> Mask:
        return sums(self.rows, columns[self.columns].astype(float), len(self.row_lower)) > 0

    def fixed(self, columns: Mask, x: Floats) -> "Program":
        return replace(self, lower=np.where(columns, x, self.lower), upper=np.where(columns, x, self.upper))

    def counting(self, columns: list[int]) -> Floats:
        """Weights that add up these columns."""
        weights = np.zeros(len(self.cost))
        weights[columns] = 1
        return weights

    def capped(self, weights: Floats, most: float) -> "Program":
        """With the row weights·x ≤ most. Neither the weights nor x are negative."""
        if most == 0:
            return replace(self, upper=np.where(weights > 0, 0, self.upper))
        columns = np.flatnonzero(weights)
        return self.with_rows([Row(columns, -weights[columns], -most)])

    def with_rows(self, new: Sequence[Row]) -> "Program":
        numbers = np.arange(len(new)) + len(self.row_lower)
        return replace(
            self,
            row_lower=np.append(self.row_lower, [row.lower for row in new]),
            row_upper=np.append(self.row_upper, [inf] * len(new)),
            rows=np.append(self.rows, np.repeat(numbers, [len(row.columns) for row in new])),
            columns=np.concatenate([self.columns, *(row.columns for row in new)]),
            values=np.concatenate([self.values, *(row.values for row in new)]),
        )

    def part(self, rows: Mask, columns: Mask) -> "Program":
        """Only these rows and columns, with the other columns held at their lower bounds."""
        held = self.activity(np.where(columns, 0, self.lower))
        kept = rows[self.rows] & columns[self.columns]
        return Program(
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            integer=self.integer[columns],
            row_lower=(self.row_lower - held)[rows],
            row_upper=(self.row_upper - held)[rows],
            rows=(rows.cumsum() - 1)[self.rows[kept]],
            columns=(columns.cumsum() - 1)[self.columns[kept]],
            values=self.values[kept],
        )


class Builder:
    def __init__(self) -> None:
        self.variables: list[tuple[float, float, bool]] = []
        self.limits: list[tuple[float, float]] = []
        self.entries: list[tuple[int, int, int]] = []

    def column(self, upper: float, cost: float = 0, *, integer: bool) -> int:
        self.variables.append((cost, upper, integer))
        return len(self.variables) - 1

    def row(self, terms: Iterable[tuple[int, int]], lower: float = -inf, upper: float = inf) -> None:
        row = len(self.limits)
        self.limits.append((lower, upper))
        self.entries += [(row, column, value) for column, value in sorted(terms)]

    def program(self) -> Program:
        cost, upper, integer = np.array(self.variables, dtype=float).reshape(-1, 3).T
        row_lower, row_upper = np.array(self.limits, dtype=float).reshape(-1, 2).T
        rows, columns, values = np.array(self.entries, dtype=np.int64).reshape(-1, 3).T
        lower = np.zeros(len(cost))
        return Program(cost, lower, upper, integer > 0, row_lower, row_upper, rows, columns, values.astype(float))
