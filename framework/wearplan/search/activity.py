"""Decisions that are taken one at a time, and how much of each rule they use up."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import sparse

from wearplan.search.decisions import Decisions

ROW_TOLERANCE = 1e-7


class Activity:
    """`values` are the model's columns, with these decisions and nothing else."""

    def __init__(self, decisions: Decisions) -> None:
        milp = decisions.matrices.milp
        self.most = decisions.upper
        self.lower = (milp.row_lower[decisions.rules] - ROW_TOLERANCE).tolist()
        self.upper = (milp.row_upper[decisions.rules] + ROW_TOLERANCE).tolist()
        self.values = np.zeros(len(milp.cost))
        self.used = [0.0] * len(self.lower)
        self.indicators, members = decisions.matrices.indicators
        self.batches = [0.0] * len(self.indicators)
        self.rules_of = _by_column(milp.matrix[decisions.rules])
        self.groups_of = _by_column(members)

    def holds(self, column: int) -> bool:
        """Whether this decision takes no rule past its limit."""
        return self.values[column] <= self.most[column] and all(
            self.used[row] <= self.upper[row] if entry > 0 else self.used[row] >= self.lower[row]
            for row, entry in self.rules_of(column)
        )

    def add(self, column: int, times: float) -> None:
        self.values[column] += times
        for row, entry in self.rules_of(column):
            self.used[row] += times * entry
        for group, _ in self.groups_of(column):
            self.batches[group] += times
            indicator = self.indicators[group]
            if change := (self.batches[group] > 0) - self.values[indicator]:
                self.add(indicator, change)


def _by_column(rows: sparse.csr_array) -> Callable[[int], list[tuple[int, float]]]:
    matrix = sparse.csc_array(rows)

    @cache
    def entries(column: int) -> list[tuple[int, float]]:
        span = slice(matrix.indptr[column], matrix.indptr[column + 1])
        return list(zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True))

    return entries
