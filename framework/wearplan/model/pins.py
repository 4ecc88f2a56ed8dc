"""Work that is already decided: pinned by the spec, or frozen from an earlier plan."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import xarray as xr

from wearplan.model.algebra import Expression, Sum, terms
from wearplan.model.core import CoreModel
from wearplan.plant.jobs import PinnedJob


class JobsByStep(NamedTuple):
    """1 where a batch or a maintenance starts, and the batches' limits. A batch counts for its operation's band 0."""

    batches: xr.DataArray
    maintenance: xr.DataArray
    least: xr.DataArray
    most: xr.DataArray


def in_any_band(model: CoreModel, by_operation: Expression) -> Sum:
    """Each operation as the spec states it has the sum of all its bands, and the other bands have nothing."""
    operations = model.arrays.operations
    stated = [model.plant.operations[*operation.key, 0] for operation in model.spec.operations]
    return terms(by_operation).combine("operation", operations, stated, operations)


def by_step(model: CoreModel, jobs: Iterable[PinnedJob]) -> JobsByStep:
    arrays = model.arrays
    starts, least, most = np.zeros((3, len(model.plant.kinds), len(arrays.steps)))
    for job in jobs:
        starts[job.kind, job.start] = 1
        least[job.kind, job.start] = job.least
        most[job.kind, job.start] = job.most
    count = len(arrays.operations)
    by_operation = [arrays.operations, arrays.steps]
    return JobsByStep(
        batches=xr.DataArray(starts[:count], by_operation),
        maintenance=xr.DataArray(starts[count:], [arrays.units, arrays.steps]),
        least=xr.DataArray(least[:count], by_operation),
        most=xr.DataArray(most[:count], by_operation),
    )


def add_pins(model: CoreModel) -> None:
    """Pinned work is in the plan, and nothing runs over into a pin of the planned periods."""
    arrays = model.arrays
    plant = model.plant
    pinned = by_step(model, plant.pins)
    sized = (pinned.batches > 0) & (pinned.least == pinned.most)
    model.add_constraints(
        in_any_band(model, model.batch_start) >= pinned.batches, "fixed_batch", where=pinned.batches > 0
    )
    model.add_constraints(in_any_band(model, model.batch_size) == pinned.least, "fixed_size", where=sized)
    booked = terms(model.maintenance_start) >= pinned.maintenance
    model.add_constraints(booked, "fixed_maintenance", where=pinned.maintenance > 0)

    batches_by = arrays.by_operation(map(plant.done_by, plant.operation_kinds))
    too_late = arrays.least_busy_steps + arrays.step > batches_by
    model.add_constraints(terms(model.batch_start) <= 0, "batch_ends_before_fixed", where=too_late)
    too_late = arrays.maintenance_steps + arrays.step > arrays.by_unit(
        map(plant.done_by, plant.kinds[len(plant.operations) :])
    )
    model.add_constraints(terms(model.maintenance_start) <= 0, "maintenance_ends_before_fixed", where=too_late)


def add_frozen_jobs(model: CoreModel) -> None:
    """Until the freeze, just the frozen jobs start."""
    jobs, until, _ = model.plant.frozen
    frozen = by_step(model, jobs)
    early = model.arrays.step < until
    start = in_any_band(model, model.batch_start)
    size = in_any_band(model, model.batch_size)
    is_stated = model.arrays.by_operation((not operation.band for operation in model.spec.operations), bool)
    model.add_constraints(start == frozen.batches, "held_batch", (early & is_stated) | (frozen.batches > 0))
    model.add_constraints(terms(model.maintenance_start) == frozen.maintenance, "held_maintenance", early)
    model.add_constraints(size >= frozen.least, "held_size_min", frozen.batches > 0)
    model.add_constraints(size <= frozen.most, "held_size_max", frozen.batches > 0)
