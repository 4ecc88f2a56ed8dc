"""Closed time: downtime and calendars, whichever components give them."""

from __future__ import annotations

import numpy as np
import xarray as xr

from wearplan.model.algebra import along, first_of, terms
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import Plant


def add_closed_time(model: PlanModel) -> None:
    plant, closures = model.plant, model.spec._closures
    for governs in sorted({governs for _, governs in closures.by_kind}):
        closed = np.array([closures.mask(unit, governs) for unit in plant.units])
        if governs == "batches":
            _keep_out(model, closed)
        else:
            _start_when_open(model, closed, governs)


def open_starts(plant: Plant, unit: str, busy_steps: int) -> np.ndarray:
    """Over the whole horizon, the steps at which the unit can start a batch that keeps it busy for so long."""
    closures = plant.spec._closures
    free = np.arange(closures.length) >= plant.free_from.values[plant.units.get_loc(unit)]
    return free & closures.open_starts(unit, busy_steps)


def _keep_out(model: PlanModel, closed: np.ndarray) -> None:
    """No batch or cleaning overlaps closed time. Maintenance may use it."""
    plant, steps = model.plant, len(model.plant.steps)
    before, units = np.pad(closed.cumsum(axis=1), ((0, 0), (1, 0))), np.arange(len(plant.units))[:, None]
    own, step = plant.units.get_indexer(plant.unit_of.values)[:, None], plant.step.values
    clash = before[own, step + plant.busy_steps.values[:, None]] > before[own, step]
    model.add_constraints(
        terms(model.batch_start) <= 0, "downtime", xr.DataArray(clash, [plant.operations, plant.steps])
    )
    if len(plant.planned_periods):
        # Work that runs over has its time counted already, so the closed time that it covers costs nothing more.
        ends = plant.planned_periods.values * plant.period_steps
        begins = np.minimum(np.maximum(ends - plant.period_steps, plant.free_from.values[:, None]), ends)
        covered = (
            before[units, np.maximum(step + plant.maintenance_steps.values[:, None], steps)] - before[units, steps]
        )
        shared = (terms(model.maintenance_start) * xr.DataArray(covered, [plant.units, plant.steps])).sum("step")
        lost = xr.DataArray(before[units, ends] - before[units, begins], [plant.units, plant.planned_periods])
        used = model._planned_steps() - shared * first_of(plant.planned_periods)
        model.add_constraints(used <= ends - begins - lost, "downtime_capacity", where=lost > 0)


def _start_when_open(model: PlanModel, closed: np.ndarray, governs: str) -> None:
    """A planned period has no more starts than open steps."""
    plant, steps = model.plant, model.plant.period_steps
    now = xr.DataArray(closed[:, : len(plant.steps)], [plant.units, plant.steps])
    later = closed[:, len(plant.steps) : steps * len(plant.periods)].reshape(len(plant.units), -1, steps)
    room = xr.DataArray((~later).sum(axis=2), [plant.units, plant.planned_periods])
    if governs == "starts":
        scheduled, planned = terms(model.batch_start), model._per_unit(model.batch_count)
        now = xr.DataArray(
            now.sel(unit=along(plant.operations, plant.unit_of.values, object)).values, [plant.operations, plant.steps]
        )
    else:
        scheduled, planned = terms(model.maintenance_start), terms(model.planned_maintenance)
    model.add_constraints(scheduled <= 0, f"closed_to_{governs}", where=now)
    model.add_constraints(planned <= room, f"planned_{governs}_when_open", where=room < steps)
