"""Hold a model to work that is already decided."""

from __future__ import annotations

import math

import numpy as np
import xarray as xr

from wearplan.model.algebra import terms
from wearplan.model.plan_model import PlanModel
from wearplan.results.plan import Work


def laid_out(model: PlanModel, work: Work) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Its batch starts, their sizes and its maintenance starts, by step, less what this plant has no place for."""
    plant, time = model.plant, model.spec.time
    starts, sizes = np.zeros((2, len(plant.operations), len(plant.steps)))
    upkeep = np.zeros((len(plant.units), len(plant.steps)))
    operations = {operation.key: number for number, operation in enumerate(model.spec.operations)}
    for batch in work.batches:
        at = operations.get((batch.unit, batch.task, batch.mode)), round(batch.start / time.step)
        if at[0] is not None and at[1] in plant.steps:
            starts[at], sizes[at] = 1, batch.size / model.spec._scales.amount
    for job in work.maintenance:
        if job.unit in model.spec.wearing and (step := round(job.start / time.step)) in plant.steps:
            upkeep[plant.units.get_loc(job.unit), step] = 1
    by_operation = [plant.operations, plant.steps]
    return (
        xr.DataArray(starts, by_operation),
        xr.DataArray(sizes, by_operation),
        xr.DataArray(upkeep, [plant.units, plant.steps]),
    )


def hold(model: PlanModel, work: Work, until: float = math.inf, slack: float = 0) -> None:
    """Before `until`, just this work starts. A size that is NaN is left to the plan, and others have `slack`."""
    starts, sizes, upkeep = laid_out(model, work)
    early = model.plant.step * model.spec.time.step < until - 1e-9 * model.spec.time.step
    sized = early & (starts > 0) & sizes.notnull()
    model.add_constraints(terms(model.batch_start) == starts, "held_batch", early)
    model.add_constraints(terms(model.maintenance_start) == upkeep, "held_maintenance", early)
    model.add_constraints(terms(model.batch_size) >= sizes.fillna(0) - slack, "held_size_min", sized)
    model.add_constraints(terms(model.batch_size) <= sizes.fillna(0) + slack, "held_size_max", sized)
