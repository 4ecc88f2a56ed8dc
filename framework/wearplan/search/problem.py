"""What every step of the search works on."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from functools import cached_property

from wearplan.model.inflows import first_inflows
from wearplan.model.matrices import Matrices
from wearplan.search.decisions import Decisions
from wearplan.search.incumbent import Incumbent
from wearplan.search.recipes import Recipes
from wearplan.search.settings import SearchSettings
from wearplan.search.whole_model import WholeModel


class SearchProblem:
    """`matrices` are the outline's, unless a rule needs every step. `build_by_step` gives those of the whole model."""

    def __init__(
        self,
        matrices: Matrices,
        build_by_step: Callable[[], Matrices],
        formulation: str,
        incumbent: Incumbent,
        settings: SearchSettings,
    ) -> None:
        self.matrices = matrices
        self.plant = matrices.plant
        self.formulation = formulation
        self.build_seconds = time.monotonic() - incumbent.began
        self.incumbent = incumbent
        self.settings = settings
        self.unavoidable = 0.0  # what the schedule pays for shortage and overflow, in the relaxation
        self.hand_in_seconds = 0.05  # that it takes to turn the annealer's plan into a checked one
        self._build_by_step = build_by_step
        self._whole: WholeModel | None = None
        self._lock = threading.Lock()

    @cached_property
    def decisions(self) -> Decisions:
        return Decisions(self.matrices)

    @cached_property
    def recipes(self) -> Recipes:
        return Recipes(self.plant, self.decisions.windows, first_inflows(self.matrices))

    @property
    def whole(self) -> WholeModel:
        """The model that goes step by step, which is built at its first use."""
        with self._lock:
            if self._whole is None:
                matrices = self.matrices if self.matrices.by_step else self._build_by_step()
                self._whole = WholeModel(matrices, self.incumbent)
            return self._whole

    def misses_first_period(self) -> bool:
        """Whether the best plan pays more for shortage and overflow in the schedule than the relaxation does."""
        best = self.incumbent.best
        return best is not None and best.first_penalties > 1.001 * self.unavoidable + 1e-3
