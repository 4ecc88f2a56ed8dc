"""What scheduled jobs share besides their units."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, along, terms
from wearplan.model.core import CoreModel
from wearplan.model.health.upkeep import add_crew_limit
from wearplan.model.timed.lengths import Length, lengths_of
from wearplan.model.timed.setups import changes_of
from wearplan.plant.jobs import Hold, JobKind
from wearplan.plant.tariffs import Tariffs


def add_resources(model: CoreModel) -> None:
    """Batches and setups hold no more of a resource than the running ones leave."""
    arrays = model.arrays
    plant = model.plant
    resources = pd.RangeIndex(len(plant.declared.resources), name="resource")
    moments = pd.RangeIndex(plant.last_shared, name="moment")
    in_use = Entries(model.linopy, resources, moments)

    def add(kind: JobKind, hold: Hold, work: int, labels: np.ndarray, amount: float) -> None:
        steps = kind.after(arrays.steps.values, np.arange(1, 1 + min(hold.steps, work))[:, None]) - 1
        in_use.add(hold.resource, steps, labels, amount)

    for length in _every_length(model):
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


def add_tariffs(model: CoreModel) -> None:
    """By the step at which a batch or a setup begins. An outline knows only the least that each batch could pay."""
    arrays = model.arrays
    tariffs = Tariffs(model.plant)
    paid = terms(model.add_variables("resource_cost", [arrays.steps], lower=-np.inf))
    model.add_cost("resources", paid)
    if not model.by_step:
        per_batch, per_size = map(
            arrays.by_operation, zip(*map(tariffs.least, model.plant.operation_kinds), strict=True)
        )
        least = terms(model.batch_start) * per_batch + terms(model.batch_size) * per_size
        return model.add_constraints(paid == least.sum("operation"), "tariff")
    steps = arrays.steps.values
    bills = Entries(model.linopy, pd.RangeIndex(len(tariffs.prices), name="tariff"), arrays.steps)
    for length in _every_length(model):
        for charge in (charge for charge in length.kind.charges if not charge.in_setup):
            price = tariffs.price(length.kind, charge, steps, length.work)
            bills.add(charge.tariff, steps, length.starts, charge.amount * price)
            bills.add(charge.tariff, steps, length.sizes, charge.per_size * price)
    for change, labels in changes_of(model):
        kind = model.plant.kinds[change.number]
        for charge in (charge for charge in kind.charges if charge.in_setup):
            bills.add(charge.tariff, steps, labels, charge.amount * tariffs.price(kind, charge, steps, change.steps))
    model.add_constraints(paid == bills.sum().sum("tariff"), "tariff")


def _every_length(model: CoreModel) -> list[Length]:
    """Of every operation, timed or not."""
    starts = model.batch_start.labels.values
    sizes = model.batch_size.labels.values
    kinds = ((number, kind) for number, kind in enumerate(model.plant.operation_kinds) if not kind.is_timed)
    plain = [Length(number, kind, kind.work_steps, starts[number], sizes[number]) for number, kind in kinds]
    return [*plain, *lengths_of(model)]


def add_crews(model: CoreModel) -> None:
    """At most so many units are under maintenance at once."""
    if (crews := model.plant.crews) is not None:
        add_crew_limit(model, model.health, model.use, _left(model, crews))


def _left(model: CoreModel, resource: int) -> xr.DataArray:
    return along(model.arrays.steps, map(model.plant.resources[resource].left, model.arrays.steps))
