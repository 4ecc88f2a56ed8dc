"""Between the solver's values and the rows of a plan, in both directions."""

from __future__ import annotations

import numpy as np

from wearplan.model.building import cost_terms
from wearplan.model.orders import SHIPMENTS
from wearplan.results.plan import (
    COSTS,
    TRACE,
    Batch,
    Excess,
    Maintenance,
    Plan,
    PlannedBatch,
    PlannedMaintenance,
    Shipment,
)
from wearplan.solvers.matrices import Matrices


def rows_of(matrices: Matrices, values: np.ndarray) -> Plan:
    """The decisions in `values`, not yet replayed."""
    plant, spec, time = matrices.plant, matrices.plant.spec, matrices.plant.spec.time

    def read(name: str) -> np.ndarray:
        return np.maximum(values[matrices.columns_of(name)].round(9), 0) + 0.0

    def named(index: int) -> dict[str, str]:
        return dict(zip(("unit", "task", "mode"), spec.operations[index].key, strict=True))

    size, count, amount, shortage = (
        read("batch_size"),
        read("batch_count").round(),
        read("batch_amount"),
        read("shortage"),
    )
    lasts, upkeep = plant.batch_steps.values, plant.maintenance_steps.values
    orders, moments = matrices.model._orders, [*plant.steps, *(plant.periods * len(plant.steps))]
    shipped = np.hstack([read(name) for name in SHIPMENTS]) if orders else np.zeros((0, 0))
    return Plan(
        shipments=[
            Shipment(order=orders[o].number, time=time.at(moments[t]), amount=shipped[o, t])
            for t, o in np.argwhere(shipped.T > 0)
        ],
        objective=matrices.milp.objective(values),
        batches=[
            Batch(**named(o), start=time.at(t), end=time.at(t + lasts[o]), size=size[o, t])
            for t, o in np.argwhere(read("batch_start").T > 0.5)
        ],
        maintenance=[
            Maintenance(unit=plant.units[u], start=time.at(t), end=time.at(t + upkeep[u]))
            for t, u in np.argwhere(read("maintenance_start").T > 0.5)
        ],
        planned_batches=[
            PlannedBatch(**named(o), period=p + 2, count=int(count[o, p]), amount=amount[o, p])
            for p, o in np.argwhere(count.T > 0).tolist()
        ],
        planned_maintenance=[
            PlannedMaintenance(unit=plant.units[u], period=p + 2)
            for p, u in np.argwhere(read("planned_maintenance").T > 0.5).tolist()
        ],
        shortages=[
            Excess(state=plant.states[s], period=p + 1, amount=shortage[s, p])
            for p, s in np.argwhere(shortage.T > TRACE).tolist()
        ],
    )


def plugin_costs(matrices: Matrices, values: np.ndarray) -> dict[str, dict[int, float]]:
    """Each cost that a plugin named, by period, as the model has it."""
    costs = {}
    for name in (name for name in matrices.model._costs if name not in COSTS):
        labels, coefficients = cost_terms(matrices.model, name)
        columns = matrices.column_of[labels]
        by_period = np.bincount(np.maximum(matrices.columns.period[columns], 1), coefficients * values[columns], 2)
        costs[name] = dict(enumerate(by_period.tolist()))
    return costs


def values_of(matrices: Matrices, plan: Plan, shift: int = 0) -> np.ndarray:
    """An earlier plan's whole-number decisions, `shift` periods on, without those that this plant does not have.

    NaN marks every column that the earlier plan says nothing about.
    """
    plant, time = matrices.plant, matrices.plant.spec.time
    values = np.full(len(matrices.milp.cost), np.nan)
    operations = {operation.key: index for index, operation in enumerate(plant.spec.operations)}
    units = {unit: index for index, unit in enumerate(plant.units)}
    known = (plan.spec or {}).get("time", {}).get("periods", time.periods) - shift - 1

    def put(name: str, width: int, entries: list[tuple[int | None, int, float]]) -> None:
        columns = matrices.columns_of(name)[:, : max(0, width)]
        values[columns] = 0
        for row, position, value in entries:
            if row is not None and 0 <= position < columns.shape[1]:
                values[columns[row, position]] = value

    if not shift:
        starts = [(operations.get((r.unit, r.task, r.mode)), round(r.start / time.step), 1.0) for r in plan.batches]
        put("batch_start", len(plant.steps), starts)
        put(
            "maintenance_start",
            len(plant.steps),
            [(units.get(r.unit), round(r.start / time.step), 1) for r in plan.maintenance],
        )
    put(
        "batch_count",
        known,
        [(operations.get((r.unit, r.task, r.mode)), r.period - shift - 2, r.count) for r in plan.planned_batches],
    )
    put("planned_maintenance", known, [(units.get(r.unit), r.period - shift - 2, 1) for r in plan.planned_maintenance])
    return values
