"""Add columns and rows to a program, a few at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from wearplan.solvers.milp import Milp


class MilpBuilder:
    """The new columns and rows are numbered after those of `base`. Any row can have an entry in any column."""

    def __init__(self, base: Milp) -> None:
        self.base = base
        self.width = len(base.cost)
        self.height = len(base.row_lower)
        self._columns: list[tuple[float, float, float, bool]] = []
        self._limits: list[tuple[float, float]] = []
        self._rows_of_entries: list[int] = []
        self._columns_of_entries: list[int] = []
        self._entries: list[float] = []

    def add_column(self, cost: float = 0, lower: float = 0, upper: float = math.inf, integer: bool = False) -> int:
        self._columns.append((cost, lower, upper, integer))
        self.width += 1
        return self.width - 1

    def add_row(
        self, entries: Iterable[tuple[int, float]] = (), lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """Each of `entries` is a column and its coefficient."""
        self._limits.append((lower, upper))
        self.height += 1
        for column, value in entries:
            self.add_entry(self.height - 1, column, value)
        return self.height - 1

    def add_entry(self, row: int, column: int, value: float) -> None:
        """Entries in one place are summed."""
        self._rows_of_entries.append(row)
        self._columns_of_entries.append(column)
        self._entries.append(value)

    def build(self) -> Milp:
        base = self.base
        cost, lower, upper, integer = np.reshape(self._columns, (-1, 4)).T
        row_lower, row_upper = np.reshape(self._limits, (-1, 2)).T
        matrix = base.matrix.copy()
        matrix.resize((self.height, self.width))
        places = np.array(self._rows_of_entries, dtype=np.int32), np.array(self._columns_of_entries, dtype=np.int32)
        matrix = matrix + sparse.csr_array((np.array(self._entries, dtype=float), places), shape=matrix.shape)
        return Milp(
            cost=np.append(base.cost, cost),
            lower=np.append(base.lower, lower),
            upper=np.append(base.upper, upper),
            integer=np.append(base.integer, integer > 0),
            matrix=matrix,
            row_lower=np.append(base.row_lower, row_lower),
            row_upper=np.append(base.row_upper, row_upper),
            offset=base.offset,
        )
