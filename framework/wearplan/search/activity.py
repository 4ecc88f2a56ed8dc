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
        self.indicators, members = matrices.indicators
        self.members, self.batches = sparse.csc_array(members), np.zeros(len(self.indicators))

    def allows(self, column: int, size: float = 0) -> bool:
        """Whether one more of this decision takes no rule past its limit."""
        if self.values[column] + 1 > self.most[column]:
            return False
        rows, entries = _column(self.matrix, column)
        sized = size and column in self.size_of
        if sized or len(_column(self.members, column)[0]):
            more = np.append(rows[entries > 0], _column(self.matrix, self.size_of[column])[0] if sized else rows[:0])
            self.add(column, 1, size)
            fits = (self.used[more] <= self.upper[more]).all()
            self.add(column, -1, size)
            if not fits:
                return False
        after = self.used[rows] + entries
        return not len(rows) or bool(np.where(entries > 0, after <= self.upper[rows], after >= self.lower[rows]).all())

    def add(self, column: int, times: float, size: float = 0) -> None:
        rows, entries = _column(self.matrix, column)
        self.values[column] += times
        self.used[rows] += times * entries
        if size and column in self.size_of:
            rows, entries = _column(self.matrix, self.size_of[column])
            self.used[rows] += times * size * entries
        for number in _column(self.members, column)[0]:
            self.batches[number] += times
            if change := (self.batches[number] > 0) - self.values[self.indicators[number]]:
                self.add(self.indicators[number], change)


def _column(matrix: sparse.csc_array, column: int) -> tuple[np.ndarray, np.ndarray]:
    span = slice(matrix.indptr[column], matrix.indptr[column + 1])
    return matrix.indices[span], matrix.data[span]
