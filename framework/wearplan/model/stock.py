"""Stock through period 1, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, combine, delayed, first_of, last_of, onto, previous, total, total_by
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
            along(self.index, (arc[field] for arc in arcs), dtype) for field, dtype in enumerate((int, object, float, int))
        )

    def carrying(self, amount: Expression) -> Expression:
        return combine(amount, "operation", self.index, self.index, self.operation.values, self.share.values)


def add_stock_balance(model: PlanModel) -> None:
    """Inputs leave at a batch's start, outputs arrive at their release, and demand leaves at each period's end."""
    plant, arcs, steps = model.plant, Arcs(model.plant), len(model.plant.steps)
    scheduled = arcs.carrying(model.batch_size)
    initial = along(plant.states, (state.initial for state in model.spec.stocked.values()))
    supply = xr.DataArray(model._supply_by_step, coords=[plant.states, plant.steps]) + initial * first_of(plant.steps)
    moved = total_by(delayed(scheduled, arcs.delay), arcs.state, plant.states)
    balance = total((-1, model.stock), previous(model.stock, "step"), moved, *model._flows)
    model.add_constraints(balance == -supply, "stock_balance")

    # What is released at the very end of period 1 meets its demand; anything later arrives in period 2.
    arrival, period = plant.step + arcs.delay, along(plant.periods, plant.periods)
    carried = total(
        (period == 1, total((arrival == steps, scheduled), over="step")),
        (period == 2, total((arrival > steps, scheduled), over="step")),
        onto(arcs.carrying(model.batch_amount), plant.periods),
    )
    balance = total(
        (-1, model.end_stock),
        (period == 1, total((last_of(plant.steps), model.stock), over="step")),
        previous(model.end_stock, "period"),
        total_by(carried, arcs.state, plant.states),
        model.shortage,
        *model._planned_flows,
    )
    supply = xr.DataArray(model._supply_by_period, coords=[plant.states, plant.periods])
    model.add_constraints(balance == model.demand - supply, "period_balance")


def add_overflow(model: PlanModel) -> None:
    """Stock above capacity is overflow. A state without a capacity has no limit."""
    plant, limits = model.plant, {name: state.capacity for name, state in model.spec.stocked.items()}
    tanks = plant.states[np.array([limit is not None for limit in limits.values()], dtype=bool)]
    if len(tanks):
        capacity = along(tanks, (limits[tank] for tank in tanks))
        for prefix, stock, times in (("", model.stock, plant.steps), ("end_", model.end_stock, plant.periods)):
            overflow = model.add_variables(f"{prefix}overflow", [tanks, times])
            model.add_constraints(total(onto(stock, tanks), (-1, overflow)) <= capacity, f"{prefix}stock_capacity")
            model.add_cost("overflow", total((model.spec.penalties.overflow, overflow)))
