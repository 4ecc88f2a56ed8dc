"""Wear with every batch charged its worst case. This is exact for a set that holds that corner, such as the box."""

from __future__ import annotations

import xarray as xr

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.plan_model import PlanModel


def add_worst_case_wear(model: PlanModel) -> None:
    health = model.plant._health
    final = follow_wear(model, "wear", health.per_batch, health.initial, model.plant.wears)
    model.add_cost("final_wear", final * health.price)


def follow_wear(
    model: PlanModel, name: str, per_batch: xr.DataArray, initial: xr.DataArray, where: xr.DataArray
) -> Sum:
    """Wear grows with each batch, falls with maintenance, and stays within the threshold. Returns its last value.

    It is bounded from below only, since nothing gains from more. `initial` and `where` are by unit and perhaps more.
    """
    plant, health, dims = model.plant, model.plant._health, [initial.get_index(dim) for dim in initial.dims]

    def add_chain(name: str, dim: str, before: Sum, batches: Expression, maintenance: Sum) -> Sum:
        times = maintenance.indexes[dim]
        wear = terms(model.add_variables(name, [*dims, times], upper=health.limit * where))
        grown = wear.previous(dim) + before * first_of(times) + model._per_unit(terms(batches) * per_batch)
        model.add_constraints(wear >= grown - maintenance * (health.limit - health.reset), f"{name}_growth", where)
        model.add_constraints(wear >= maintenance * health.reset, f"{name}_reset", where & (health.reset > 0))
        return wear.last(dim)

    final = add_chain(name, "step", terms(model._one) * initial, model.batch_start, terms(model.maintenance_start))
    if len(plant.planned_periods):
        final = add_chain(f"end_{name}", "period", final, model.batch_count, terms(model.planned_maintenance))
    return final
