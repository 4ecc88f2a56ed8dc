"""Stock is never more than what has arrived within its shelf life. So the oldest can always have gone first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from wearplan.model.algebra import Entries, along, listed, terms
from wearplan.model.core import CoreModel
from wearplan.model.stock import Arcs
from wearplan.plant.rules import DeclaredShelfLife

FEEDINGS = 4  # in a planned period


class Lots(NamedTuple):
    """For each amount that may arrive: its step, the last step at which it can leave, its variable and a factor.

    A known amount has no variable, and -1 for its label.
    """

    arrives: np.ndarray
    expires: np.ndarray
    labels: np.ndarray
    factors: np.ndarray


def add_shelf_lives(model: CoreModel) -> None:
    """`fresh_used` is by how much the stock is below what is still fresh: the fresh goods that have gone already."""
    arrays = model.arrays
    plant = model.plant
    lives = plant.declared.shelf_lives
    index = pd.RangeIndex(len(lives), name="life")
    outer = arrays.periods[model.spec.time.scheduled - 1 :]
    counts = pd.Index(np.append(arrays.steps, outer * plant.period_steps), name="count")
    lots = [_lots(model, life) for life in lives]

    freshened = Entries(model.linopy, index, counts)
    given = np.zeros((len(index), len(counts) + 1))
    for row, own in enumerate(lots):
        for steps, sign in ((own.arrives, 1), (own.expires, -1)):
            places = counts.searchsorted(steps)
            freshened.add(row, places, own.labels, sign * own.factors)
            np.add.at(given[row], places, sign * own.factors * (own.labels < 0))

    states = [plant.states[life.state] for life in lives]
    parts = [("", model.stock, arrays.steps, arrays.steps), ("end_", model.end_stock, outer, counts[plant.steps :])]
    fresh = []
    for prefix, stock, times, steps in parts:
        used = model.add_variables(f"{prefix}fresh_used", [index, times])
        level = terms(stock).onto(times).combine("state", index, index, states) + used
        fresh.append(level.combine(times.name, counts, counts.get_indexer(steps), range(len(times))))
    change = (fresh[0] + fresh[1]) - (fresh[0] + fresh[1]).previous("count") - freshened.sum()
    for prefix, _, times, steps in parts:
        places = counts.get_indexer(steps)
        own_change = change.combine("count", times, range(len(times)), places)
        model.add_constraints(own_change == xr.DataArray(given[:, places], [index, times]), f"{prefix}shelf_life")
    _add_fresh_when_due(model, lots)


def _lots(model: CoreModel, life: DeclaredShelfLife) -> Lots:
    plant = model.plant
    state = plant.states[life.state]
    lasts = plant.shelf_lives[state]
    parts: list[tuple[ArrayLike, ...]] = []
    parts += [(step, step + lasts, labels, factors) for step, labels, factors in _arrivals(model, life.state, lasts)]
    parts += [(plant.now, plant.now + plant.steps_within(life.life - age), -1, amount) for amount, age in life.ages]
    parts.append(
        (plant.now, plant.now + lasts, -1, max(0, plant.stock_now[state] - sum(amount for amount, _ in life.ages)))
    )
    parts += [(own.step, own.step + lasts, -1, own.amount) for own in plant.arrivals if own.state == state]
    spread = zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    columns = [np.concatenate([array.ravel() for array in column]) for column in spread]
    return Lots(*(column[columns[-1] > 0] for column in columns))


def _arrivals(model: CoreModel, state: str, lasts: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray | float]]:
    """Steps, labels and factors of all that the plan can add to the state, and perhaps take.

    A planned batch may end as late as its period. A flow into a planned period comes as that begins, or as often as it
    takes to last until its end.
    """
    arrays = model.arrays
    steps = arrays.steps.values
    length = arrays.period_steps
    arcs = Arcs(model)
    for arc in np.flatnonzero((arcs.state == state) & (arcs.share > 0)):
        number = int(arcs.operation[arc])
        share = float(arcs.share[arc])
        if not arcs.is_timed[arc]:
            yield steps + int(arcs.delay[arc]), model.batch_size.labels.values[number], share
        ends = (arrays.planned_periods.values + int(arcs.periods_later[arc])) * length
        yield ends, model.batch_amount.labels.values[number], share
    if model.timed.released is not None and state in model.timed.states:
        yield model.timed.moments.values, model.timed.released.labels[model.timed.states.get_loc(state), :, 0], 1.0
    ends = arrays.periods.values * length
    by_period = np.where(ends > model.plant.steps, ends - min(lasts, length - 1), ends)
    for flows, times in ((model.flows, steps), (model.planned_flows, by_period)):
        for flow in flows:
            labels, factors = (own[arrays.states.get_loc(state)] for own in (flow.labels, flow.coefficients))
            yield times[:, None], labels, factors * (labels >= 0)


def _add_fresh_when_due(model: CoreModel, lots: list[Lots]) -> None:
    """What spoils in a planned period serves no demand or order that is due after that."""
    plant = model.plant
    scheduled = model.spec.time.scheduled
    used = model.variables["end_fresh_used"].labels.values
    rows = []
    limits = []
    for place, (life, own) in enumerate(zip(plant.declared.shelf_lives, lots, strict=True)):
        state = plant.states[life.state]
        for period in range(scheduled, model.spec.time.periods):
            end = (period + 1) * plant.period_steps
            leaving = [*_leaving(model, state, period), *_fed_evenly(model, state, period)]
            for due in {step for step, _, _ in leaving}:
                row = defaultdict[int, float](float, {used[place, period - scheduled + 1]: -1})
                for label, factor in ((label, factor) for step, label, factor in leaving if step >= due):
                    row[label] += factor
                is_in_time = (due <= own.expires) & (own.expires <= end)
                for label, factor in zip(own.labels[is_in_time].tolist(), own.factors[is_in_time], strict=True):
                    row[label] -= factor
                limits.append(-row.pop(-1, 0) - plant.demand[state, period])
                rows.append(row)
    index = pd.RangeIndex(len(rows), name="due")
    if rows:
        model.add_constraints(listed(model.linopy, index, rows) <= along(index, limits), "fresh_when_due")


def _fed_evenly(model: CoreModel, state: int, period: int) -> Iterator[tuple[int, int, float]]:
    """Like `_leaving`, for the batches of a planned period in which more of their feed can come.

    They take it throughout the period. Or else a plan would count on a rush before the old feed spoils.
    """
    plant = model.plant
    if not (model.is_cautious and any((flow.coefficients[state, period] > 0).any() for flow in model.planned_flows)):
        return
    steps = period * plant.period_steps + np.arange(FEEDINGS) * plant.period_steps // FEEDINGS
    labels = model.batch_amount.labels.values[:, period - model.spec.time.scheduled].tolist()
    for kind, label in zip(plant.operation_kinds, labels, strict=True):
        for feed in (feed for feed in kind.inputs if feed.state == state and not kind.periods_before):
            yield from ((step + 1, label, -feed.share / FEEDINGS) for step in steps.tolist())


def _leaving(model: CoreModel, state: int, period: int) -> list[tuple[int, int, float]]:
    """For a planned period, counted from 0: the step, label and factor of its shipments, and of its shortage."""
    plant = model.plant
    end = (period + 1) * plant.period_steps
    found = [(end, int(model.shortage.labels.values[state, period]), -1.0)] * bool(plant.demand[state, period])
    for number, order in enumerate(plant.orders):
        is_due_now = order.step > end - plant.period_steps
        if order.state == state and order.step <= end and (is_due_now or order.late_cost is not None):
            found.append((end, int(model.variables["end_shipment"].labels.values[number, period]), 1))
            if is_due_now and order.step < end:
                found.append((order.step, int(model.variables["due_shipment"].labels.values[number, period]), 1))
    return found
