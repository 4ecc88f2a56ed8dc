"""The costs that every plant has. Overflow and final wear are priced where they are defined."""

from __future__ import annotations

from wearplan.model.algebra import along, terms
from wearplan.model.core import CoreModel


def add_work_costs(model: CoreModel) -> None:
    arrays = model.arrays
    operations = model.spec.operations
    fixed = arrays.by_operation(operation.fixed_cost for operation in operations)
    variable = arrays.by_operation(operation.variable_cost for operation in operations)
    for decision, price in zip(
        (model.batch_start, model.batch_count, model.batch_size, model.batch_amount),
        (fixed, fixed, variable, variable),
        strict=True,
    ):
        model.add_cost("batches", terms(decision) * price)


def add_stock_costs(model: CoreModel) -> None:
    index = model.arrays.states
    states = model.spec.stocked.values()
    storage = along(index, (s.storage_cost for s in states))
    price = along(index, (s.price for s in states))
    model.add_cost("storage", terms(model.end_stock) * storage)
    model.add_cost("final_stock", terms(model.end_stock).last("period") * -price)
    model.add_cost("shortage", terms(model.shortage) * along(index, map(model.spec.shortage_cost, index)))
