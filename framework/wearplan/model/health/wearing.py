"""What the health model is given: how units wear, and a model to add to, with the decisions that wear them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, along, terms
from wearplan.plant.wear import WearLimits
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec


class Host(Protocol):
    """The model that gets the health model's variables and rules."""

    def add_variables(self, name: str, coords: Any = (), *, upper: Any = ..., integer: bool = False) -> Expression: ...

    def add_constraints(self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None) -> None: ...


class Use(NamedTuple):
    """`runs` is by load and step, and `maintenance` its starts by unit and step. `one` is fixed at 1.

    The `later` pair is by period, for time that is planned in totals. Where a unit may be renewed several times
    in one, `renewed_later` is 1 if it is at all.
    Where a step stands for a longer time, `most` is how many jobs a unit can start in it.
    `aged` and `aged_later` are what time alone adds to each unit's wear.
    """

    one: Sum
    runs: Sum
    maintenance: Sum
    later: tuple[Sum, Sum] | None = None
    most: xr.DataArray | int = 1
    renewed_later: Sum | None = None
    aged: Sum | None = None
    aged_later: Sum | None = None


class Followed(NamedTuple):
    """Each unit's worst-case wear, as each step ends and at the very end."""

    by_step: Sum
    final: Sum


class Wearing:
    """`WearLimits` with labels. An operation is one way to run a unit. `price` is of the wear left at the end.

    `unit_of` and `per_run` are by load, and so is whether its jobs are `usable`.
    """

    def __init__(self, spec: Spec, regions: Regions, limits: WearLimits) -> None:
        self.regions = regions
        self.limits = limits
        self.units = pd.Index(list(spec.units), name="unit", dtype=object)
        self.operations = pd.RangeIndex(len(spec.operations), name="operation")
        self.loads = pd.RangeIndex(len(limits.loads), name="load")
        self.kind_of = np.array([load.kind for load in limits.loads])
        self.unit_of = along(self.loads, self.units[[load.unit for load in limits.loads]], object)
        self.wears = along(self.units, limits.wears, bool)
        self.worn_out = along(self.units, limits.worn_out, bool)
        self.scale = along(self.units, limits.scale)
        self.threshold = along(self.units, limits.threshold)
        self.limit = along(self.units, limits.limit)
        self.reset = along(self.units, limits.reset)
        self.initial = along(self.units, limits.initial)
        self.level = along(self.units, limits.level)
        self.ageing = along(self.units, limits.ageing)
        self.per_run = along(self.loads, limits.per_load)
        self.usable = along(self.loads, np.append(limits.usable, limits.wears)[self.kind_of], bool)
        self.can_start = along(self.operations, limits.can_start, bool)
        timings = ((operation, spec.timing(operation)) for operation in spec.operations if operation.duration_per_size)
        at_a_rate = (operation for operation, timing in timings if timing.least_work < timing.full_work)
        self.runs_in_parts = {unit for operation in at_a_rate for unit in operation.taken}

        upkeep = [unit.maintenance if unit.wear else None for unit in spec.units.values()]
        self.maintenance_steps = along(self.units, (spec.time.steps(own.duration) if own else 1 for own in upkeep), int)
        self.maintenance_cost = along(self.units, (own.cost if own else 0 for own in upkeep))
        self.price = self.maintenance_cost / self.threshold
        pairs = [(other, unit) for unit in spec.units for other in spec.renewed_with(unit)]
        self.renewed, self.renewer = (self.units.get_indexer(names) for names in zip(*pairs, strict=True))

    def per_unit(self, by_load: Expression) -> Sum:
        return terms(by_load).grouped(self.unit_of, self.units)

    def runs(self, batches: Sum, maintenance: Sum) -> Sum:
        """By load, from those by operation and by unit."""
        is_batch = self.kind_of < len(self.operations)
        found = batches.combine("operation", self.loads, self.loads[is_batch], self.kind_of[is_batch])
        if is_batch.all():
            return found
        units = self.kind_of[~is_batch] - len(self.operations)
        return found + maintenance.combine("unit", self.loads, self.loads[~is_batch], units)

    def renewals(self, maintenance: Expression) -> Sum:
        """By unit, its own maintenance and that of the others which renew it."""
        if len(self.renewed) == len(self.units):
            return terms(maintenance)
        return terms(maintenance).combine("unit", self.units, self.renewed, self.renewer)

    def is_renewed_later(self, use: Use) -> Sum:
        assert use.later
        return self.renewals(use.later[1]) if use.renewed_later is None else use.renewed_later
