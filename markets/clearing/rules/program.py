"""A mixed-integer program as arrays."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Terms = list[tuple[int, int]]  # (column, coefficient)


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

    def capped(self, weights: Floats, most: float) -> "Program":
        """With the row weights·x ≤ most. Neither the weights nor x are negative."""
        if most == 0:
            return replace(self, upper=np.where(weights > 0, 0, self.upper))
        columns = np.flatnonzero(weights)
        return replace(
            self,
            row_lower=np.append(self.row_lower, -inf),
            row_upper=np.append(self.row_upper, most),
            rows=np.append(self.rows, np.full(len(columns), len(self.row_lower))),
            columns=np.append(self.columns, columns),
            values=np.append(self.values, weights[columns]),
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
