"""Stock through period 1, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant, along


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
    scheduled = arcs.carrying(model.batch_size)
    initial = along(plant.states, (state.initial for state in model.spec.stocked.values()))
    supply = xr.DataArray(model._supply_by_step, coords=[plant.states, plant.steps]) + initial * first_of(plant.steps)
    stock, end_stock = terms(model.stock), terms(model.end_stock)
    moved = sum(model._flows, scheduled.delayed(arcs.delay).grouped(arcs.state, plant.states))
    moved = moved - model._shipped["step"] if model._shipped else moved
    model.add_constraints(stock - stock.previous("step") - moved == supply, "stock_balance")

    # What is released at the very end of period 1 meets its demand; anything later arrives in period 2.
    arrival, period = plant.step + arcs.delay, along(plant.periods, plant.periods)
    carried = (scheduled * (arrival == steps)).sum("step") * (period == 1)
    carried += (scheduled * (arrival > steps)).sum("step") * (period == 2)
    carried += arcs.carrying(model.batch_amount).onto(plant.periods)
    moved = sum(model._planned_flows, carried.grouped(arcs.state, plant.states))
    moved = moved - model._shipped["period"] if model._shipped else moved
    before = end_stock.previous("period") + stock.last("step") * (period == 1)
    supply = xr.DataArray(model._supply_by_period, coords=[plant.states, plant.periods])
    model.add_constraints(end_stock - before - moved - model.shortage == supply - model.demand, "period_balance")


def add_overflow(model: PlanModel) -> None:
    """Stock above capacity is overflow. A state without a capacity has no limit."""
    plant, limits = model.plant, {name: state.capacity for name, state in model.spec.stocked.items()}
    tanks = plant.states[np.array([limit is not None for limit in limits.values()], dtype=bool)]
    if len(tanks):
        capacity = along(tanks, (limits[tank] for tank in tanks))
        for prefix, stock, times in (("", model.stock, plant.steps), ("end_", model.end_stock, plant.periods)):
            overflow = model.add_variables(f"{prefix}overflow", [tanks, times])
            model.add_constraints(terms(stock).onto(tanks) - overflow <= capacity, f"{prefix}stock_capacity")
            model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)
