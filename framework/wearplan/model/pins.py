"""Work that is already decided: pinned by the spec, or frozen from an earlier plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from wearplan.model.algebra import terms
from wearplan.model.plan_model import PlanModel
from wearplan.plant.jobs import PinnedJob


class JobsByStep(NamedTuple):
    """1 where a batch or a maintenance starts, and the batches' limits."""

    batches: xr.DataArray
    maintenance: xr.DataArray
    least: xr.DataArray
    most: xr.DataArray


def by_step(model: PlanModel, jobs: Iterable[PinnedJob]) -> JobsByStep:
    plant = model.plant
    starts, least, most = np.zeros((3, len(model._description.kinds), len(plant.steps)))
    for job in jobs:
        starts[job.kind, job.start] = 1
        least[job.kind, job.start] = job.least
        most[job.kind, job.start] = job.most
    count = len(plant.operations)
    by_operation = [plant.operations, plant.steps]
    return JobsByStep(
        batches=xr.DataArray(starts[:count], by_operation),
        maintenance=xr.DataArray(starts[count:], [plant.units, plant.steps]),
        least=xr.DataArray(least[:count], by_operation),
        most=xr.DataArray(most[:count], by_operation),
    )


def add_pins(model: PlanModel) -> None:
    """Pinned work is in the plan, and nothing runs over into a pin of the first planned period."""
    plant = model.plant
    description = model._description
    pinned = by_step(model, description.pins)
    sized = (pinned.batches > 0) & (pinned.least == pinned.most)
    model.add_constraints(terms(model.batch_start) >= pinned.batches, "fixed_batch", where=pinned.batches > 0)
    model.add_constraints(terms(model.batch_size) == pinned.least, "fixed_size", where=sized)
    booked = terms(model.maintenance_start) >= pinned.maintenance
    model.add_constraints(booked, "fixed_maintenance", where=pinned.maintenance > 0)

    batches_by = plant.by_operation(description.free_by[description.wear.unit_of])
    too_late = plant.busy_steps + plant.step > batches_by
    model.add_constraints(terms(model.batch_start) <= 0, "batch_ends_before_fixed", where=too_late)
    too_late = plant.maintenance_steps + plant.step > plant.by_unit(description.free_by)
    model.add_constraints(terms(model.maintenance_start) <= 0, "maintenance_ends_before_fixed", where=too_late)


def add_frozen_jobs(model: PlanModel) -> None:
    """Until the freeze, just the frozen jobs start."""
    jobs, until = model._description.frozen
    frozen = by_step(model, jobs)
    early = model.plant.step < until
    model.add_constraints(terms(model.batch_start) == frozen.batches, "held_batch", early)
    model.add_constraints(terms(model.maintenance_start) == frozen.maintenance, "held_maintenance", early)
    model.add_constraints(terms(model.batch_size) >= frozen.least, "held_size_min", frozen.batches > 0)
    model.add_constraints(terms(model.batch_size) <= frozen.most, "held_size_max", frozen.batches > 0)
