"""Closed time: downtime and calendars, whichever components give them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wearplan.model.algebra import first_of, terms
from wearplan.model.arrays import PlantArrays
from wearplan.model.plan_model import PlanModel


def add_closed_steps(model: PlanModel) -> None:
    """No batch or cleaning overlaps closed time, and no job starts outside a calendar that governs its starts."""
    plant = model.plant
    unit_of = model._description.wear.unit_of
    by_operation = [plant.operations, plant.steps]
    step = plant.step.values
    if (closed := _closed(model, "batches")) is not None:
        before = _closed_before(closed)
        own = unit_of[:, None]
        clash = before[own, step + plant.busy_steps.values[:, None]] > before[own, step]
        model.add_constraints(terms(model.batch_start) <= 0, "downtime", xr.DataArray(clash, by_operation))
    if (closed := _closed(model, "starts")) is not None:
        where = xr.DataArray(closed[:, step][unit_of], by_operation)
        model.add_constraints(terms(model.batch_start) <= 0, "closed_to_starts", where)
    if (closed := _closed(model, "maintenance")) is not None:
        where = xr.DataArray(closed[:, step], [plant.units, plant.steps])
        model.add_constraints(terms(model.maintenance_start) <= 0, "closed_to_maintenance", where)


def add_closed_periods(model: PlanModel) -> None:
    """A planned period's batches fit beside its closed time, and it has no more starts than open steps."""
    plant = model.plant
    if (closed := _closed(model, "batches")) is not None:
        _add_downtime_capacity(model, _closed_before(closed))
    for governs, planned in (
        ("maintenance", terms(model.planned_maintenance)),
        ("starts", model._per_unit(model.batch_count)),
    ):
        if (closed := _closed(model, governs)) is not None:
            later = closed[:, plant.scheduled_steps : plant.period_steps * len(plant.periods)]
            open_steps = (~later).reshape(len(plant.units), -1, plant.period_steps).sum(axis=2)
            room = xr.DataArray(open_steps, [plant.units, plant.planned_periods])
            model.add_constraints(planned <= room, f"planned_{governs}_when_open", where=room < plant.period_steps)


def open_starts(plant: PlantArrays, unit: str, busy_steps: int) -> np.ndarray:
    """Over the whole horizon, the steps at which the unit can start a batch that keeps it busy for so long."""
    closures = plant.spec._closures
    free = np.arange(closures.length) >= plant.free_from.values[plant.units.get_loc(unit)]
    return free & closures.open_starts(unit, busy_steps)


def _closed(model: PlanModel, governs: str) -> np.ndarray | None:
    """By unit and step, or None if nothing of the kind is ever closed."""
    closures = model.spec._closures
    if all(kind != governs for _, kind in closures.by_kind):
        return None
    return np.array([closures.mask(unit, governs) for unit in model.plant.units])


def _closed_before(closed: np.ndarray) -> np.ndarray:
    return np.pad(closed.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))


def _add_downtime_capacity(model: PlanModel, before: np.ndarray) -> None:
    """Work that runs over has its time counted already, so the closed time that it covers costs nothing more."""
    plant = model.plant
    units = np.arange(len(plant.units))[:, None]
    ends = plant.planned_periods.values * plant.period_steps
    begins = np.minimum(np.maximum(ends - plant.period_steps, plant.free_from.values[:, None]), ends)
    maintained_until = np.maximum(plant.step.values + plant.maintenance_steps.values[:, None], plant.scheduled_steps)
    covered = before[units, maintained_until] - before[units, plant.scheduled_steps]
    shared = (terms(model.maintenance_start) * xr.DataArray(covered, [plant.units, plant.steps])).sum("step")
    lost = xr.DataArray(before[units, ends] - before[units, begins], [plant.units, plant.planned_periods])
    used = model._planned_steps() - shared * first_of(plant.planned_periods)
    model.add_constraints(used <= ends - begins - lost, "downtime_capacity", where=lost > 0)
