"""The plant as labelled arrays, with every duration in steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import along
from wearplan.model.health.wearing import Wearing
from wearplan.plant.plant import Plant
from wearplan.plant.windows import clipped


class PlantArrays:
    """The dimensions are `operation` (its place in the model's spec), `unit`, `state`, `step` and `period`.

    The schedule has `scheduled_steps`, and a period `period_steps`. In a model that goes step by step, `steps` has
    them all. In an outline it has only the last few, after a step 0 that stands for every start of a job that leaves
    its unit before the schedule ends, and of every batch that `is_timed`: one with a rate, pauses, a wait or a
    quarantine, or one longer than a period. `batch_steps` and `busy_steps` are those of a full batch.
    """

    def __init__(self, plant: Plant, health: Wearing, by_step: bool) -> None:
        self.spec = plant.spec
        self.regions = plant.regions
        self._health = health
        self.operations = self._health.operations
        self.units = self._health.units
        self.unit_of = along(self.operations, (operation.unit for operation in self.spec.operations), object)
        self.states = pd.Index(list(plant.states), name="state", dtype=object)
        self.scheduled_steps = plant.steps
        self.period_steps = plant.period_steps
        self.steps = pd.RangeIndex(plant.steps, name="step") if by_step else _outline_steps(plant)
        self.periods = pd.RangeIndex(1, self.spec.time.periods + 1, name="period")
        self.planned_periods = self.periods[self.spec.time.scheduled :]
        self.step = along(self.steps, self.steps, int)
        self._read_operations(plant)
        self._read_units(plant)

    def by_operation(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.operations`, as an array."""
        return along(self.operations, values, dtype)

    def by_unit(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.units`, as an array."""
        return along(self.units, values, dtype)

    def _read_operations(self, plant: Plant) -> None:
        kinds = plant.operation_kinds
        self.batch_steps = self.by_operation((kind.work_steps for kind in kinds), int)
        self.busy_steps = self.by_operation((kind.busy_steps for kind in kinds), int)
        self.least_busy_steps = self.by_operation((kind.least_busy for kind in kinds), int)
        self.is_timed = self.by_operation((kind.is_timed for kind in kinds), bool)
        self.has_rate = self.by_operation((kind.has_rate for kind in kinds), bool)
        self.periods_before = self.by_operation((kind.periods_before for kind in kinds), int)
        self.batch_min = self.by_operation(kind.batch_min for kind in kinds)
        self.batch_max = self.by_operation(kind.batch_max for kind in kinds)
        self.usable = self.by_operation(plant.wear.usable, bool)
        self.worst_case_wear = self.by_operation(plant.wear.per_batch * plant.wear.scale[plant.wear.unit_of])

    def _read_units(self, plant: Plant) -> None:
        health = self._health
        self.wears = health.wears
        self.worn_out = health.worn_out
        self.maintenance_steps = health.maintenance_steps
        self.maintenance_cost = health.maintenance_cost
        self.threshold = health.threshold * health.scale
        shift = self.by_unit(plant.wear.shift)
        self.wear_limit = (health.limit - shift) * health.scale
        self.reset = (health.reset - shift) * health.scale
        self.initial_wear = (health.initial - shift) * health.scale
        self.headroom = self.wear_limit - self.reset
        self.free_from = self.by_unit(plant.free_from, int)


def first_own_step(plant: Plant, kind: int) -> int:
    """From this start on, an outline tells a job's steps apart, since it then takes time from the planned periods."""
    if plant.kinds[kind].is_timed or not plant.planned_periods:
        return plant.steps
    return max(1, plant.steps - plant.kinds[kind].busy_steps)


def most_starts(plant: Plant, arrays: PlantArrays, by_step: bool) -> tuple[xr.DataArray, xr.DataArray]:
    """How many batches, and how many maintenances, may start at each of the model's steps."""
    if by_step:
        least_work = arrays.by_operation((kind.least_work for kind in plant.operation_kinds), int)
        in_time = (least_work + arrays.step <= plant.steps) | (plant.planned_periods > 0)
        allowed = (arrays.by_operation(plant.wear.can_start, bool) & in_time).astype(float)
        for number, step in plant.barred_starts:
            allowed[{"operation": number, "step": step}] = 0
        return allowed, arrays.wears * 1
    steps = arrays.steps.values
    most = np.zeros((len(plant.kinds), len(steps)))
    for number, kind in enumerate(plant.kinds):
        own = first_own_step(plant, number)
        starts = plant.unfrozen_windows[number]
        for first, last in clipped(starts, own, plant.steps):
            most[number, (first <= steps) & (steps <= last)] = 1
        most[number, 0] = sum((last - first) // kind.least_busy + 1 for first, last in clipped(starts, 0, own - 1))
    for job in (job for job in plant.frozen.jobs if job.start < plant.frozen.until):
        for number in plant.bands_of(job.kind):
            most[number, job.start - plant.steps if job.start >= first_own_step(plant, number) else 0] += 1
    batches, maintenance = np.split(most, [len(arrays.operations)])
    return (
        xr.DataArray(batches, [arrays.operations, arrays.steps]),
        xr.DataArray(maintenance, [arrays.units, arrays.steps]),
    )


def _outline_steps(plant: Plant) -> pd.Index:
    first = min(first_own_step(plant, kind) for kind in range(len(plant.kinds)))
    return pd.Index(np.append(0, np.arange(first, plant.steps)), name="step")
