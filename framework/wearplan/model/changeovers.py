"""Waits and costs that depend on which task a unit ran before."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.model.algebra import Sum, along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.plant.plant import Plant


class _Routes:
    """A route is a task on a unit, in any mode. It goes by the number of its first operation."""

    def __init__(self, model: CoreModel, units: list[int]) -> None:
        self.model = model
        self.operations: dict[tuple[int, int | None], list[int]] = {}
        for number in model.arrays.operations:
            kind = model.plant.kinds[number]
            if kind.unit in units:
                self.operations.setdefault((kind.unit, kind.task), []).append(number)
        self.place = {route: place for place, route in enumerate(self.operations)}
        self.index = pd.Index([own[0] for own in self.operations.values()], name="operation")

    def summed(self, by_operation: Sum) -> Sum:
        rows = [place for place, own in enumerate(self.operations.values()) for _ in own]
        members = [number for own in self.operations.values() for number in own]
        return by_operation.combine("operation", self.index, rows, members)

    def places_on(self, unit: int) -> np.ndarray:
        """In the order of the unit's changeovers."""
        return np.array([self.place[unit, task] for task in self.model.plant.changeovers[unit].tasks])


def add_changeover_waits(model: CoreModel) -> None:
    """Between two ends lie a cleaning and a batch, so a span that long holds at most one end.

    Each wait is tiled with such spans, and an end in any of them excludes the start.
    """
    arrays = model.arrays
    plant = model.plant
    start = terms(model.batch_start)
    earliest = arrays.by_operation(_first_start(plant, number) for number in arrays.operations)
    model.add_constraints(start <= 0, "changeover_under_way", where=earliest > arrays.step)

    units = [unit for unit, own in enumerate(plant.changeovers) if own.steps.any()]
    if not units:
        return
    routes = _Routes(model, units)
    work = arrays.batch_steps.values
    cleaning = arrays.busy_steps.values - work
    shortest = [work[own].min() + cleaning[own].min() for own in routes.operations.values()]
    spans = []
    for unit in units:
        places = routes.places_on(unit)
        waits = np.minimum(plant.changeovers[unit].steps, len(arrays.steps))
        for first, second in np.argwhere(waits):
            wait = waits[first, second]
            width = shortest[places[first]]
            spans += [(places[first], places[second], lag, min(width, wait - lag)) for lag in range(0, wait, width)]
    index = pd.RangeIndex(len(spans), name="changeover")
    earlier, later, lags, widths = np.array(spans).T
    ended = routes.summed(start.delayed(arrays.batch_steps)).combine("operation", index, index, earlier)
    recent = ended.delayed(along(index, lags, int)).lasting(along(index, widths, int))
    model.add_constraints(recent + routes.summed(start).combine("operation", index, index, later) <= 1, "changeover")


def _first_start(arrays: Plant, operation: int) -> int:
    kind = arrays.kinds[operation]
    changeovers = arrays.changeovers[kind.unit]
    return int(changeovers.first_starts[changeovers.place[kind.task or 0]])


def add_changeover_costs(model: CoreModel) -> None:
    """A task stays a unit's last until another starts, and a start pays for whichever was last before it.

    Both are bounded from below only, since nothing gains from more.
    """
    arrays = model.arrays
    changeovers = model.plant.changeovers
    units = [unit for unit, own in enumerate(changeovers) if own.have_costs]
    if not units:
        return
    routes = _Routes(model, units)
    index = routes.index
    start = terms(model.batch_start)
    started = routes.summed(start)
    on_unit = model.per_unit(start).combine("unit", index, range(len(index)), [unit for unit, _ in routes.place])
    last = terms(model.add_variables("last_task", [index, arrays.steps], upper=1))
    model.add_constraints(last - started >= 0, "last_task")
    model.add_constraints(last - last.previous("step") + on_unit >= 0, "last_task_stays")

    price = np.zeros((len(index), len(index)))  # by the later task, and then the earlier
    opening = along(index, np.zeros(len(index)))
    for unit in units:
        places = routes.places_on(unit)
        price[np.ix_(places, places)] = changeovers[unit].costs.T
        opening[places] = changeovers[unit].first_costs
    rows, members = np.nonzero(price)
    owed = last.previous("step").combine("operation", index, rows, members, price[rows, members])
    if opening.any():
        unused = terms(model.add_variables("no_task_yet", [index, arrays.steps], upper=1))
        before = unused.previous("step") + terms(model.one) * first_of(arrays.steps)
        model.add_constraints(unused - before + on_unit >= 0, "no_task_yet")
        owed += before * opening
    most = np.maximum(along(index, price.max(axis=1)), opening)
    paid = terms(model.add_variables("changeover_cost", [index, arrays.steps]))
    model.add_constraints(paid - owed - started * most >= -most, "changeover_cost", where=most > 0)
    model.add_cost("changeovers", paid)
