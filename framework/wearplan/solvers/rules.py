"""What the rules on whole-number decisions say, read off the matrices so that a plugin's count like any other."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from wearplan.solvers.matrices import Matrices

DECISIONS = ("batch_start", "batch_count", "maintenance_start", "planned_maintenance")
SHORTAGES, OVERFLOWS = ("shortage", "unshipped"), ("overflow", "end_overflow")
SIZES = ("batch_size", "batch_amount")


class Rules:
    """A job is an operation or, after all of those, a unit's maintenance.

    `lower` and `upper` are the columns' bounds, with the rules that hold a single decision worked in. `rows` marks
    the other rules, apart from those that are `followed`: that a unit does one thing at a time, and that an indicator
    follows its decisions.
    """

    def __init__(self, matrices: Matrices) -> None:
        self.matrices, plant, milp = matrices, matrices.plant, matrices.milp
        self.starts = np.vstack([matrices.columns_of("batch_start"), matrices.columns_of("maintenance_start")])
        self.counts = np.vstack([matrices.columns_of("batch_count"), matrices.columns_of("planned_maintenance")])
        self.unit_of = np.append(plant.units.get_indexer(plant.unit_of.values), np.arange(len(plant.units)))
        self.busy_steps = np.append(plant.busy_steps.values, plant.maintenance_steps.values)
        self.decisions = matrices.columns.named(*DECISIONS, *matrices.model._indicators)
        names = (f"{name}_{side}" for name in matrices.model._indicators for side in ("if", "only_if"))
        self.followed = matrices.rows.named("unit_allocation", *names)

        lengths = np.diff(milp.matrix.indptr)
        pure = matrices.rows_without(~self.decisions) & (lengths > 0) & ~self.followed
        self.single, self.rows = pure & (lengths == 1), pure & (lengths > 1)
        self.lower, self.upper = milp.bounds_with(np.flatnonzero(self.single))
        under_way = plant.step.values < plant.free_from.values[self.unit_of, None]
        self.upper[self.starts[under_way]] = 0
        self.allowed = self.upper[self.starts] > 0

    @cached_property
    def jobs_on(self) -> list[np.ndarray]:
        return [np.flatnonzero(self.unit_of == unit) for unit in range(len(self.matrices.plant.units))]

    @cached_property
    def waits(self) -> list[dict[int, int]]:
        """For each job and each job of its unit, the least steps from the start of the one to that of the other."""
        milp, steps = self.matrices.milp, self.starts.shape[1]
        waits = [
            dict.fromkeys(self.jobs_on[unit].tolist(), int(n))
            for unit, n in zip(self.unit_of, self.busy_steps, strict=True)
        ]
        either_or = (
            self.rows & (milp.row_upper == 1) & ((milp.matrix != 0).sum(axis=1) == (milp.matrix == 1).sum(axis=1))
        )
        rows = sparse.csc_array(milp.matrix[either_or])
        clashes = sparse.coo_array(rows[:, self.starts[:, 0]].T @ rows[:, self.starts.ravel()])
        for first, place in sorted(zip(clashes.row.tolist(), clashes.col.tolist(), strict=True)):
            second, step = divmod(place, steps)
            if waits[first].get(second) == step:
                waits[first][second] += 1
        return waits

    @cached_property
    def open_steps(self) -> np.ndarray:
        """By unit and planned period, the least that any rule on the batches' time allows."""
        matrices, plant = self.matrices, self.matrices.plant
        steps = np.full((len(plant.units), len(plant.planned_periods)), plant.period_steps)
        rows = np.flatnonzero(self.rows & (matrices.rows.unit >= 0) & (matrices.rows.stage > 1))
        unit, counted = matrices.rows.unit[rows], matrices.columns.named("batch_count")
        batches = len(plant.operations)
        busy = np.bincount(self.unit_of[:batches], self.busy_steps[:batches], len(plant.units))
        on_time = matrices.milp.matrix[rows] @ counted == busy[unit]
        limit = np.clip(matrices.milp.row_upper[rows], 0, plant.period_steps).astype(int)
        np.minimum.at(steps, (unit[on_time], matrices.rows.stage[rows][on_time] - 2), limit[on_time])
        return steps
