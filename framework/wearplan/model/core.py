"""The model under construction, as wearplan's own rules and the search see it. Components see `PlanModel`."""

from __future__ import annotations

import itertools
import math
from collections.abc import Container
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.arrays import PlantArrays, most_starts
from wearplan.model.health.cycles import Rounding
from wearplan.model.health.wearing import Use, Wearing
from wearplan.model.timed_variables import TimedVariables
from wearplan.plant.ageing import ageing_reserves
from wearplan.plant.plant import Plant
from wearplan.spec.schema import context_of


class Indicator(NamedTuple):
    """A `variable` that is 1 just where the sum of `batches` is above 0."""

    variable: linopy.Variable
    batches: Sum


class RowTable(NamedTuple):
    """Variables of one shape, by the column of a component's rows that each gives."""

    owner: str
    columns: dict[str, linopy.Variable]


class CoreModel:
    """The decisions of a plan, and the balances and costs that rules add to. Unless it goes `by_step`, an outline.

    `variables` and `constraints` have wearplan's own, by what they mean. In `linopy`, a name that is already taken
    gets a number, so nothing follows from a name there. All other lists of names here hold linopy's.

    If it `is_cautious`, it has the tight rules against counts that no schedule could carry out.
    """

    def __init__(self, plant: Plant, by_step: bool, is_cautious: bool = True) -> None:
        self.spec = plant.spec
        self.plant = plant
        self.by_step = by_step
        self.is_cautious = is_cautious and plant.spec.time.is_tight
        self.health = Wearing(plant.spec, plant.regions, plant.wear)
        self.arrays = PlantArrays(plant, self.health, by_step)
        self.demand = xr.DataArray(plant.demand, coords=[self.arrays.states, self.arrays.periods])
        has_reserves = is_cautious and plant.planned_periods and not plant.frozen.until
        self.ageing_reserves = ageing_reserves(plant) if has_reserves else np.zeros(len(plant.units))
        self.firm_tanks = bool(self.spec.penalties.firm_tanks)
        self.largest_planned = self.arrays.batch_max  # by operation, what the tanks let a planned batch be

        self.linopy = linopy.Model(force_dim_names=True)
        self.variables: dict[str, linopy.Variable] = {}
        self.constraints: dict[str, linopy.Constraint] = {}
        self.costs: dict[str, list[Sum]] = {}
        self.steering: list[Sum] = []  # costs that guide the search, and are no part of the plan's
        self.preferences: list[Sum] = []  # what to have least of, among plans of the same cost
        self.shipped: dict[str, Sum] = {}  # by state, and by "step" or "period"
        self.roundings: dict[int, list[Rounding]] = {}  # by unit, the other measures in which its wear is followed
        self.wear_before_booking: dict[int, np.ndarray] = {}  # by unit and planned period, in its first such measure
        self.time_lent: Sum | None = None  # by unit and planned period, the steps given to the next less those taken
        self.setup_time: Sum | None = None  # by unit and planned period
        self.derived: list[str] = []  # variables that only follow the decisions: wear, modes and totals
        self.followed: list[str] = []  # constraints that the search keeps by itself

        # What components have added.
        self.owners: dict[str, str] = {}  # by constraint
        self.meanings: dict[str, str] = {}  # by constraint, in a user's words
        self.indicators: list[Indicator] = []
        self.flows: list[Sum] = []
        self.planned_flows: list[Sum] = []
        self.flow_states: set[str] = set()
        self.row_tables: dict[str, RowTable] = {}
        self._add_decisions()

    def add_variables(
        self, name: str, coords: Any = (), *, lower: Any = 0, upper: Any = math.inf, integer: bool = False
    ) -> linopy.Variable:
        self.variables[name] = self.add_other_variables(name, coords, lower, upper, integer)
        return self.variables[name]

    def add_constraints(self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None) -> None:
        if (added := self.add_other_constraints(constraint, name, where)) is not None:
            self.constraints[name] = added

    def add_other_variables(self, name: str, coords: Any, lower: Any, upper: Any, integer: bool) -> linopy.Variable:
        """Those whose meaning only a component knows."""
        name = _free_name(name, self.linopy.variables)
        return self.linopy.add_variables(lower, upper, list(coords) or None, name=name, integer=integer)

    def add_other_constraints(
        self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None
    ) -> linopy.Constraint | None:
        """None if it has no row."""
        if not constraint.rhs.size or (where is not None and not where.any()):
            return None
        return self.linopy.add_constraints(constraint, name=_free_name(name, self.linopy.constraints), mask=where)

    def add_cost(self, name: str, expression: Expression) -> None:
        parts = self.costs.setdefault(name, [])
        if isinstance(expression, linopy.LinearExpression):
            parts.append(terms(self.one) * float(expression.const.sum()))
            expression = expression.reset_const()
        parts.append(terms(expression))

    def closed_steps(self) -> xr.DataArray:
        """By unit, planned period and `offset` in it, whether the unit is closed to batches."""
        arrays = self.arrays
        closures = context_of(self.spec).closures
        planned = slice(arrays.scheduled_steps, len(arrays.periods) * arrays.period_steps)
        closed = [closures.mask(unit, "batches")[planned] for unit in arrays.units]
        coords = [arrays.units, arrays.planned_periods, pd.RangeIndex(arrays.period_steps, name="offset")]
        return xr.DataArray(np.reshape(closed, [*map(len, coords)]), coords)

    def by_unit_and_period(self, values: np.ndarray) -> xr.DataArray:
        """For the planned periods."""
        return xr.DataArray(values, [self.arrays.units, self.arrays.planned_periods])

    def per_unit(self, expression: Expression) -> Sum:
        return terms(expression).grouped(self.arrays.unit_of, self.arrays.units)

    def per_taken_unit(self, by_operation: Expression) -> Sum:
        """A batch counts for its tools too."""
        pairs = [(unit, number) for number, kind in enumerate(self.plant.operation_kinds) for unit in kind.taken]
        return terms(by_operation).combine("operation", self.arrays.units, *zip(*pairs, strict=True))

    def taken_by_maintenance(self, by_unit: Expression) -> Sum:
        """A maintenance counts too for the units that it renews or wears."""
        pairs = [(unit, kind.unit) for kind in self.plant.kinds if kind.is_maintenance for unit in kind.taken]
        if len(pairs) == len(self.plant.units):
            return terms(by_unit)
        return terms(by_unit).combine("unit", self.arrays.units, *zip(*pairs, strict=True))

    def run_over(self, starts: Expression, steps: xr.DataArray) -> Sum:
        """By planned period, how many steps of it are taken by scheduled `starts` that last so many `steps`."""
        late = (self.arrays.step + steps - self.arrays.scheduled_steps).clip(min=0)
        if "operation" in late.dims and self.plant.timed:  # their starts do not say when they end
            late = late * ~self.arrays.is_timed.sel(operation=late["operation"])
        return (terms(starts) * late).sum("step") * first_of(self.arrays.planned_periods)

    def planned_steps(self) -> Sum:
        """By unit and planned period, the steps of batches, setups, cleaning and new work that runs over into it."""
        return self.planned_batch_steps() + self.run_over(self.maintenance_start, self.arrays.maintenance_steps)

    def planned_batch_steps(self) -> Sum:
        """The same without maintenance."""
        steps = self.per_unit(self.planned_busy_steps() + self.run_over(self.batch_start, self.arrays.busy_steps))
        return sum(filter(None, (self.setup_time, self.timed.running_over(counts_closed=False))), steps)

    def planned_busy_steps(self) -> Sum:
        """By operation and planned period, the steps of its batches and their cleaning."""
        arrays = self.arrays
        count = terms(self.batch_count)
        if self.timed.planned_work is None:
            return count * arrays.busy_steps
        steps = count * (arrays.busy_steps - arrays.batch_steps * arrays.has_rate)
        return steps + self.timed.planned_work.onto(arrays.operations)

    def _add_decisions(self) -> None:
        arrays = self.arrays
        scheduled = [arrays.operations, arrays.steps]
        planned = [arrays.operations, arrays.planned_periods]
        most_batches, most_maintenance = most_starts(self.plant, arrays, self.by_step)
        time = self.plant.planned_time
        longest = (time.most_head_start + time.pinned_steps.clip(min=0))[self.plant.wear.unit_of] + arrays.period_steps
        most_planned = arrays.usable * (xr.DataArray(longest, planned) // arrays.least_busy_steps)
        most_planned *= arrays.periods_before.values[:, None] <= np.arange(self.plant.planned_periods)
        # linopy's objective takes no constant, so a variable that is fixed at 1 carries them.
        self.one = self.add_variables("one", lower=1, upper=1)
        self.batch_start = self.add_variables("batch_start", scheduled, upper=most_batches, integer=True)
        self.batch_size = self.add_variables("batch_size", scheduled)
        self.maintenance_start = self.add_variables(
            "maintenance_start", [arrays.units, arrays.steps], upper=most_maintenance, integer=True
        )
        if self.by_step:
            self.stock = self.add_variables("stock", [arrays.states, arrays.steps])
        self.batch_count = self.add_variables("batch_count", planned, upper=most_planned, integer=True)
        self.batch_amount = self.add_variables("batch_amount", planned)
        self.planned_maintenance = self.add_variables(
            "planned_maintenance",
            [arrays.units, arrays.planned_periods],
            upper=self.by_unit_and_period(time.most_maintenances),
            integer=True,
        )
        self.end_stock = self.add_variables("end_stock", [arrays.states, arrays.periods])
        self.shortage = self.add_variables("shortage", [arrays.states, arrays.periods], upper=self.demand)

        self.timed = TimedVariables(self, self.plant, arrays, self.batch_count, self.by_step)
        batches = self.timed.runs(terms(self.batch_start), self.timed.scheduled_work)
        runs = self.health.runs(batches, terms(self.maintenance_start))
        later = None
        if self.plant.planned_periods:
            batches = self.timed.runs(terms(self.batch_count), self.timed.planned_work)
            later = self.health.runs(batches, terms(self.planned_maintenance)), terms(self.planned_maintenance)
        most_jobs = 1 if self.by_step else 1 + (arrays.scheduled_steps - 1) * first_of(arrays.steps)
        self.use = Use(terms(self.one), runs, terms(self.maintenance_start), later, most_jobs)


def _free_name(name: str, taken: Container[str]) -> str:
    numbered = (f"{name}_{number}" for number in itertools.count(2))
    return next(other for other in itertools.chain([name], numbered) if other not in taken)
