"""The spec as labelled arrays, with every duration in steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import pandas as pd
import xarray as xr

from wearplan.model.algebra import along
from wearplan.model.health.wearing import Wearing
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec


class Plant:
    """The dimensions are `operation` (its place in the spec), `unit`, `state`, `step` and `period`.

    `steps` are those of all scheduled periods, and a period has `period_steps`.
    """

    def __init__(self, spec: Spec, regions: Regions) -> None:
        self.spec, self.regions = spec, regions
        self._health = health = Wearing(spec, regions)
        self.operations, self.units, self.unit_of = health.operations, health.units, health.unit_of
        self.states = pd.Index(list(spec.stocked), name="state", dtype=object)
        self.steps = pd.RangeIndex(spec.time.scheduled_steps, name="step")
        self.period_steps = spec.time.steps_per_period
        self.periods = pd.RangeIndex(1, spec.time.periods + 1, name="period")
        self.planned_periods = self.periods[spec.time.scheduled :]
        self.step = along(self.steps, self.steps, int)
        self._read_operations()
        self._read_units()

    def by_operation(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.operations`, as an array."""
        return along(self.operations, values, dtype)

    def by_unit(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.units`, as an array."""
        return along(self.units, values, dtype)

    def _read_operations(self) -> None:
        spec, operations = self.spec, self.spec.operations
        self.batch_steps = self.by_operation((spec.time.steps(op.duration) for op in operations), int)
        self.busy_steps = self.batch_steps + self.by_operation((spec.time.steps(op.cleaning) for op in operations), int)
        self.batch_min = self.by_operation(spec.batch_limits(op)[0] for op in operations)
        self.batch_max = self.by_operation(spec.batch_limits(op)[1] for op in operations)

    def _read_units(self) -> None:
        spec, health = self.spec, self._health
        self.wears, self.worn_out, self.usable = health.wears, health.worn_out, health.usable
        self.maintenance_steps, self.maintenance_cost = health.maintenance_steps, health.maintenance_cost
        self.threshold, self.wear_limit, self.reset, self.initial_wear = (
            level * health.scale for level in (health.threshold, health.limit, health.reset, health.initial)
        )
        self.headroom = self.wear_limit - self.reset
        self.worst_case_wear = health.per_run * health.scale.values[self.units.get_indexer(self.unit_of.values)]
        ends = [[spec.busy_until(work) for work in spec.running if work.unit == unit] for unit in self.units]
        self.free_from = self.by_unit((max(steps, default=0) for steps in ends), int)
