"""Decisions that are taken one at a time, and how much of each rule they use up."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from wearplan.solvers.rules import SIZES, Rules

TOLERANCE = 1e-7


class Activity:
    """`values` are the model's columns, with these decisions and nothing else. A rule may count sizes as well."""

    def __init__(self, rules: Rules) -> None:
        matrices, milp, self.most = rules.matrices, rules.matrices.milp, rules.upper
        sizes = matrices.columns.named(*SIZES)
        by_size = matrices.rows_without(~(rules.decisions | sizes)) & ~matrices.rows_without(sizes)
        by_size &= ~matrices.rows.named("batch_min", "batch_max", "amount_min", "amount_max") & np.isinf(milp.row_lower)
        rows, self.size_of = rules.rows | by_size, dict[int, int]()
        for decision, size in zip(("batch_start", "batch_count"), SIZES, strict=True) if by_size.any() else ():
            self.size_of |= zip(matrices.columns_of(decision).flat, matrices.columns_of(size).flat, strict=True)
        self.matrix = sparse.csc_array(milp.matrix[rows])
        self.lower, self.upper = milp.row_lower[rows] - TOLERANCE, milp.row_upper[rows] + TOLERANCE
        self.values, self.used = np.zeros(len(milp.cost)), np.zeros(len(self.lower))

    def allows(self, column: int, size: float = 0) -> bool:
        """Whether one more of this decision takes no rule past its limit."""
        if self.values[column] + 1 > self.most[column]:
            return False
        if size and column in self.size_of:
            self.add(column, 1, size)
            rows = np.append(self._column(column)[0], self._column(self.size_of[column])[0])
            fits = (self.used[rows] <= self.upper[rows]).all()
            self.add(column, -1, size)
            if not fits:
                return False
        rows, entries = self._column(column)
        after = self.used[rows] + entries
        return not len(rows) or bool(np.where(entries > 0, after <= self.upper[rows], after >= self.lower[rows]).all())

    def add(self, column: int, times: float, size: float = 0) -> None:
        rows, entries = self._column(column)
        self.values[column] += times
        self.used[rows] += times * entries
        if size and column in self.size_of:
            rows, entries = self._column(self.size_of[column])
            self.used[rows] += times * size * entries

    def _column(self, column: int) -> tuple[np.ndarray, np.ndarray]:
        span = slice(self.matrix.indptr[column], self.matrix.indptr[column + 1])
        return self.matrix.indices[span], self.matrix.data[span]
