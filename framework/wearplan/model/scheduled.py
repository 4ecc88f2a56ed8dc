"""The periods that are scheduled step by step."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wearplan.model.algebra import terms
from wearplan.model.plan_model import PlanModel

MOST_TERMS = 1_000_000


def add_unit_allocation(model: PlanModel) -> None:
    """A unit does one thing at a time."""
    plant = model.plant
    under_way = xr.DataArray(np.zeros((len(plant.units), len(plant.steps))), coords=[plant.units, plant.steps])
    for work in model.spec.running:
        under_way[plant.units.get_loc(work.unit), : model.spec.busy_until(work)] += 1
    batches = terms(model.batch_start)
    maintenance = terms(model.maintenance_start)
    if int(plant.busy_steps.max()) * len(plant.operations) * len(plant.steps) <= MOST_TERMS:
        busy = model._per_unit(batches.lasting(plant.busy_steps)) + maintenance.lasting(plant.maintenance_steps)
        return model.add_constraints(busy <= 1 - under_way, "unit_allocation")

    # The same rule as a balance of starts and ends, whose size does not grow with the durations.
    idle = terms(model.add_variables("unit_allocation_slack", [plant.units, plant.steps]))
    free = 1 - under_way
    begun = model._per_unit(batches - batches.delayed(plant.busy_steps))
    begun += maintenance - maintenance.delayed(plant.maintenance_steps)
    freed = free - free.shift(step=1, fill_value=0)
    model.add_constraints(idle - idle.previous("step") + begun == freed, "unit_allocation")


def add_batch_limits(model: PlanModel) -> None:
    """A batch that starts has a size within its limits, and no other has any."""
    plant = model.plant
    start = terms(model.batch_start)
    size = terms(model.batch_size)
    model.add_constraints(size <= start * plant.batch_max, "batch_max")
    model.add_constraints(size >= start * plant.batch_min, "batch_min", where=plant.batch_min > 0)
