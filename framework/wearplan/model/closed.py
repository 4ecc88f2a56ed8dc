"""Closed time: downtime and calendars, whichever components give them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wearplan.model.algebra import first_of, terms
from wearplan.model.arrays import PlantArrays
from wearplan.model.core import CoreModel
from wearplan.spec.schema import context_of


def add_closed_steps(model: CoreModel) -> None:
    """No batch or cleaning overlaps closed time, and no job starts outside a calendar that governs its starts."""
    arrays = model.arrays
    unit_of = model.plant.wear.unit_of
    by_operation = [arrays.operations, arrays.steps]
    step = arrays.step.values
    if (closed := _closed(model, "batches")) is not None:
        before = _closed_before(
            np.array([closed[list(kind.taken)].any(axis=0) for kind in model.plant.operation_kinds])
        )
        own = arrays.operations.values[:, None]
        busy_steps = (arrays.busy_steps * ~arrays.is_timed).values  # a timed batch has no variable where it cannot run
        clash = before[own, step + busy_steps[:, None]] > before[own, step]
        model.add_constraints(terms(model.batch_start) <= 0, "downtime", xr.DataArray(clash, by_operation))
    if (closed := _closed(model, "starts")) is not None:
        where = xr.DataArray(closed[:, step][unit_of], by_operation)
        model.add_constraints(terms(model.batch_start) <= 0, "closed_to_starts", where)
    if (closed := _closed(model, "maintenance")) is not None:
        where = xr.DataArray(closed[:, step], [arrays.units, arrays.steps])
        model.add_constraints(terms(model.maintenance_start) <= 0, "closed_to_maintenance", where)


def add_closed_periods(model: CoreModel) -> None:
    """A planned period's batches fit beside its closed time, and it has no more starts than open steps."""
    arrays = model.arrays
    if (closed := _closed(model, "batches")) is not None:
        _add_downtime_capacity(model, _closed_before(closed))
    starts_within = arrays.by_operation(
        not (kind.periods_before or kind.pauses) for kind in model.plant.operation_kinds
    )
    for governs, planned in (
        ("maintenance", terms(model.planned_maintenance)),
        ("starts", model.per_unit(terms(model.batch_count) * starts_within)),
    ):
        if (closed := _closed(model, governs)) is not None:
            later = closed[:, arrays.scheduled_steps : arrays.period_steps * len(arrays.periods)]
            open_steps = (~later).reshape(len(arrays.units), -1, arrays.period_steps).sum(axis=2)
            room = model.by_unit_and_period(open_steps + (model.plant.planned_time.pinned_steps != 0))
            model.add_constraints(planned <= room, f"planned_{governs}_when_open", where=room < arrays.period_steps)


def open_starts(arrays: PlantArrays, unit: str, busy_steps: int) -> np.ndarray:
    """Over the whole horizon, the steps at which the unit can start a batch that keeps it busy for so long."""
    closures = context_of(arrays.spec).closures
    free = np.arange(closures.length) >= arrays.free_from.values[arrays.units.get_loc(unit)]
    return free & closures.open_starts(unit, busy_steps)


def _closed(model: CoreModel, governs: str) -> np.ndarray | None:
    """By unit and step, or None if nothing of the kind is ever closed."""
    closures = context_of(model.spec).closures
    if all(kind != governs for _, kind in closures.by_kind):
        return None
    return np.array([closures.mask(unit, governs) for unit in model.arrays.units])


def _closed_before(closed: np.ndarray) -> np.ndarray:
    return np.pad(closed.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))


def _add_downtime_capacity(model: CoreModel, before: np.ndarray) -> None:
    """Work that runs over has its time counted already, so the closed time that it covers costs nothing more."""
    arrays = model.arrays
    units = np.arange(len(arrays.units))[:, None]
    ends = arrays.planned_periods.values * arrays.period_steps
    begins = np.minimum(np.maximum(ends - arrays.period_steps, arrays.free_from.values[:, None]), ends)
    maintained_until = np.maximum(arrays.step.values + arrays.maintenance_steps.values[:, None], arrays.scheduled_steps)
    covered = before[units, maintained_until] - before[units, arrays.scheduled_steps]
    shared = (terms(model.maintenance_start) * xr.DataArray(covered, [arrays.units, arrays.steps])).sum("step")
    lost = xr.DataArray(before[units, ends] - before[units, begins], [arrays.units, arrays.planned_periods])
    used = model.planned_steps() - shared * first_of(arrays.planned_periods)
    if model.time_lent is not None:
        used += model.time_lent
    room = (ends - begins - lost + model.plant.planned_time.pinned_open_steps).clip(min=0)
    model.add_constraints(used <= room, "downtime_capacity", where=lost > 0)
