"""What scheduled jobs share besides their units."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Sum, along, terms
from wearplan.model.plan_model import PlanModel


def add_resources(model: PlanModel) -> None:
    """Batches hold no more of a resource than the running ones leave."""
    plant = model.plant
    description = model._description
    # Holds of one resource that last equally long are summed first.
    groups = defaultdict[tuple[int, int], np.ndarray](lambda: np.zeros((2, len(plant.operations))))
    for number in plant.operations:
        for hold in description.kinds[number].holds:
            groups[hold.resource, hold.steps][:, number] += hold.amount, hold.per_size
    if not groups:
        return
    holds = pd.RangeIndex(len(groups), name="hold")
    resources = pd.RangeIndex(len(description.declared.resources), name="resource")
    amount, per_size = np.stack([*groups.values()], axis=1)

    def by_hold(variable: Sum, weights: np.ndarray) -> Sum:
        rows, operations = np.nonzero(weights)
        return variable.combine("operation", holds, rows, operations, weights[rows, operations])

    taken = by_hold(terms(model.batch_start), amount) + by_hold(terms(model.batch_size), per_size)
    held = taken.lasting(along(holds, (steps for _, steps in groups), int))
    in_use = held.grouped(along(holds, (resource for resource, _ in groups), int), resources)
    left = xr.concat([_left(model, resource) for resource in resources], resources)
    model.add_constraints(in_use <= left.clip(min=0), "resource")


def add_crews(model: PlanModel) -> None:
    """At most so many units are under maintenance at once."""
    if (crews := model._description.crews) is not None:
        model.add_crew_limit(_left(model, crews))


def _left(model: PlanModel, resource: int) -> xr.DataArray:
    return along(model.plant.steps, map(model._description.resources[resource].left, model.plant.steps))
