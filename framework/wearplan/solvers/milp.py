"""A mixed-integer linear program as plain arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

FEASIBLE = 2e-6


@dataclass(frozen=True)
class Milp:
    """Minimise `cost @ x + offset` with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    offset: float = 0

    def objective(self, values: np.ndarray) -> float:
        return float((self.cost * values).sum() + self.offset)

    def allows(self, values: np.ndarray) -> bool:
        activity = self.matrix @ values
        slack = FEASIBLE + 1e-12 * np.abs(values).max(initial=0)
        rows = (activity >= self.row_lower - slack) & (activity <= self.row_upper + slack)
        return bool(rows.all() and (values >= self.lower - slack).all() and (values <= self.upper + slack).all())

    def bounds_with(self, single: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns' bounds, tightened by some rows that hold one column each."""
        column = self.matrix.indices[self.matrix.indptr[single]]
        entry = self.matrix.data[self.matrix.indptr[single]]
        ends = self.row_lower[single] / entry, self.row_upper[single] / entry
        lower = self.lower.copy()
        upper = self.upper.copy()
        np.maximum.at(lower, column, np.minimum(*ends))
        np.minimum.at(upper, column, np.maximum(*ends))
        return np.where(self.integer, np.ceil(lower - 1e-7), lower), np.where(
            self.integer, np.floor(upper + 1e-7), upper
        )

    def relaxed(self) -> Milp:
        return replace(self, integer=np.zeros_like(self.integer))

    def with_rows(self, keep: np.ndarray) -> Milp:
        return replace(self, matrix=self.matrix[keep], row_lower=self.row_lower[keep], row_upper=self.row_upper[keep])

    def with_cuts(self, matrix: sparse.csr_array, lower: np.ndarray) -> Milp:
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, np.full(len(lower), np.inf)),
        )

    def with_columns(self, keep: np.ndarray, values: np.ndarray) -> Milp:
        """The program in the columns to `keep`, with the others fixed at `values`."""
        fixed = np.where(keep, 0, values)
        used = self.matrix @ fixed
        arrays = (array[keep] for array in (self.cost, self.lower, self.upper, self.integer))
        cost, lower, upper, integer = arrays
        matrix = self.matrix[:, np.flatnonzero(keep)]
        return Milp(
            cost, lower, upper, integer, matrix, self.row_lower - used, self.row_upper - used, self.objective(fixed)
        )
