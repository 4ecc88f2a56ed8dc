"""The spec as labelled arrays, with every duration in steps."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.spec.regions import Regions, wear_at_start, wear_scale, wear_tolerance, worst_case_wear
from wearplan.spec.schema import Spec


def along(index: pd.Index, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
    return xr.DataArray(np.array(list(values), dtype=dtype), coords=[index])


class Health(NamedTuple):
    """Wear as the model counts it: each unit's in its own `scale`. `price` is that of one such unit at the end."""

    scale: xr.DataArray
    limit: xr.DataArray
    reset: xr.DataArray
    initial: xr.DataArray
    price: xr.DataArray
    per_batch: xr.DataArray


class Plant:
    """The dimensions are `operation` (its place in the spec), `unit`, `state`, `step` and `period`.

    `steps` are those of all scheduled periods, and a period has `period_steps`.
    """

    def __init__(self, spec: Spec, regions: Regions) -> None:
        self.spec, self.regions = spec, regions
        self.operations = pd.RangeIndex(len(spec.operations), name="operation")
        self.units = pd.Index(list(spec.units), name="unit", dtype=object)
        self.states = pd.Index(list(spec.stocked), name="state", dtype=object)
        self.steps = pd.RangeIndex(spec.time.scheduled_steps, name="step")
        self.period_steps = spec.time.steps_per_period
        self.periods = pd.RangeIndex(1, spec.time.periods + 1, name="period")
        self.planned_periods = self.periods[spec.time.scheduled :]
        self.step = along(self.steps, self.steps, int)
        self._read_operations()
        self._read_units()
        self._read_wear()

    def by_operation(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.operations`, as an array."""
        return along(self.operations, values, dtype)

    def by_unit(self, values: Iterable[Any], dtype: Any = float) -> xr.DataArray:
        """One value for each of `spec.units`, as an array."""
        return along(self.units, values, dtype)

    def _read_operations(self) -> None:
        spec, operations = self.spec, self.spec.operations
        self.unit_of = self.by_operation((op.unit for op in operations), object)
        self.batch_steps = self.by_operation((spec.time.steps(op.duration) for op in operations), int)
        self.busy_steps = self.batch_steps + self.by_operation((spec.time.steps(op.cleaning) for op in operations), int)
        self.batch_min = self.by_operation(spec.batch_limits(op)[0] for op in operations)
        self.batch_max = self.by_operation(spec.batch_limits(op)[1] for op in operations)

    def _read_units(self) -> None:
        spec, wearing = self.spec, self.spec.wearing
        upkeep = [wearing[unit][1] if unit in wearing else None for unit in self.units]
        self.wears = self.by_unit((unit in wearing for unit in self.units), bool)
        self.maintenance_steps = self.by_unit((spec.time.steps(m.duration) if m else 1 for m in upkeep), int)
        self.maintenance_cost = self.by_unit(m.cost if m else 0 for m in upkeep)
        ends = [[spec.busy_until(work) for work in spec.running if work.unit == unit] for unit in self.units]
        self.free_from = self.by_unit((max(steps, default=0) for steps in ends), int)

    def _read_wear(self) -> None:
        """A unit without wear gets a threshold of 1 that it never nears."""
        threshold, limit, reset, initial = (np.full(len(self.units), value) for value in (1.0, 1.0, 0.0, 0.0))
        worst = np.zeros(len(self.operations))
        for unit, (wear, _) in self.spec.wearing.items():
            at, region, (level, shares) = self.units.get_loc(unit), self.regions[unit], wear_at_start(self.spec, unit)
            threshold[at], limit[at], reset[at] = wear.threshold, wear.threshold - region.margin, wear.reset
            initial[at] = level + region.worst(shares)
            worst[self.unit_of.values == unit] = worst_case_wear(region)
        self.threshold, self.wear_limit, self.reset = map(self.by_unit, (threshold, limit, reset))
        self.worst_case_wear = self.by_operation(worst)
        self.headroom = self.by_unit(limit - reset)
        scale, tolerance = (np.array([*map(measure, threshold)]) for measure in (wear_scale, wear_tolerance))
        self.worn_out = self.by_unit(initial > limit + tolerance, bool)
        # A worn-out unit is maintained before anything else, so by how much it is over makes no difference.
        self.initial_wear = self.by_unit(np.minimum(initial, limit))
        own = self.units.get_indexer(self.unit_of.values)
        self.usable = self.by_operation(worst <= (limit - reset + tolerance)[own], bool)
        figures = (
            scale,
            limit / scale,
            reset / scale,
            self.initial_wear / scale,
            self.maintenance_cost * scale / threshold,
        )
        self._health = Health._make([*map(self.by_unit, figures), self.worst_case_wear / scale[own]])
