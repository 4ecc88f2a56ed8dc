"""Stock through the schedule, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.plant.stock import arrivals_by_state, unavoidable_overflow


class Arcs:
    """Every input and output of every operation: its state, its signed share, and its steps after the start."""

    def __init__(self, model: CoreModel) -> None:
        kinds = model.plant.kinds
        arcs = [(number, transfer) for number, kind in enumerate(kinds) for transfer in kind.transfers]
        self.index = pd.RangeIndex(len(arcs), name="arc")
        self.operation = along(self.index, (number for number, _ in arcs), int)
        self.state = along(self.index, model.arrays.states.values[[arc.state for _, arc in arcs]], object)
        self.share = along(self.index, (arc.share for _, arc in arcs))
        self.delay = along(self.index, (arc.delay for _, arc in arcs), int)

    def carrying(self, amount: Expression) -> Sum:
        return terms(amount).combine("operation", self.index, self.index, self.operation.values, self.share.values)


def add_stock_balance(model: CoreModel) -> None:
    """Inputs leave at a batch's start, and outputs arrive at their release. An inner period's end is a step."""
    arrays = model.arrays
    arcs = Arcs(model)
    stock = terms(model.stock)
    inner = np.arange(model.spec.time.scheduled - 1)
    ends = (inner + 1) * arrays.period_steps
    supply = xr.DataArray(_arrivals(model, arrays.steps.values), coords=[arrays.states, arrays.steps])
    supply[:, ends] -= model.demand.values[:, inner]
    moved = arcs.carrying(model.batch_size).delayed(arcs.delay).grouped(arcs.state, arrays.states)
    moved = sum(model.flows, moved)
    if model.shipped:
        moved -= model.shipped["step"]
    if len(inner):
        moved += _at_period_ends(model).combine("period", arrays.steps, ends, inner)
    model.add_constraints(stock - stock.previous("step") - moved == supply, "stock_balance")


def add_period_balance(model: CoreModel) -> None:
    """Demand leaves at each period's end. An outline has only the balances of the planned periods."""
    arrays = model.arrays
    arcs = Arcs(model)
    end_stock = terms(model.end_stock)
    period = along(arrays.periods, arrays.periods)
    last = model.spec.time.scheduled

    # What is released at the very end of the schedule meets its demand; anything later arrives in the next period.
    scheduled = arcs.carrying(model.batch_size)
    arrival = arrays.step + arcs.delay
    carried = (scheduled * (arrival == arrays.scheduled_steps)).sum("step") * (period == last)
    carried += (scheduled * (arrival > arrays.scheduled_steps)).sum("step") * (period == last + 1)
    carried += arcs.carrying(model.batch_amount).onto(arrays.periods)
    moved = carried.grouped(arcs.state, arrays.states) + _at_period_ends(model) * (period >= last)
    if model.shipped:
        moved -= model.shipped["period"]
    before = end_stock.previous("period") * (period > last)
    if model.by_step:
        steps = [*(np.arange(1, last) * arrays.period_steps), arrays.scheduled_steps - 1]
        before += terms(model.stock).combine("step", arrays.periods, range(last), steps)
    arrivals = _arrivals(model, arrays.periods.values * arrays.period_steps)
    supply = (xr.DataArray(arrivals, coords=[arrays.states, arrays.periods]) - model.demand) * (period >= last)
    where = None if model.by_step else period > last
    model.add_constraints(end_stock - before - moved == supply, "period_balance", where)


def add_overflow(model: CoreModel) -> None:
    """Stock above capacity is overflow. A state without a capacity has no limit."""
    arrays = model.arrays
    plant = model.plant
    limited = np.flatnonzero(np.isfinite(plant.capacity)).tolist()
    if not limited:
        return
    tanks = arrays.states[limited]
    capacity = along(tanks, plant.capacity[limited])
    arrivals = arrivals_by_state(plant)
    outer = arrays.periods[model.spec.time.scheduled - 1 :]
    moments = [("end_", model.end_stock, outer, outer.values * arrays.period_steps)]
    if model.by_step:
        moments.insert(0, ("", model.stock, arrays.steps, arrays.steps.values))
    for prefix, stock, times, steps in moments:
        unavoidable = [unavoidable_overflow(plant, state, arrivals[state], steps) for state in limited]
        most = xr.DataArray(unavoidable, [tanks, times]) if model.firm_tanks else np.inf
        overflow = model.add_variables(f"{prefix}overflow", [tanks, times], upper=most)
        model.add_constraints(terms(stock).onto(tanks).onto(times) - overflow <= capacity, f"{prefix}stock_capacity")
        model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)


def _at_period_ends(model: CoreModel) -> Sum:
    return sum(model.planned_flows, terms(model.shortage))


def _arrivals(model: CoreModel, steps: np.ndarray) -> np.ndarray:
    """By state, at each of these steps."""
    place = {step: number for number, step in enumerate(steps.tolist())}
    found = np.zeros((len(model.arrays.states), len(steps)))
    for state, own in enumerate(arrivals_by_state(model.plant)):
        for step in own.keys() & place.keys():
            found[state, place[step]] = own[step]
    return found
