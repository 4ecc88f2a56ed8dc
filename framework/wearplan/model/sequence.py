"""Costs that depend on which task a unit ran last."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from wearplan.model.algebra import along, first_of, terms
from wearplan.model.plan_model import PlanModel


def add_sequence_costs(model: PlanModel) -> None:
    """A task stays a unit's last until another starts, and a start pays for whichever was last before it.

    Both are bounded from below only, since nothing gains from more. A task on a unit goes by its first operation.
    """
    plant, costs, start = model.plant, model._sequence_costs, terms(model.batch_start)
    units, leaders = {unit for unit, _, _ in costs}, dict[tuple[str, str], int]()
    leader_of = plant.by_operation(
        (leaders.setdefault((o.unit, o.task), k) for k, o in enumerate(model.spec.operations)), int
    )
    routes = [route for route in leaders if route[0] in units]
    index = pd.Index([leaders[route] for route in routes], name="operation")
    started = start.grouped(leader_of, index)
    on_unit = model._per_unit(start).combine(
        "unit", index, range(len(index)), plant.units.get_indexer([u for u, _ in routes])
    )

    last = terms(model.add_variables("last_task", [index, plant.steps], upper=1))
    model.add_constraints(last - started >= 0, "last_task")
    model.add_constraints(last - last.previous("step") + on_unit >= 0, "last_task_stays")

    place = {route: number for number, route in enumerate(routes)}
    price = np.zeros((len(routes), len(routes)))
    for (unit, first, second), cost in costs.items():
        if first is not None:
            price[place[unit, second], place[unit, first]] = cost
    opening = along(index, (costs.get((unit, None, task), 0) for unit, task in routes))
    rows, members = np.nonzero(price)
    owed = last.previous("step").combine("operation", index, rows, members, price[rows, members])
    if opening.any():
        unused = terms(model.add_variables("no_task_yet", [index, plant.steps], upper=1))
        before = unused.previous("step") + terms(model._one) * first_of(plant.steps)
        model.add_constraints(unused - before + on_unit >= 0, "no_task_yet")
        owed += before * opening
    most = np.maximum(along(index, price.max(axis=1)), opening)
    paid = terms(model.add_variables("changeover_cost", [index, plant.steps]))
    model.add_constraints(paid - owed - started * most >= -most, "changeover_cost", where=most > 0)
    model.add_cost("changeovers", paid)


def sequence_cost(model: PlanModel, starts: np.ndarray) -> float:
    """Of these `starts`, by operation and step."""
    tasks: dict[str, list[str | None]] = {}
    for _, number in np.argwhere(starts.T > 0.5):
        operation = model.spec.operations[number]
        tasks.setdefault(operation.unit, [None]).append(operation.task)
    pairs = [(unit, first, str(second)) for unit, own in tasks.items() for first, second in itertools.pairwise(own)]
    return sum(model._sequence_costs.get(pair, 0.0) for pair in pairs)
