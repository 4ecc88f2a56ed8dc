"""What every move works with, and the one way in which decisions become a plan."""

from __future__ import annotations

import threading
import time
from dataclasses import dataclass, field

import numpy as np

from wearplan.search.annealer import DECISIONS
from wearplan.solvers.board import Board
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.parts import Part, Parts


@dataclass
class Workspace:
    matrices: Matrices
    board: Board
    parts: Parts
    completion_seconds: float = 0.05
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def propose(self, decided: np.ndarray, columns: np.ndarray | None = None) -> float | None:
        """Lay decisions over the best plan, let HiGHS fill in all other variables, and offer the result.

        The whole model has the last word, plugins' constraints included. Returns the cost, or None if it says no.
        """
        board, places = self.board, self.matrices.columns
        with self._lock:  # or two lanes, each with its own units, would undo each other's work
            began, values = time.monotonic(), decided
            if columns is not None and board.values is not None:
                values = board.values.copy()
                values[columns] = decided
            seconds = max(2, 0.2 * board.left(), 3 * self.completion_seconds)
            found = self.parts.solve(Part(~places.named(*DECISIONS)), values, seconds, board.closed).values
            if found is None:
                return None
            self.completion_seconds = time.monotonic() - began
            board.offer(found)
            return board.milp.objective(found)

    def shortage(self, values: np.ndarray) -> np.ndarray:
        """The cost of shortage in each period."""
        columns = self.matrices.columns_of("shortage")
        return (self.board.milp.cost[columns] * values[columns].round(6)).sum(axis=0)
