"""The periods that are scheduled step by step."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wearplan.model.algebra import terms
from wearplan.model.core import CoreModel
from wearplan.model.timed.occupancy import taken_by_timed
from wearplan.model.tools import add_stops

MOST_TERMS = 1_000_000


def add_unit_allocation(model: CoreModel) -> None:
    """A unit does one thing at a time."""
    arrays = model.arrays
    under_way = xr.DataArray(np.zeros((len(arrays.units), len(arrays.steps))), coords=[arrays.units, arrays.steps])
    for work in model.spec.running:
        under_way[arrays.units.get_indexer(model.spec.taken_by(work)), : model.spec.busy_until(work)] += 1
    taken = [taken_by_timed(model)] if model.plant.timed or model.plant.with_setup else []
    batches = terms(model.batch_start) * ~arrays.is_timed
    maintenance = terms(model.maintenance_start)
    busy_steps = arrays.busy_steps.where(~arrays.is_timed, 1)
    if int(busy_steps.max()) * len(arrays.operations) * len(arrays.steps) <= MOST_TERMS or model.plant.linked_units:
        with_batches = sum(taken, model.per_taken_unit(batches.lasting(busy_steps)))
        maintained = model.taken_by_maintenance(maintenance.lasting(arrays.maintenance_steps))
        model.add_constraints(with_batches + maintained <= 1 - under_way, "unit_allocation")
        return add_stops(model, with_batches)

    # The same rule as a balance of starts and ends, whose size does not grow with the durations.
    idle = terms(model.add_variables("unit_allocation_slack", [arrays.units, arrays.steps]))
    free = 1 - under_way
    begun = model.per_unit(batches - batches.delayed(busy_steps))
    begun += maintenance - maintenance.delayed(arrays.maintenance_steps)
    begun = sum((own - own.previous("step") for own in taken), begun)
    freed = free - free.shift(step=1, fill_value=0)
    model.add_constraints(idle - idle.previous("step") + begun == freed, "unit_allocation")


def add_batch_limits(model: CoreModel) -> None:
    """A batch that starts has a size within its limits, and no other has any."""
    arrays = model.arrays
    start = terms(model.batch_start)
    size = terms(model.batch_size)
    model.add_constraints(size <= start * arrays.batch_max, "batch_max")
    model.add_constraints(size >= start * arrays.batch_min, "batch_min", where=arrays.batch_min > 0)
