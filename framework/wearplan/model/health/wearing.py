"""What the health model is given: how units wear, and a model to add to, with the decisions that wear them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, along, terms
from wearplan.spec.regions import Regions, wear_at_start, worst_case_wear
from wearplan.spec.scales import wear_scale, wear_tolerance
from wearplan.spec.schema import Spec


class Host(Protocol):
    """The model that gets the health model's variables and rules."""

    def add_variables(self, name: str, coords: Any = (), *, upper: Any = ..., integer: bool = False) -> Expression: ...

    def add_constraints(self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None) -> None: ...


class Use(NamedTuple):
    """`runs` is by operation and step, and `maintenance` its starts by unit and step. `one` is fixed at 1.

    The `later` pair is by period, for time that is planned in totals. There, a unit has one maintenance at most.
    """

    one: Sum
    runs: Sum
    maintenance: Sum
    later: tuple[Sum, Sum] | None = None


class Wearing:
    """An operation is one way to run a unit. Each unit's wear is counted in its own `scale`.

    `per_run` is each operation's worst case, and `price` that of the wear left at the end. `initial` is the worst
    case at time 0: a known `level` and the `shares` of runs that are under way. A unit without wear has a threshold
    of 1 that it never nears.
    """

    def __init__(self, spec: Spec, regions: Regions) -> None:
        self.regions, wearing = regions, spec.wearing
        self.units = pd.Index(list(spec.units), name="unit", dtype=object)
        self.operations = pd.RangeIndex(len(spec.operations), name="operation")
        self.unit_of = along(self.operations, (operation.unit for operation in spec.operations), object)
        self.wears = along(self.units, (unit in wearing for unit in self.units), bool)

        def by_unit(values: Mapping[str, float], default: float = 0, dtype: type = float) -> xr.DataArray:
            return along(self.units, (values.get(unit, default) for unit in self.units), dtype)

        worst, shares, levels, initial = *np.zeros((2, len(self.operations))), {}, {}
        for unit in wearing:
            own = self.unit_of.values == unit
            worst[own], (levels[unit], shares[own]) = worst_case_wear(regions[unit]), wear_at_start(spec, unit)
            initial[unit] = levels[unit] + regions[unit].worst(shares[own])
        threshold, own = (
            by_unit({unit: wear.threshold for unit, (wear, _) in wearing.items()}, 1),
            self.units.get_indexer(self.unit_of.values),
        )
        self.scale, tolerance = (
            along(self.units, map(measure, threshold.values)) for measure in (wear_scale, wear_tolerance)
        )
        self.threshold, start = threshold / self.scale, by_unit(initial) / self.scale
        self.limit = self.threshold - by_unit({unit: regions[unit].margin for unit in wearing}) / self.scale
        self.reset = by_unit({unit: wear.reset for unit, (wear, _) in wearing.items()}) / self.scale
        self.per_run = along(self.operations, worst / self.scale.values[own])
        self.worn_out = start > self.limit + tolerance / self.scale
        # A worn-out unit is maintained before anything else, so by how much it is over makes no difference.
        self.initial = np.minimum(start, self.limit)
        self.level = self.initial.where(self.worn_out, by_unit(levels) / self.scale)
        self.shares = along(self.operations, shares * ~self.worn_out.values[own])
        self.usable = self.per_run <= (self.limit - self.reset + tolerance / self.scale).values[own]
        self.maintenance_steps = by_unit(
            {unit: spec.time.steps(m.duration) for unit, (_, m) in wearing.items()}, 1, int
        )
        self.maintenance_cost = by_unit({unit: upkeep.cost for unit, (_, upkeep) in wearing.items()})
        self.price = self.maintenance_cost / self.threshold

    def per_unit(self, expression: Expression) -> Sum:
        return terms(expression).grouped(self.unit_of, self.units)
