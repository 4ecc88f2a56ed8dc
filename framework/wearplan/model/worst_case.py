"""Wear with every batch charged its worst case. This is exact for a set that holds that corner, such as the box."""

from __future__ import annotations

from wearplan.model.algebra import Expression, Sum, first_of, terms
from wearplan.model.plan_model import PlanModel


def add_worst_case_wear(model: PlanModel) -> None:
    """Wear grows with each batch, falls with maintenance, and stays within the threshold.

    It is bounded from below only: nothing gains from more wear, and the last value is priced.
    """
    plant, planned = model.plant, model.plant.planned_periods

    def add_chain(name: str, dim: str, before: Sum, batches: Expression, maintenance: Sum) -> Sum:
        times = maintenance.indexes[dim]
        wear = terms(model.add_variables(name, [plant.units, times], upper=plant.wear_limit))
        grown = wear.previous(dim) + before * first_of(times) + model._per_unit(terms(batches) * plant.worst_case_wear)
        model.add_constraints(wear >= grown - maintenance * plant.headroom, f"{name}_growth", where=plant.wears)
        model.add_constraints(wear >= maintenance * plant.reset, f"{name}_reset", where=plant.reset > 0)
        return wear.last(dim)

    initial = terms(model._one) * plant.initial_wear
    final = add_chain("wear", "step", initial, model.batch_start, terms(model.maintenance_start))
    if len(planned):
        final = add_chain("end_wear", "period", final, model.batch_count, terms(model.planned_maintenance))
    model.add_cost("final_wear", final * (plant.maintenance_cost / plant.threshold))
