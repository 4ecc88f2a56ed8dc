"""Stock through the schedule, across its end, and from period to period."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, Expression, Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.plant.stock import arrivals_by_state


class Arcs:
    """Every input and output of every operation: its state, its signed share, and its steps after the start.

    The outputs of a timed batch, which arrive as `released`, are `is_timed`. Those of a planned batch count
    `periods_later` than it is listed, which for an input is 0 or less.
    """

    def __init__(self, model: CoreModel) -> None:
        kinds = model.plant.kinds
        arcs = [(number, transfer) for number, kind in enumerate(kinds) for transfer in kind.transfers]
        self.index = pd.RangeIndex(len(arcs), name="arc")
        self.operation = along(self.index, (number for number, _ in arcs), int)
        self.state = along(self.index, model.arrays.states.values[[arc.state for _, arc in arcs]], object)
        self.share = along(self.index, (arc.share for _, arc in arcs))
        self.delay = along(self.index, (arc.delay for _, arc in arcs), int)
        self.is_timed = along(self.index, (kinds[number].is_timed and arc.share > 0 for number, arc in arcs), bool)
        steps = model.plant.period_steps
        later = (arc.quarantine // steps if arc.share > 0 else -kinds[number].periods_before for number, arc in arcs)
        self.periods_later = along(self.index, later, int)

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
    moved = (arcs.carrying(model.batch_size) * ~arcs.is_timed).delayed(arcs.delay).grouped(arcs.state, arrays.states)
    if model.timed.released is not None:
        moved += model.timed.released.combine("moment", arrays.steps, arrays.steps, arrays.steps).onto(arrays.states)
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

    moved = _after_the_steps(model, arcs) + _at_period_ends(model) * (period >= last)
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


def later_arrivals(model: CoreModel) -> tuple[Sum, xr.DataArray]:
    """By state and period, what batches bring after the schedule, and what comes whatever the plan is."""
    arrays = model.arrays
    arcs = Arcs(model)
    given = _arrivals(model, arrays.periods.values * arrays.period_steps)
    return _after_the_steps(model, arcs, arcs.share > 0), xr.DataArray(given, [arrays.states, arrays.periods])


def _after_the_steps(model: CoreModel, arcs: Arcs, counts: xr.DataArray | bool = True) -> Sum:
    """By state and period, what batches give and take from the schedule's end on, along the arcs that count.

    What is released at that very step meets the schedule's demand.
    """
    arrays = model.arrays
    timed = model.timed
    moved = Entries(model.linopy, arrays.states, arrays.periods)
    state = arrays.states.get_indexer(arcs.state.values)[:, None]
    share = (arcs.share * counts).values[:, None]
    operations = arcs.operation.values
    arrival = arrays.steps.values + arcs.delay.values[:, None]
    is_late = (arrival >= arrays.scheduled_steps) & ~arcs.is_timed.values[:, None]
    moved.add(state, (arrival - 1) // arrays.period_steps, model.batch_size.labels.values[operations], share * is_late)
    period = arrays.planned_periods.values - 1 + arcs.periods_later.values[:, None]
    is_planned = period >= model.spec.time.scheduled
    moved.add(state, period, model.batch_amount.labels.values[operations], share * is_planned)
    if timed.released is not None:
        moments = timed.moments.values
        rows = arrays.states.get_indexer(timed.states)[:, None]
        is_late = moments >= arrays.scheduled_steps
        moved.add(rows, (moments - 1) // arrays.period_steps, timed.released.labels[..., 0], is_late * 1.0)
    return moved.sum()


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
