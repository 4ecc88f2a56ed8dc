"""Waits and costs that depend on which task a unit ran before."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.model.algebra import Entries, Sum, along, first_of, terms
from wearplan.model.core import CoreModel
from wearplan.model.routes import Routes
from wearplan.model.timed.waits import emptyings


def add_changeover_waits(model: CoreModel) -> None:
    """Between two ends lie a cleaning and a batch, so a span that long holds at most one end.

    Each wait is tiled with such spans, and an end in any of them excludes the start.
    """
    arrays = model.arrays
    plant = model.plant
    start = terms(model.batch_start)
    earliest = arrays.by_operation(plant.changeovers[kind.unit].first_start(kind) for kind in plant.operation_kinds)
    model.add_constraints(start <= 0, "changeover_under_way", where=earliest > arrays.step)

    units = [unit for unit, own in enumerate(plant.changeovers) if own.steps.any()]
    if not units:
        return
    routes = Routes(model, units)
    cleaning = (arrays.busy_steps - arrays.batch_steps).values
    work = arrays.least_busy_steps.values - cleaning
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
    ended = routes.summed(_emptied(model)).combine("operation", index, index, earlier)
    recent = ended.delayed(along(index, lags, int)).lasting(along(index, widths, int))
    waiting = start * arrays.by_operation(not kind.setup for kind in plant.operation_kinds)
    model.add_constraints(recent + routes.summed(waiting).combine("operation", index, index, later) <= 1, "changeover")


def _emptied(model: CoreModel) -> Sum:
    """By operation and step."""
    arrays = model.arrays
    emptied = Entries(model.linopy, arrays.operations, arrays.steps)
    ends = arrays.steps.values + arrays.batch_steps.values[:, None]
    operations = arrays.operations.values[:, None]
    emptied.add(operations, ends, model.batch_start.labels.values, ~arrays.is_timed.values[:, None] * 1.0)
    for number, moments, labels in emptyings(model):
        emptied.add(number, moments, labels)
    return emptied.sum()


def add_changeover_costs(model: CoreModel) -> None:
    """A task stays a unit's last until another starts, and a start pays for whichever was last before it.

    Both are bounded from below only, since nothing gains from more.
    """
    arrays = model.arrays
    changeovers = model.plant.changeovers
    units = [unit for unit, own in enumerate(changeovers) if own.have_costs]
    if not units:
        return
    routes = Routes(model, units)
    index = routes.index
    start = terms(model.batch_start)
    started = routes.summed(start)
    on_unit = routes.of_units(model.per_unit(start))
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
