"""The model's rules on whole-number decisions that the search does not know from the plant's description."""

from __future__ import annotations

import numpy as np

from wearplan.model.matrices import DECISIONS, Matrices
from wearplan.plant.jobs import PinnedJob
from wearplan.plant.windows import Windows, windows_between

TIME_RULES = ("period_capacity", "downtime_capacity", "stop_capacity")


class Decisions:
    """Masks over the model's columns and rows: the `columns` that are decided, and the `rules` that hold only those.

    `lower` and `upper` are the columns' bounds, with each rule that holds a single decision worked in. The `known`
    rows need no more thought: they are such bounds, or the search keeps them by itself. `windows`, by kind of job,
    and `required` are the plant's, with what those bounds add. The `time_rules` are rules with no head start. The
    annealer works those out by itself.
    """

    def __init__(self, matrices: Matrices) -> None:
        self.matrices = matrices
        model = matrices.model
        milp = matrices.milp
        self.columns = matrices.columns.named(*DECISIONS) | matrices.foreign
        self.columns[matrices.indicators[0]] = True
        self.head_starts = matrices.columns.named("head_start")
        self.derived = matrices.derived
        self.time_rules = matrices.rows.named(*TIME_RULES) & ~matrices.rows_without(self.head_starts)
        followed = (matrices.rows.among(model.followed) | ~matrices.rows_without(self.derived)) & ~self.time_rules
        lengths = np.diff(milp.matrix.indptr)
        pure = matrices.rows_without(~self.columns) & ~followed
        self.rules = (pure & (lengths > 1)) | self.time_rules
        self.known = followed | (pure & (lengths == 1))
        self.lower, self.upper = milp.bounds_with(np.flatnonzero(pure & (lengths == 1)))
        self.windows = [self._windows(kind) for kind in range(len(matrices.plant.kinds))]
        self.required = self._required()

    def _steps_of(self, kind: int, place: int) -> tuple[int, int]:
        """The first and the last start that a column stands for."""
        step = self.matrices.plant.steps - self.matrices.starts.shape[1] + place
        return (step, step) if place else (0, self.matrices.first_own_step(kind) - 1)

    def _windows(self, kind: int) -> Windows:
        plant = self.matrices.plant
        columns = self.matrices.starts[kind]
        forbidden = np.flatnonzero(self.upper[columns] < np.minimum(self.matrices.milp.upper[columns], 1))
        closed = windows_between(0, plant.steps - 1, plant.unfrozen_windows[kind])
        return windows_between(
            0, plant.steps - 1, closed + [self._steps_of(kind, place) for place in forbidden.tolist()]
        )

    def _required(self) -> list[PinnedJob]:
        plant = self.matrices.plant
        found = {job[:2]: job for job in plant.required_jobs}
        for kind, place in np.argwhere(self.lower[self.matrices.starts] > 0).tolist():
            first, last = self._steps_of(kind, place)
            if first == last:
                sizes = plant.kinds[kind].batch_min, plant.kinds[kind].batch_max
                found.setdefault((first, kind), PinnedJob(first, kind, *sizes))
        return sorted(found.values())
