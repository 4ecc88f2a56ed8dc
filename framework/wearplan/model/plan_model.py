"""The model under construction, as every component sees it."""

from __future__ import annotations

import math
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.arrays import PlantArrays, most_starts
from wearplan.model.health.upkeep import add_crew_limit
from wearplan.model.health.wearing import Use
from wearplan.plant.plant import Plant
from wearplan.plant.rules import DeclaredOrder


class PlanModel:
    """The decisions of a plan, and the balances and costs that components add to.

    The schedule: `batch_start` and `batch_size` by operation and step, `maintenance_start` by unit and step, `stock` by
    state and step. Planned periods: `batch_count` and `batch_amount` by operation and period, `planned_maintenance` by
    unit and period. Every period: `end_stock` and `shortage` by state and period.
    """

    def __init__(self, description: Plant, by_step: bool) -> None:
        self.spec = description.spec
        self.plant = plant = PlantArrays(description, by_step)
        self.linopy = linopy.Model(force_dim_names=True)
        self.demand = xr.DataArray(description.demand, coords=[plant.states, plant.periods])
        self._description = description
        self._by_step = by_step  # if not, it is an outline
        self._indicators: dict[str, Sum] = {}  # by variable, the decisions that it follows
        self._firm_tanks = bool(self.spec.penalties.firm_tanks)
        self._roundings: dict[int, Any] = {}  # by unit, the other measures in which its wear is followed
        self._largest = plant.batch_max  # that a planned batch can be
        self._steering: set[str] = set()  # costs that guide the search, and are no part of the plan's
        self._owners: dict[str, str] = {}  # by constraint, the component that added or declared it
        self._foreign: set[str] = set()  # the variables and constraints whose meaning only their component knows
        self._costs: dict[str, list[Sum]] = {}
        self._derived: list[str] = []  # variables that only follow the decisions: wear, modes and totals
        self._followed: list[str] = []  # constraints that the search keeps by itself, from the description
        self._flows: list[Sum] = []
        self._planned_flows: list[Sum] = []
        self._shipped: dict[str, Sum] = {}  # by state, and by "step" or "period"

        scheduled = [plant.operations, plant.steps]
        planned = [plant.operations, plant.planned_periods]
        most_batches, most_maintenance = most_starts(description, plant, by_step)
        # linopy's objective takes no constant, so a variable that is fixed at 1 carries them.
        self._one = self.add_variables("one", lower=1, upper=1)
        self.batch_start = self.add_variables("batch_start", scheduled, upper=most_batches, integer=True)
        self.batch_size = self.add_variables("batch_size", scheduled)
        self.maintenance_start = self.add_variables(
            "maintenance_start", [plant.units, plant.steps], upper=most_maintenance, integer=True
        )
        if by_step:
            self.stock = self.add_variables("stock", [plant.states, plant.steps])
        most_planned = plant.usable * (plant.period_steps // plant.busy_steps)
        self.batch_count = self.add_variables("batch_count", planned, upper=most_planned, integer=True)
        self.batch_amount = self.add_variables("batch_amount", planned)
        self.planned_maintenance = self.add_variables(
            "planned_maintenance", [plant.units, plant.planned_periods], upper=plant.wears * 1, integer=True
        )
        self.end_stock = self.add_variables("end_stock", [plant.states, plant.periods])
        self.shortage = self.add_variables("shortage", [plant.states, plant.periods], upper=self.demand)
        later = (terms(self.batch_count), terms(self.planned_maintenance)) if description.planned_periods else None
        most_jobs = 1 if by_step else 1 + (plant.scheduled_steps - 1) * first_of(plant.steps)
        self._use = Use(terms(self._one), terms(self.batch_start), terms(self.maintenance_start), later, most_jobs)

    def add_variables(
        self, name: str, coords: Any = (), *, lower: Any = 0, upper: Any = math.inf, integer: bool = False
    ) -> linopy.Variable:
        """New variables. The search places them by their `unit`, `operation`, `step` and `period` dimensions."""
        return self.linopy.add_variables(lower, upper, list(coords) or None, name=name, integer=integer)

    def add_constraints(self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None) -> None:
        """A rule, wherever the mask `where` is true. If no plan exists, `name` is what the user is told."""
        if constraint.rhs.size and (where is None or where.any()):
            self.linopy.add_constraints(constraint, name=name, mask=where)

    def add_cost(self, name: str, expression: Expression) -> None:
        """Add the sum of `expression` to the objective, under `name` in the plan's costs."""
        parts = self._costs.setdefault(name, [])
        if isinstance(expression, linopy.LinearExpression):
            parts.append(terms(self._one) * float(expression.const.sum()))
            expression = expression.reset_const()
        parts.append(terms(expression))

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """A known amount that arrives at `time`, rounded up to the grid."""
        self._description.declared.supplies.append((state, time, amount))

    def add_flow(self, amount: Expression) -> None:
        """An amount that the plan decides, added to stock: by state and step, or by state and period."""
        over_steps = "step" in terms(amount).indexes
        flow = terms(amount).onto(self.plant.steps if over_steps else self.plant.periods).onto(self.plant.states)
        (self._flows if over_steps else self._planned_flows).append(flow)

    def add_order(self, number: int, state: str, amount: float, due: float, late_cost: float | None = None) -> None:
        """An amount to ship by `due`, within the horizon, or later at `late_cost` per amount and time.

        The plan's `shipments` call it `number`. What never ships costs as a shortage does.
        """
        self._description.declared.orders.append(DeclaredOrder(number, state, amount, due, late_cost))

    def add_changeover_cost(self, unit: str, first: str | None, second: str, cost: float) -> None:
        """Paid when the unit's very next scheduled batch after one of `first` is of `second`; for None, its first."""
        if unit in self.spec.units:
            self._description.declared.scheduled_costs.append((unit, first, second, cost))

    def add_indicators(self, name: str, members: xr.DataArray) -> linopy.Variable:
        """By group and period, 1 just where a batch of the group runs. `members` is a mask, by group and operation.

        The periods begin with the last scheduled one, which stands for the whole schedule. Unlike other whole-number
        variables, these cost the search no speed.
        """
        plant = self.plant
        group = members.get_index(members.dims[0])
        periods = plant.periods[self.spec.time.scheduled - 1 :]
        batches = terms(self.batch_start).sum("step") * first_of(periods) + terms(self.batch_count).onto(periods)
        batches = self._indicators[name] = batches.combine("operation", group, *np.nonzero(members.values))
        most = (members * (plant.scheduled_steps // plant.busy_steps + 1)).sum("operation")
        runs = self.add_variables(name, [group, periods], upper=1, integer=True)
        self.add_constraints(batches <= terms(runs) * most, f"{name}_if")
        self.add_constraints(batches >= runs, f"{name}_only_if")
        return runs

    def add_crew_limit(self, crews: xr.DataArray | int) -> None:
        """At most so many units are under new maintenance at each step."""
        add_crew_limit(self, self.plant._health, self._use, crews)

    def closed_steps(self) -> xr.DataArray:
        """By unit, planned period and `offset` in it, whether the unit is closed to batches."""
        plant = self.plant
        closures = self.spec._closures
        shape = len(plant.units), len(plant.planned_periods), plant.period_steps
        closed = [
            closures.mask(unit, "batches")[plant.scheduled_steps :][: shape[1] * shape[2]] for unit in plant.units
        ]
        offsets = pd.RangeIndex(plant.period_steps, name="offset")
        return xr.DataArray(np.reshape(closed, shape), [plant.units, plant.planned_periods, offsets])

    def per_unit(self, expression: Expression) -> linopy.LinearExpression:
        """Sum an expression over each unit's operations."""
        return self._per_unit(expression).to_linopy()

    def occupancy(self, starts: Expression, steps: xr.DataArray) -> linopy.LinearExpression:
        """At each step, the sum of the `starts` that are still under way, given how many `steps` each row lasts."""
        return terms(starts).lasting(steps).to_linopy()

    def delayed(self, expression: Expression, steps: xr.DataArray) -> linopy.LinearExpression:
        """Each row moved later by its own number of `steps`."""
        return terms(expression).delayed(steps).to_linopy()

    def weighted_sum(self, expression: Expression, weights: xr.DataArray) -> linopy.LinearExpression:
        """Replace the second dimension of `weights` by its first, like a product with a sparse matrix."""
        new, old = weights.dims
        summed = terms(expression)
        values = weights.sel({old: summed.indexes[old]}).values
        rows, members = np.nonzero(values)
        return summed.combine(old, weights.indexes[new], rows, members, values[rows, members]).to_linopy()

    def run_over(self, starts: Expression, steps: xr.DataArray) -> linopy.LinearExpression:
        """By planned period, how many steps of it are taken by scheduled `starts` that last so many `steps`."""
        return self._run_over(starts, steps).to_linopy()

    def planned_steps(self) -> linopy.LinearExpression:
        """By unit and planned period, the steps taken by batches, cleaning and new work that runs over into it."""
        return self._planned_steps().to_linopy()

    def _per_unit(self, expression: Expression) -> Sum:
        return self.plant._health.per_unit(expression)

    def _run_over(self, starts: Expression, steps: xr.DataArray) -> Sum:
        late = (self.plant.step + steps - self.plant.scheduled_steps).clip(min=0)
        return (terms(starts) * late).sum("step") * first_of(self.plant.planned_periods)

    def _planned_steps(self) -> Sum:
        plant = self.plant
        batches = terms(self.batch_count) * plant.busy_steps + self._run_over(self.batch_start, plant.busy_steps)
        return self._per_unit(batches) + self._run_over(self.maintenance_start, plant.maintenance_steps)
