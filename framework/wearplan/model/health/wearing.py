"""What the health model is given: how units wear, and a model to add to, with the decisions that wear them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import linopy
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
    """`runs` is by operation and step, and `maintenance` its starts by unit and step. `one` is fixed at 1.

    The `later` pair is by period, for time that is planned in totals. Where a unit may have several maintenances
    in one, `maintained_later` is 1 if it has any.
    Where a step stands for a longer time, `most` is how many jobs a unit can start in it.
    """

    one: Sum
    runs: Sum
    maintenance: Sum
    later: tuple[Sum, Sum] | None = None
    most: xr.DataArray | int = 1
    maintained_later: Sum | None = None

    def is_maintained_later(self) -> Sum:
        assert self.later
        return self.later[1] if self.maintained_later is None else self.maintained_later


class Wearing:
    """`WearLimits` with labels. An operation is one way to run a unit. `price` is of the wear left at the end."""

    def __init__(self, spec: Spec, regions: Regions, limits: WearLimits) -> None:
        self.regions = regions
        self.units = pd.Index(list(spec.units), name="unit", dtype=object)
        self.operations = pd.RangeIndex(len(spec.operations), name="operation")
        self.unit_of = along(self.operations, (operation.unit for operation in spec.operations), object)
        self.wears = along(self.units, limits.wears, bool)
        self.worn_out = along(self.units, limits.worn_out, bool)
        self.scale = along(self.units, limits.scale)
        self.threshold = along(self.units, limits.threshold)
        self.limit = along(self.units, limits.limit)
        self.reset = along(self.units, limits.reset)
        self.initial = along(self.units, limits.initial)
        self.level = along(self.units, limits.level)
        self.per_run = along(self.operations, limits.per_batch)
        self.shares = along(self.operations, limits.shares)
        self.usable = along(self.operations, limits.usable, bool)
        self.can_start = along(self.operations, limits.can_start, bool)
        timings = (
            (operation.unit, spec.timing(operation)) for operation in spec.operations if operation.duration_per_size
        )
        self.runs_in_parts = {unit for unit, timing in timings if timing.least_work < timing.full_work}
        upkeep = [unit.maintenance if unit.wear else None for unit in spec.units.values()]
        self.maintenance_steps = along(self.units, (spec.time.steps(own.duration) if own else 1 for own in upkeep), int)
        self.maintenance_cost = along(self.units, (own.cost if own else 0 for own in upkeep))
        self.price = self.maintenance_cost / self.threshold

    def per_unit(self, expression: Expression) -> Sum:
        return terms(expression).grouped(self.unit_of, self.units)
