"""A loop that has run dry never starts again. So a period that runs it begins with enough for a first batch."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.core import CoreModel
from wearplan.model.indicators import add_indicators
from wearplan.model.tight.chains import Inequality, add_inequalities
from wearplan.model.tight.closed_loops import ClosedLoop, Place, closed_loops
from wearplan.plant.plant import Plant

LEAST_BATCH = 0.01  # of the largest, for an operation with no `batch_min`


def add_starters(model: CoreModel) -> None:
    kinds = model.plant.operation_kinds
    loops = closed_loops(kinds, _places(model)) if model.plant.planned_periods else []
    loops = [loop for loop in loops if min(_starters(model, loop).values()) > 0]
    if not loops:
        return
    members = np.zeros((len(loops), len(kinds)), dtype=bool)
    for number, loop in enumerate(loops):
        members[number, [gift.operation for gift in loop.gifts]] = True
    index = pd.RangeIndex(len(loops), name="loop")
    runs = add_indicators(model, "loop_runs", xr.DataArray(members, [index, model.arrays.operations]))
    planned = runs.labels.values[:, 1:]
    rows = [row for loop, labels in zip(loops, planned, strict=True) for row in _rows(model, loop, labels)]
    add_inequalities(model, rows, "starter")


def _places(model: CoreModel) -> set[Place]:
    """Those that only batches add to, and that all do so within their period."""
    plant = model.plant
    kinds = plant.operation_kinds
    unclear = {plant.states[state] for state in model.flow_states}
    unclear |= {own.state for kind in kinds for own in kind.transfers if kind.periods_before or own.quarantine}
    stocks = set(range(len(plant.states))) - unclear
    leaving = {*np.flatnonzero(plant.demand.any(axis=1)).tolist(), *(order.state for order in plant.orders)}
    tanks = stocks.intersection(np.flatnonzero(np.isfinite(plant.capacity)).tolist()) if model.firm_tanks else set()
    tanks -= {*leaving, *plant.held_states}
    return {Place(state, is_room=False) for state in stocks} | {Place(state, is_room=True) for state in tanks}


def _starters(model: CoreModel, loop: ClosedLoop) -> dict[Place, float]:
    """By place, the least that lets a batch give to the loop."""
    kinds = model.plant.operation_kinds
    floor = LEAST_BATCH * any(place.is_room for place in loop.places)
    least = dict.fromkeys(loop.places, math.inf)
    for gift in loop.gifts:
        size = kinds[gift.operation].batch_min or floor * float(model.largest_planned[gift.operation])
        for place in loop.places.intersection(gift.needs):
            least[place] = min(least[place], gift.needs[place] * size)
    return least


def _rows(model: CoreModel, loop: ClosedLoop, runs: np.ndarray) -> list[Inequality]:
    """Counted in starters, the places have one between them. `runs` are variables, by planned period."""
    plant = model.plant
    begins = plant.planned_time.begins
    entries = [defaultdict[int, float](float, {label: 1}) for label in runs]
    given = np.zeros(len(begins))
    for place, starter in _starters(model, loop).items():
        stocks = model.end_stock.labels.values[place.state, begins // plant.period_steps - 1]
        given += (_most_stock(model, place.state) if place.is_room else _supplied(plant, place.state)) / starter
        for own, begin, stock in zip(entries, begins.tolist(), stocks, strict=True):
            parts = [(stock, -1.0)] if place.is_room else [(stock, 1.0), *_on_its_way(model, loop, place, begin)]
            for label, share in parts:
                own[label] -= share / starter
    return list(zip(entries, given.tolist(), strict=True))


def _most_stock(model: CoreModel, state: int) -> np.ndarray:
    """As each planned period begins. What no plan can avoid may overfill even a firm tank."""
    unavoidable = model.variables["end_overflow"].upper.sel(state=model.arrays.states[state]).values[:-1]
    return model.plant.capacity[state] + unavoidable


def _supplied(plant: Plant, state: int) -> np.ndarray:
    """By planned period, what arrives whatever the plan is."""
    begins = plant.planned_time.begins
    found = np.zeros(len(begins))
    for supply in (own for own in plant.supplies if own.state == state):
        found[(begins < supply.step) & (supply.step <= begins + plant.period_steps)] += supply.amount
    return found


def _on_its_way(model: CoreModel, loop: ClosedLoop, place: Place, begin: int) -> list[tuple[int, float]]:
    """The variables of what scheduled batches give in the period, each with its share.

    A batch that waits only for room has yet to be given it, so it is no help.
    """
    plant = model.plant
    timed = model.timed.released_between(model.arrays.states[place.state], begin, begin + plant.period_steps)
    found = [(label, 1.0) for label in timed]
    for gift in loop.gifts if begin == plant.steps else ():
        kind = plant.kinds[gift.operation]
        has_started = any(not need.is_room for need in loop.places.intersection(gift.needs))
        if gift.place == place and has_started and not kind.is_timed:
            output = next(own for own in kind.outputs if own.state == place.state)
            is_late = model.arrays.steps.values + output.delay > begin
            found += [(label, output.share) for label in model.batch_size.labels.values[gift.operation, is_late]]
    return found
