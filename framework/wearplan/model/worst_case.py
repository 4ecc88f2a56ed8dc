"""Wear with every batch charged its worst case. This is exact for a set that holds that corner, such as the box."""

from __future__ import annotations

from typing import Any

from wearplan.model.algebra import Expression, first_of, last_of, previous, total
from wearplan.model.plan_model import PlanModel


def add_worst_case_wear(model: PlanModel) -> None:
    """Wear grows with each batch, falls with maintenance, and stays within the threshold.

    It is bounded from below only: nothing gains from more wear, and the last value is priced.
    """
    plant, planned = model.plant, model.plant.planned_periods

    def add_chain(name: str, batches: Expression, maintenance: Expression, known: Any, *carried: Any) -> Expression:
        times = batches.indexes[batches.dims[-1]]
        wear = model.add_variables(name, [plant.units, times], upper=plant.wear_limit)
        added = model.per_unit(total((plant.worst_case_wear, batches)))
        shortfall = total(previous(wear, times.name), *carried, added, (-plant.headroom, maintenance), (-1, wear))
        model.add_constraints(shortfall <= -known, f"{name}_growth", where=plant.wears)
        if plant.reset.any():
            model.add_constraints(wear >= maintenance * plant.reset, f"{name}_reset", where=plant.reset > 0)
        return total((last_of(times), wear), over=times.name)

    final = add_chain("wear", model.batch_start, model.maintenance_start, plant.initial_wear * first_of(plant.steps))
    if len(planned):
        final = add_chain("end_wear", model.batch_count, model.planned_maintenance, 0, (first_of(planned), final))
    model.add_cost("final_wear", total((plant.maintenance_cost / plant.threshold, final)))
