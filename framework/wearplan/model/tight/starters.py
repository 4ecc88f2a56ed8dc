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
    starters = _starters(model, loop)
    rows: list[Inequality] = []
    for number, begin in enumerate(plant.planned_time.begins.tolist()):
        entries = defaultdict[int, float](float, {runs[number]: 1})
        given = 0.0
        for place, starter in starters.items():
            stock = model.end_stock.labels.values[place.state, begin // plant.period_steps - 1]
            if place.is_room:
                entries[stock] += 1 / starter
                given += _most_stock(model, place.state, number) / starter
                continue
            for label, share in [(stock, 1.0), *_on_its_way(model, loop, place, begin)]:
                entries[label] -= share / starter
            supplies = (own for own in plant.supplies if own.state == place.state)
            given += sum(own.amount for own in supplies if 0 < own.step - begin <= plant.period_steps) / starter
        rows.append((entries, given))
    return rows


def _most_stock(model: CoreModel, state: int, number: int) -> float:
    """As that planned period begins. What no plan can avoid may overfill even a firm tank."""
    unavoidable = model.variables["end_overflow"].upper.sel(state=model.arrays.states[state]).values[number]
    return float(model.plant.capacity[state] + unavoidable)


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
