"""Stock through the schedule, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, along, terms
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant


class Arcs:
    """Every input and output of every operation: its state, its signed share, and its steps after the start."""

    def __init__(self, plant: Plant) -> None:
        spec, arcs = plant.spec, []
        for index, operation in enumerate(spec.operations):
            taken = [(state, -share, 0) for state, share in spec.tasks[operation.task].inputs.items()]
            arcs += [(index, *arc) for arc in taken + spec.releases(operation) if arc[0] in plant.states]
        self.index = pd.RangeIndex(len(arcs), name="arc")
        self.operation, self.state, self.share, self.delay = (
            along(self.index, (arc[field] for arc in arcs), dtype)
            for field, dtype in enumerate((int, object, float, int))
        )

    def carrying(self, amount: Expression) -> Sum:
        return terms(amount).combine("operation", self.index, self.index, self.operation.values, self.share.values)


def add_stock_balance(model: PlanModel) -> None:
    """Inputs leave at a batch's start, outputs arrive at their release, and demand leaves at each period's end."""
    plant, arcs, steps = model.plant, Arcs(model.plant), len(model.plant.steps)
    scheduled, stock, end_stock = arcs.carrying(model.batch_size), terms(model.stock), terms(model.end_stock)
    period, last = along(plant.periods, plant.periods), model.spec.time.scheduled
    inner = np.arange(last - 1)  # the end of such a period is a step like any other
    at_ends, ends = sum(model._planned_flows, terms(model.shortage)), (inner + 1) * plant.period_steps

    supply = xr.DataArray(_opening_supply(model), coords=[plant.states, plant.steps])
    supply[:, ends] -= model.demand.values[:, inner]
    moved = sum(model._flows, scheduled.delayed(arcs.delay).grouped(arcs.state, plant.states))
    moved = moved - model._shipped["step"] if model._shipped else moved
    moved = moved + at_ends.combine("period", plant.steps, ends, inner) if len(inner) else moved
    model.add_constraints(stock - stock.previous("step") - moved == supply, "stock_balance")

    # What is released at the very end of the schedule meets its demand; anything later arrives in the next period.
    arrival = plant.step + arcs.delay
    carried = (scheduled * (arrival == steps)).sum("step") * (period == last)
    carried += (scheduled * (arrival > steps)).sum("step") * (period == last + 1)
    carried += arcs.carrying(model.batch_amount).onto(plant.periods)
    moved = carried.grouped(arcs.state, plant.states) + at_ends * (period >= last)
    moved = moved - model._shipped["period"] if model._shipped else moved
    before = end_stock.previous("period") * (period > last)
    before += stock.combine("step", plant.periods, range(last), [*ends, steps - 1])
    supply = xr.DataArray(model._supply_by_period, coords=[plant.states, plant.periods]) - model.demand
    model.add_constraints(end_stock - before - moved == supply * (period >= last), "period_balance")


def add_overflow(model: PlanModel) -> None:
    """Stock above capacity is overflow. A state without a capacity has no limit."""
    plant, limits = model.plant, {name: state.capacity for name, state in model.spec.stocked.items()}
    tanks = plant.states[np.array([limit is not None for limit in limits.values()], dtype=bool)]
    if not len(tanks):
        return
    capacity, outer = along(tanks, (limits[tank] for tank in tanks)), plant.periods[model.spec.time.scheduled - 1 :]
    for prefix, stock, times, idle in zip(
        ("", "end_"), (model.stock, model.end_stock), (plant.steps, outer), _idle_stock(model), strict=True
    ):
        excess = xr.DataArray(idle, [plant.states, times]).sel(state=tanks) - capacity
        most = excess.where(excess > 1e-9, 0) if model._firm_tanks else np.inf
        overflow = model.add_variables(f"{prefix}overflow", [tanks, times], upper=most)
        model.add_constraints(terms(stock).onto(tanks).onto(times) - overflow <= capacity, f"{prefix}stock_capacity")
        model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)


def _opening_supply(model: PlanModel) -> np.ndarray:
    """By state and step, with the opening stock at the first."""
    supply = model._supply_by_step.copy()
    supply[:, 0] += [float(state.initial) for state in model.spec.stocked.values()]
    return supply


def _idle_stock(model: PlanModel) -> tuple[np.ndarray, np.ndarray]:
    """If no batch runs and no order ships: by state and step, and by state and period from the last scheduled one."""
    steps, inner = len(model.plant.steps), model.spec.time.scheduled - 1
    change = np.hstack([_opening_supply(model), (model._supply_by_period - model.demand.values)[:, inner:]])
    change[:, model.plant.period_steps * np.arange(1, inner + 1)] -= model.demand.values[:, :inner]
    level = change.cumsum(axis=1)
    level -= np.minimum.accumulate(np.minimum(level, 0), axis=1)  # demand that is not met is lost
    return level[:, :steps], level[:, steps:]
