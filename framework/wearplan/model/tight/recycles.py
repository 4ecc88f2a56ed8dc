"""What a recipe needs of its own output has to be there first, and can be turned over only so often in a period."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wearplan.model.core import CoreModel
from wearplan.model.tight.chains import Inequality, add_inequalities

MOST_TURNOVER = 1e4  # times the stock, which keeps the coefficients moderate


def add_recycles(model: CoreModel) -> None:
    """For each loop of states: batches take at most its stock and what enters it, once for each turn, as it grows."""
    add_inequalities(model, [row for loop in _loops(model) for row in _rows(model, loop)], "recycle")


def _loops(model: CoreModel) -> list[set[int]]:
    plant = model.plant
    arcs = {(feed.state, output.state) for kind in plant.kinds for feed in kind.inputs for output in kind.outputs}
    if not arcs:
        return []
    graph = sparse.coo_array((np.ones(len(arcs)), np.transpose(list(arcs))), (len(plant.states), len(plant.states)))
    group = connected_components(graph, connection="strong")[1]
    looping = sorted({group[feed] for feed, output in arcs if group[feed] == group[output]})
    loops = [set(np.flatnonzero(group == number).tolist()) for number in looping]
    flowing = {plant.states[state] for state in model.flow_states}
    return [loop for loop in loops if not loop & flowing]


def _rows(model: CoreModel, loop: set[int]) -> list[Inequality]:
    plant = model.plant
    kinds = plant.kinds[: len(plant.operations)]
    takes = np.array([-sum(feed.share for feed in kind.inputs if feed.state in loop) for kind in kinds])
    gives = np.array([sum(output.share for output in kind.outputs if output.state in loop) for kind in kinds])
    turning = np.flatnonzero((takes > 0) & (gives > 0))
    growth = max(1, (gives[turning] / takes[turning]).max())
    returns = (
        (kinds[number], output) for number in turning for output in kinds[number].outputs if output.state in loop
    )
    quickest = min(kind.soonest(output) for kind, output in returns)
    head_starts = plant.planned_time.most_head_start[[kinds[number].unit for number in turning]].max(axis=0)
    amounts = model.batch_amount.labels.values
    rows: list[Inequality] = []
    if any(kinds[number].periods_before for number in turning):  # it takes its inputs a period before it gives
        return rows
    for place, begin in enumerate(plant.planned_time.begins.tolist()):
        turns = max(1, (plant.period_steps + int(head_starts[place])) // quickest)
        turnover = _turnover(growth, turns)
        entries = defaultdict[int, float](float)
        for number in turning:
            entries[amounts[number, place]] += takes[number]
        for number in np.flatnonzero((takes == 0) & (gives > 0)):
            entries[amounts[number, place]] -= turnover * gives[number]
        for state in loop:
            entries[model.end_stock.labels.values[state, begin // plant.period_steps - 1]] -= turnover
        for label, share in _running_over(model, loop) if place == 0 else ():
            entries[label] -= turnover * share
        for state in model.arrays.states[sorted(loop)]:
            for label in model.timed.released_between(state, begin, begin + plant.period_steps):
                entries[label] -= turnover
        arriving = (own for own in plant.supplies if own.state in loop and 0 < own.step - begin <= plant.period_steps)
        rows.append((entries, turnover * sum(supply.amount for supply in arriving)))
    return rows


def _turnover(growth: float, turns: int) -> float:
    total = 0.0
    for _ in range(turns):
        total = 1 + growth * total
        if total >= MOST_TURNOVER:
            return MOST_TURNOVER
    return total


def _running_over(model: CoreModel, loop: set[int]) -> list[tuple[int, float]]:
    """The sizes of the scheduled batches that give to the loop after the schedule, each with its share."""
    plant = model.plant
    steps = model.arrays.steps.values
    return [
        (label, output.share)
        for number, kind in enumerate(plant.kinds)
        for output in kind.outputs
        if output.state in loop and not kind.is_timed
        for label in model.batch_size.labels.values[number, steps + output.delay > plant.steps]
    ]
