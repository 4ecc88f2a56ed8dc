"""Stock through the schedule, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Expression, Sum, along, terms
from wearplan.model.plan_model import PlanModel
from wearplan.plant.stock import arrivals_by_state, unavoidable_overflow


class Arcs:
    """Every input and output of every operation: its state, its signed share, and its steps after the start."""

    def __init__(self, model: PlanModel) -> None:
        kinds = model._description.kinds
        arcs = [(number, transfer) for number, kind in enumerate(kinds) for transfer in kind.transfers]
        self.index = pd.RangeIndex(len(arcs), name="arc")
        self.operation = along(self.index, (number for number, _ in arcs), int)
        self.state = along(self.index, model.plant.states.values[[arc.state for _, arc in arcs]], object)
        self.share = along(self.index, (arc.share for _, arc in arcs))
        self.delay = along(self.index, (arc.delay for _, arc in arcs), int)

    def carrying(self, amount: Expression) -> Sum:
        return terms(amount).combine("operation", self.index, self.index, self.operation.values, self.share.values)


def add_stock_balance(model: PlanModel) -> None:
    """Inputs leave at a batch's start, and outputs arrive at their release. An inner period's end is a step."""
    plant = model.plant
    arcs = Arcs(model)
    stock = terms(model.stock)
    inner = np.arange(model.spec.time.scheduled - 1)
    ends = (inner + 1) * plant.period_steps
    supply = xr.DataArray(_arrivals(model, plant.steps.values), coords=[plant.states, plant.steps])
    supply[:, ends] -= model.demand.values[:, inner]
    moved = arcs.carrying(model.batch_size).delayed(arcs.delay).grouped(arcs.state, plant.states)
    moved = sum(model._flows, moved)
    if model._shipped:
        moved -= model._shipped["step"]
    if len(inner):
        moved += _at_period_ends(model).combine("period", plant.steps, ends, inner)
    model.add_constraints(stock - stock.previous("step") - moved == supply, "stock_balance")


def add_period_balance(model: PlanModel) -> None:
    """Demand leaves at each period's end. An outline has only the balances of the planned periods."""
    plant = model.plant
    arcs = Arcs(model)
    end_stock = terms(model.end_stock)
    period = along(plant.periods, plant.periods)
    last = model.spec.time.scheduled

    # What is released at the very end of the schedule meets its demand; anything later arrives in the next period.
    scheduled = arcs.carrying(model.batch_size)
    arrival = plant.step + arcs.delay
    carried = (scheduled * (arrival == plant.scheduled_steps)).sum("step") * (period == last)
    carried += (scheduled * (arrival > plant.scheduled_steps)).sum("step") * (period == last + 1)
    carried += arcs.carrying(model.batch_amount).onto(plant.periods)
    moved = carried.grouped(arcs.state, plant.states) + _at_period_ends(model) * (period >= last)
    if model._shipped:
        moved -= model._shipped["period"]
    before = end_stock.previous("period") * (period > last)
    if model._by_step:
        steps = [*(np.arange(1, last) * plant.period_steps), plant.scheduled_steps - 1]
        before += terms(model.stock).combine("step", plant.periods, range(last), steps)
    arrivals = _arrivals(model, plant.periods.values * plant.period_steps)
    supply = (xr.DataArray(arrivals, coords=[plant.states, plant.periods]) - model.demand) * (period >= last)
    where = None if model._by_step else period > last
    model.add_constraints(end_stock - before - moved == supply, "period_balance", where)


def add_overflow(model: PlanModel) -> None:
    """Stock above capacity is overflow. A state without a capacity has no limit."""
    plant = model.plant
    description = model._description
    limited = np.flatnonzero(np.isfinite(description.capacity)).tolist()
    if not limited:
        return
    tanks = plant.states[limited]
    capacity = along(tanks, description.capacity[limited])
    arrivals = arrivals_by_state(description)
    outer = plant.periods[model.spec.time.scheduled - 1 :]
    moments = [("end_", model.end_stock, outer, outer.values * plant.period_steps)]
    if model._by_step:
        moments.insert(0, ("", model.stock, plant.steps, plant.steps.values))
    for prefix, stock, times, steps in moments:
        unavoidable = [unavoidable_overflow(description, state, arrivals[state], steps) for state in limited]
        most = xr.DataArray(unavoidable, [tanks, times]) if model._firm_tanks else np.inf
        overflow = model.add_variables(f"{prefix}overflow", [tanks, times], upper=most)
        model.add_constraints(terms(stock).onto(tanks).onto(times) - overflow <= capacity, f"{prefix}stock_capacity")
        model.add_cost("overflow", terms(overflow) * model.spec.penalties.overflow)


def _at_period_ends(model: PlanModel) -> Sum:
    return sum(model._planned_flows, terms(model.shortage))


def _arrivals(model: PlanModel, steps: np.ndarray) -> np.ndarray:
    """By state, at each of these steps."""
    place = {step: number for number, step in enumerate(steps.tolist())}
    found = np.zeros((len(model.plant.states), len(steps)))
    for state, own in enumerate(arrivals_by_state(model._description)):
        for step in own.keys() & place.keys():
            found[state, place[step]] = own[step]
    return found
