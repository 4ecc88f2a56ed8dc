"""The costs that every plant has. Overflow and final wear are priced where they are defined."""

from __future__ import annotations

from wearplan.model.algebra import last_of, total
from wearplan.model.plan_model import PlanModel
from wearplan.model.plant import along


def add_work_costs(model: PlanModel) -> None:
    plant, operations = model.plant, model.spec.operations
    fixed = plant.by_operation(operation.fixed_cost for operation in operations)
    variable = plant.by_operation(operation.variable_cost for operation in operations)
    for maintenance in (model.maintenance_start, model.planned_maintenance):
        model.add_cost("maintenance", total((plant.maintenance_cost, maintenance)))
    for decision, price in zip(
        (model.batch_start, model.batch_count, model.batch_size, model.batch_amount),
        (fixed, fixed, variable, variable),
        strict=True,
    ):
        if price.any():
            model.add_cost("batches", total((price, decision)))


def add_stock_costs(model: PlanModel) -> None:
    index, states = model.plant.states, model.spec.stocked.values()
    storage, price = along(index, (s.storage_cost for s in states)), along(index, (s.price for s in states))
    model.add_cost("storage", total((storage, model.end_stock)))
    model.add_cost("final_stock", total((-price * last_of(model.plant.periods), model.end_stock)))
    model.add_cost("shortage", total((model.spec.penalties.shortage, model.shortage)))
