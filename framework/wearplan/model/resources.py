"""What scheduled jobs share besides their units."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, along
from wearplan.model.core import CoreModel
from wearplan.model.health.upkeep import add_crew_limit
from wearplan.model.timed.lengths import Length, lengths_of
from wearplan.model.timed.setups import changes_of
from wearplan.plant.jobs import Hold, JobKind


def add_resources(model: CoreModel) -> None:
    """Batches and setups hold no more of a resource than the running ones leave.

    Jobs that meet after the schedule also meet at its last step, unless one of them pauses.
    """
    arrays = model.arrays
    plant = model.plant
    resources = pd.RangeIndex(len(plant.declared.resources), name="resource")
    moments = pd.RangeIndex(
        plant.last_moment if any(kind.pauses for kind in plant.kinds) else plant.steps, name="moment"
    )
    in_use = Entries(model.linopy, resources, moments)

    def add(kind: JobKind, hold: Hold, work: int, labels: np.ndarray, amount: float) -> None:
        steps = kind.after(arrays.steps.values, np.arange(1, 1 + min(hold.steps, work))[:, None]) - 1
        in_use.add(hold.resource, steps, labels, amount)

    starts, sizes = model.batch_start.labels.values, model.batch_size.labels.values
    kinds = ((number, kind) for number, kind in enumerate(plant.operation_kinds) if not kind.is_timed)
    plain = [Length(number, kind, kind.work_steps, starts[number], sizes[number]) for number, kind in kinds]
    for length in (*plain, *lengths_of(model)):
        for hold in length.kind.holds:
            add(length.kind, hold, length.work, length.starts, hold.amount)
            add(length.kind, hold, length.work, length.sizes, hold.per_size)
    for change, labels in changes_of(model):
        kind = plant.kinds[change.number]
        for hold in kind.setup.holds if kind.setup else ():
            add(kind, hold, change.steps, labels, hold.amount)

    held = in_use.sum()
    left = np.array([[max(0, plant.resources[resource].left(step)) for step in moments] for resource in resources])
    for name, times in (("resource", arrays.steps), ("resource_after_schedule", moments[plant.steps :])):
        limit = xr.DataArray(left[:, times], [resources, times])
        model.add_constraints(held.combine("moment", times, range(len(times)), times) <= limit, name)


def add_crews(model: CoreModel) -> None:
    """At most so many units are under maintenance at once."""
    if (crews := model.plant.crews) is not None:
        add_crew_limit(model, model.health, model.use, _left(model, crews))


def _left(model: CoreModel, resource: int) -> xr.DataArray:
    return along(model.arrays.steps, map(model.plant.resources[resource].left, model.arrays.steps))
