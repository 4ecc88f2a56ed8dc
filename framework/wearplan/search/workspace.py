"""What every move works with, and the one way in which decisions become a plan."""

from __future__ import annotations

import threading
import time
from functools import cached_property

import numpy as np

from wearplan.search.recipes import Recipes
from wearplan.search.settings import Settings
from wearplan.solvers.board import GRACE, Board, relative_gap
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.parts import Part, Parts
from wearplan.solvers.rules import DECISIONS, OVERFLOWS, SHORTAGES, Rules
from wearplan.solvers.totals import Totals


class Workspace:
    def __init__(self, matrices: Matrices, board: Board, settings: Settings) -> None:
        self.matrices, self.board, self.parts = matrices, board, Parts(matrices)
        self.settings, self.completion_seconds = settings, 0.05
        self.unavoidable = 0.0  # the first period's penalties, in the relaxation
        self.sketch: np.ndarray | None = None  # decisions that lack stock, to anneal from until there is a plan
        self._lock = threading.Lock()

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.matrices)

    @cached_property
    def recipes(self) -> Recipes:
        return Recipes(self.rules)

    @cached_property
    def totals(self) -> Totals:
        return Totals(self.rules)

    def latest(self) -> np.ndarray:
        values = self.sketch if self.board.values is None else self.board.values
        assert values is not None
        return values

    def in_trouble(self) -> bool:
        """Whether the best plan is so far from the bound that another way of searching may well do better."""
        return relative_gap(self.board.cost, self.board.bound) > 0.25

    def propose(self, decided: np.ndarray, columns: np.ndarray | None = None) -> float | None:
        """Lay decisions over the best plan, let HiGHS fill in all other variables, and offer the result.

        The whole model has the last word, plugins' constraints included. Returns the cost, or None if it says no.
        """
        board, places = self.board, self.matrices.columns
        with self._lock:  # or two lanes, each with its own units, would undo each other's work
            began, values = time.monotonic(), decided
            if columns is not None:
                self.sketch = values = self.latest().copy()
                values[columns] = decided
            seconds = max(2, board.left() + GRACE)
            found = self.parts.solve(Part(~places.named(*DECISIONS)), values, seconds, board.closed).values
            if found is None:
                return None
            self.completion_seconds = time.monotonic() - began
            board.offer(found)
            return board.milp.objective(found)

    def misses_first_period(self) -> bool:
        """Whether the best plan pays more for shortage and overflow there than the relaxation does."""
        values = self.board.values
        return values is not None and self.first_penalties(values) > 1.001 * self.unavoidable + 1e-3

    def first_penalties(self, values: np.ndarray, totals: Totals | None = None) -> float:
        """What the first period's shortage and overflow cost, in a solution of the model or of its `totals`."""
        columns = self._first_penalties
        if totals:
            columns = np.unique(totals.column_of[columns])
        return float((totals or self.board).milp.cost[columns] @ values[columns].round(6))

    @cached_property
    def _first_penalties(self) -> np.ndarray:
        columns = self.matrices.columns
        wanted = columns.named(*SHORTAGES, *OVERFLOWS) & (columns.stage == 1)
        return np.flatnonzero(wanted & (self.board.milp.upper > 0))

    def shortage(self, values: np.ndarray) -> np.ndarray:
        """The cost of shortage in the schedule, and in each planned period."""
        columns = self.matrices.columns_of("shortage").ravel()
        costs = self.board.milp.cost[columns] * values[columns].round(6)
        return np.bincount(self.matrices.columns.stage[columns] - 1, costs)
