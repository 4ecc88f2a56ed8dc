"""What scheduled jobs share besides their units."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Sum, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.health.upkeep import add_crew_limit


def add_resources(model: CoreModel) -> None:
    """Batches hold no more of a resource than the running ones leave."""
    arrays = model.arrays
    plant = model.plant
    # Holds of one resource that last equally long are summed first.
    groups = defaultdict[tuple[int, int], np.ndarray](lambda: np.zeros((2, len(arrays.operations))))
    for number in arrays.operations:
        for hold in plant.kinds[number].holds:
            groups[hold.resource, hold.steps][:, number] += hold.amount, hold.per_size
    if not groups:
        return
    holds = pd.RangeIndex(len(groups), name="hold")
    resources = pd.RangeIndex(len(plant.declared.resources), name="resource")
    amount, per_size = np.stack([*groups.values()], axis=1)

    def by_hold(variable: Sum, weights: np.ndarray) -> Sum:
        rows, operations = np.nonzero(weights)
        return variable.combine("operation", holds, rows, operations, weights[rows, operations])

    taken = by_hold(terms(model.batch_start), amount) + by_hold(terms(model.batch_size), per_size)
    held = taken.lasting(along(holds, (steps for _, steps in groups), int))
    in_use = held.grouped(along(holds, (resource for resource, _ in groups), int), resources)
    left = xr.concat([_left(model, resource) for resource in resources], resources)
    model.add_constraints(in_use <= left.clip(min=0), "resource")


def add_crews(model: CoreModel) -> None:
    """At most so many units are under maintenance at once."""
    if (crews := model.plant.crews) is not None:
        add_crew_limit(model, model.health, model.use, _left(model, crews))


def _left(model: CoreModel, resource: int) -> xr.DataArray:
    return along(model.arrays.steps, map(model.plant.resources[resource].left, model.arrays.steps))
