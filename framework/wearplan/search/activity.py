"""Decisions that are taken one at a time, and how much of each rule they use up."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.solvers.rules import Rules

TOLERANCE = 1e-7


class Activity:
    """`values` are the model's columns, with these decisions and nothing else."""

    def __init__(self, rules: Rules) -> None:
        milp, self.most = rules.matrices.milp, rules.upper
        self.matrix = sparse.csc_array(milp.matrix[rules.rows])
        self.lower, self.upper = milp.row_lower[rules.rows] - TOLERANCE, milp.row_upper[rules.rows] + TOLERANCE
        self.values, self.used = np.zeros(len(milp.cost)), np.zeros(len(self.lower))

    def allows(self, column: int) -> bool:
        """Whether one more of this decision takes no rule past its limit."""
        rows, entries = self._column(column)
        if self.values[column] + 1 > self.most[column] or not len(rows):
            return self.values[column] + 1 <= self.most[column]
        after = self.used[rows] + entries
        return bool(np.where(entries > 0, after <= self.upper[rows], after >= self.lower[rows]).all())

    def add(self, column: int, times: float) -> None:
        rows, entries = self._column(column)
        self.values[column] += times
        self.used[rows] += times * entries

    def _column(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.matrix.indptr[column], self.matrix.indptr[column + 1])
        return self.matrix.indices[span], self.matrix.data[span]
