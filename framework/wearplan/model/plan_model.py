"""The model under construction, as a component sees it."""

from __future__ import annotations

import math
from typing import Any

import linopy
import numpy as np
import xarray as xr

from wearplan.model.algebra import Expression, terms
from wearplan.model.core import CoreModel
from wearplan.model.flows import add_flow
from wearplan.model.health.upkeep import add_crew_limit
from wearplan.model.indicators import add_indicators
from wearplan.model.own_rows import add_row_table, after_the_freeze
from wearplan.model.pins import in_any_band
from wearplan.plant.rules import PlantRules
from wearplan.plant.stock import most_usable


class PlanModel:
    """The decisions of a plan, and the balances and costs that components add to.

    The schedule: `batch_start` and `batch_size` by operation and step, `maintenance_start` by unit and step, `stock` by
    state and step. Planned periods: `batch_count` and `batch_amount` by operation and period, `planned_maintenance` by
    unit and period. Every period: `end_stock` and `shortage` by state and period.

    In its `spec`, the user's operations are followed by one for each band of wear, with that `band`'s figures.
    """

    def __init__(self, core: CoreModel, owner: str) -> None:
        self._core = core
        self._owner = owner
        self._rules = PlantRules(core.spec, core.plant.declared, owner)
        self.spec = core.spec
        self.plant = core.arrays
        self.linopy = core.linopy
        self.demand = core.demand
        self.batch_start = core.batch_start
        self.batch_size = core.batch_size
        self.maintenance_start = core.maintenance_start
        self.batch_count = core.batch_count
        self.batch_amount = core.batch_amount
        self.planned_maintenance = core.planned_maintenance
        self.end_stock = core.end_stock
        self.shortage = core.shortage
        if core.by_step:
            self.stock = core.stock

    def add_variables(
        self, name: str, coords: Any = (), *, lower: Any = 0, upper: Any = math.inf, integer: bool = False
    ) -> linopy.Variable:
        """New variables, of any name. The search places them by their `unit`, `operation`, `step` and `period`."""
        return self._core.add_other_variables(name, coords, lower, upper, integer)

    def add_constraints(
        self, constraint: linopy.Constraint, name: str, where: xr.DataArray | None = None, *, meaning: str = ""
    ) -> None:
        """A rule, wherever the mask `where` is true. If no plan exists, the user is told its `name` and `meaning`.

        It does not hold at the steps and period ends of a frozen past.
        """
        if (to_come := after_the_freeze(self.spec, constraint.rhs)) is not None:
            where = to_come if where is None else where & to_come
        added = self._core.add_other_constraints(constraint, name, where)
        if added is not None and meaning:
            self._core.meanings[added.name] = meaning

    def add_cost(self, name: str, expression: Expression) -> None:
        """Add the sum of `expression` to the objective, under `name` in the plan's costs."""
        self._core.add_cost(name, expression)

    def add_preference(self, expression: Expression) -> None:
        """Keep this as low as it can be at the same cost, with the plan's batches and whole numbers as they are."""
        self._core.preferences.append(terms(expression))

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """A known amount that arrives at `time`, rounded up to the grid."""
        self._rules.add_supply(state, time, amount)

    def add_flow(self, amount: Expression) -> None:
        """An amount that the plan decides, added to stock: by state, and by step or at each period's end.

        Any other dimension is summed. A flow may come or go at any moment, so the planned periods' rules on tanks and
        lead times do not count on the states that have one. They hold as ever for the others.
        """
        add_flow(self._core, terms(amount))

    def add_rows(self, table: str, **columns: linopy.Variable) -> None:
        """Store these variables, which have one shape, in the plan: a row wherever one of them is not 0.

        A row has their values and its labels. It has the `period` that it belongs to and, if they go by step or by
        period, the `time` of that step or of that period's end. An operation is given as `unit`, `task` and `mode`.
        """
        add_row_table(self._core, self._owner, table, columns)

    def add_order(self, number: int, state: str, amount: float, due: float, late_cost: float | None = None) -> None:
        """An amount to ship by `due`, within the horizon, or later at `late_cost` per amount and time.

        The plan's `shipments` call it `number`. What never ships costs as a shortage does.
        """
        self._rules.add_order(number, state, amount, due, late_cost)

    def add_changeover_cost(self, unit: str, first: str | None, second: str, cost: float) -> None:
        """Paid when the unit's very next scheduled batch after one of `first` is of `second`; for None, its first."""
        if unit in self.spec.units:
            self._core.plant.declared.scheduled_costs.append((unit, first, second, cost))

    def add_indicators(self, name: str, members: xr.DataArray) -> linopy.Variable:
        """By group and period, 1 just where a batch of the group runs. `members` is a mask, by group and operation.

        The periods begin with the last scheduled one, which stands for the whole schedule. Unlike other whole-number
        variables, these cost the search no speed.
        """
        return add_indicators(self._core, name, members)

    def add_crew_limit(self, crews: xr.DataArray | int) -> None:
        """At most so many units are under new maintenance at each step."""
        add_crew_limit(self, self._core.health, self._core.use, crews)

    def most_usable(self, state: str) -> np.ndarray:
        """By step from 0 to the horizon's end: at most so much of what arrives then can go to batches and customers."""
        return most_usable(self._core.plant, self._core.plant.states[state])

    def closed_steps(self) -> xr.DataArray:
        """By unit, planned period and `offset` in it, whether the unit is closed to batches."""
        return self._core.closed_steps()

    def per_unit(self, expression: Expression) -> linopy.LinearExpression:
        """Sum an expression over each unit's operations."""
        return self._core.per_unit(expression).to_linopy()

    def in_any_band(self, expression: Expression) -> linopy.LinearExpression:
        """Sum an expression over each operation's bands, at the place that the operation has in the user's spec."""
        return in_any_band(self._core, expression).to_linopy()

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
        """By planned period, how many steps of it are taken by scheduled `starts` that last so many `steps`.

        It leaves out the operations that are `plant.is_timed`.
        """
        return self._core.run_over(starts, steps).to_linopy()

    def planned_steps(self) -> linopy.LinearExpression:
        """By unit and planned period, the steps of batches, setups, cleaning and new work that runs over into it."""
        return self._core.planned_steps().to_linopy()

    def planned_work(self) -> linopy.LinearExpression:
        """By operation and planned period, the steps of its batches' work. At a rate, that follows their amount."""
        timed = self._core.timed
        return timed.work(terms(self.batch_count), timed.planned_work).to_linopy()
