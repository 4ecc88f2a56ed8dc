"""Setups in the planned periods: one for each task that a unit runs in a period, at its quickest and cheapest."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.indicators import add_indicators
from wearplan.plant.changeovers import changeovers_by_unit


class PlannedSetups:
    """For the routes on which every mode has a setup. `runs` is by route and period, from the last scheduled one."""

    def __init__(self, model: CoreModel) -> None:
        self.model = model
        plant = model.plant
        self.operations = routes_with_setup(model)
        self.index = pd.RangeIndex(len(self.operations), name="route")
        self.kinds = [[plant.kinds[number] for number in own] for own in self.operations]
        changeovers = changeovers_by_unit(model.spec, plant.declared)
        least = [np.min([changeovers[kind.unit].least_setup(kind) for kind in own], axis=0) for own in self.kinds]
        self.steps, self.costs = (along(self.index, column) for column in np.transpose(least))
        self.unit_of = along(self.index, (model.arrays.units[own[0].unit] for own in self.kinds), object)
        self.is_alone = along(self.index, (len(changeovers[own[0].unit].tasks) == 1 for own in self.kinds), bool)
        members = [model.arrays.operations.isin(own) for own in self.operations]
        runs = add_indicators(model, "task_runs", xr.DataArray(members, [self.index, model.arrays.operations]))
        self.labels = runs.labels.values[:, 1:]
        self.runs = terms(runs).onto(model.arrays.planned_periods)
        self.ran = terms(runs).previous("period").onto(model.arrays.planned_periods)

    def add_costs(self) -> None:
        """One run on each unit may go on from the period before."""
        model = self.model
        if not self.costs.any():
            return
        goes_on = terms(model.add_variables("run_goes_on", [self.index, model.arrays.planned_periods], upper=1))
        model.add_constraints(goes_on <= self.runs, "run_goes_on")
        model.add_constraints(goes_on <= self.ran, "run_went_before")
        model.add_constraints(goes_on.grouped(self.unit_of, model.arrays.units) <= 1, "one_run_goes_on")
        model.add_cost("changeovers", (self.runs - goes_on) * self.costs)

    def time(self) -> Sum:
        """By unit and planned period. A unit with a single task is set up once and for all."""
        return (self.runs * (self.steps * ~self.is_alone)).grouped(self.unit_of, self.model.arrays.units)

    def add_least_runs(self) -> None:
        """A schedule finishes each run that it sets up."""
        model = self.model
        least = along(self.index, (min(kind.setup.min_run for kind in own if kind.setup) for own in self.kinds))
        rows = np.repeat(self.index, [*map(len, self.operations)])
        amount = terms(model.batch_amount).combine("operation", self.index, rows, np.concatenate(self.operations))
        is_new = self.runs - self.ran * (self.is_alone * 1.0)
        model.add_constraints(amount >= is_new * least, "planned_min_run", where=least > 0)

    def add_resource_time(self) -> None:
        """The setups' share of a resource fits in the time in which one of their units is open."""
        model = self.model
        plant = model.plant
        periods = model.arrays.planned_periods
        held = Entries(model.linopy, pd.RangeIndex(len(plant.resources), name="resource"), periods)
        is_open = np.zeros((len(plant.resources), len(periods), plant.period_steps), dtype=bool)
        closed = model.closed_steps().values
        for route, (kind, *others) in enumerate(self.kinds):
            steps = float(self.steps[route] * ~self.is_alone[route])
            setups = [own.setup for own in (kind, *others) if own.setup]
            for hold in set.intersection(*(set(setup.holds) for setup in setups)):
                runs = self.labels[route]
                held.add(hold.resource, np.arange(len(periods)), runs, hold.amount * min(hold.steps, steps))
                is_open[hold.resource] |= ~closed[kind.unit]
        capacity = np.array([resource.capacity for resource in plant.resources]).reshape(-1, 1)
        room = xr.DataArray(capacity * is_open.sum(axis=2), [held.rows, periods])
        is_used = along(held.rows, (own.any() for own in is_open), bool)
        model.add_constraints(held.sum() <= room, "setup_resource_time", where=is_used)


def routes_with_setup(model: CoreModel) -> list[list[int]]:
    """The operations of each."""
    routes: dict[tuple[int, int | None], list[int]] = {}
    for number, kind in enumerate(model.plant.operation_kinds):
        routes.setdefault((kind.unit, kind.task), []).append(number)
    return [own for own in routes.values() if all(model.plant.kinds[number].setup for number in own)]


def add_planned_setups(model: CoreModel) -> None:
    if not routes_with_setup(model):
        return
    setups = PlannedSetups(model)
    setups.add_costs()
    if model.is_cautious:
        model.setup_time = setups.time()
        setups.add_least_runs()
        if model.plant.resources:
            setups.add_resource_time()
