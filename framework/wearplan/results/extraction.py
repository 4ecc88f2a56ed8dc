"""Between the solver's values and the rows of a plan, in both directions."""

from __future__ import annotations

from collections.abc import Iterable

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
    """The decisions in `values`, in the units that the user wrote, not yet replayed."""
    plant, spec, time = matrices.plant, matrices.plant.spec, matrices.plant.spec.time

    def read(name: str) -> np.ndarray:
        return np.maximum(values[matrices.columns_of(name)].round(9), 0) + 0.0

    def amounts(name: str) -> np.ndarray:
        return read(name) * spec._scales.amount

    def named(index: int) -> dict[str, str]:
        return dict(zip(("unit", "task", "mode"), spec.operations[index].key, strict=True))

    size, amount, shortage = map(amounts, ("batch_size", "batch_amount", "shortage"))
    count = read("batch_count").round()
    lasts, upkeep = plant.batch_steps.values, plant.maintenance_steps.values
    orders, moments = matrices.model._orders, [*plant.steps, *(plant.periods * plant.period_steps)]
    shipped = np.hstack([amounts(name) for name in SHIPMENTS]) if orders else np.zeros((0, 0))
    return Plan(
        shipments=[
            Shipment(order=orders[o].number, time=time.at(moments[t]), amount=shipped[o, t])
            for t, o in np.argwhere(shipped.T > 0)
        ],
        objective=matrices.milp.objective(values) * spec._scales.cost,
        batches=[
            Batch(**named(o), start=time.at(t), end=time.at(t + lasts[o]), size=size[o, t])
            for t, o in np.argwhere(read("batch_start").T > 0.5)
        ],
        maintenance=[
            Maintenance(unit=plant.units[u], start=time.at(t), end=time.at(t + upkeep[u]))
            for t, u in np.argwhere(read("maintenance_start").T > 0.5)
        ],
        planned_batches=[
            PlannedBatch(**named(o), period=p + time.scheduled + 1, count=int(count[o, p]), amount=amount[o, p])
            for p, o in np.argwhere(count.T > 0).tolist()
        ],
        planned_maintenance=[
            PlannedMaintenance(unit=plant.units[u], period=p + time.scheduled + 1)
            for p, u in np.argwhere(read("planned_maintenance").T > 0.5).tolist()
        ],
        shortages=[
            Excess(state=plant.states[s], period=p + 1, amount=shortage[s, p])
            for p, s in np.argwhere(read("shortage").T > TRACE).tolist()
        ],
    )


def plugin_costs(matrices: Matrices, values: np.ndarray) -> dict[str, dict[int, float]]:
    """Each cost that a plugin named, by period, as the model has it."""
    costs = {}
    for name in (name for name in matrices.model._costs if name not in (*COSTS, *matrices.model._steering)):
        labels, coefficients = cost_terms(matrices.model, name)
        columns = matrices.column_of[labels]
        by_period = np.bincount(np.maximum(matrices.columns.period[columns], 1), coefficients * values[columns], 2)
        costs[name] = dict(enumerate((by_period * matrices.plant.spec._scales.cost).tolist()))
    return costs


def values_of(matrices: Matrices, plan: Plan, shift: int = 0) -> np.ndarray:
    """An earlier plan's whole-number decisions, `shift` periods on, without those that this plant does not have.

    NaN marks every column that the earlier plan says nothing about.
    """
    plant, time = matrices.plant, matrices.plant.spec.time
    values = np.full(len(matrices.milp.cost), np.nan)
    operations = {operation.key: index for index, operation in enumerate(plant.spec.operations)}
    units = {unit: index for index, unit in enumerate(plant.units)}
    before = (plan.spec or {}).get("time", {})
    scheduled, periods = before.get("scheduled", time.scheduled) - shift, before.get("periods", time.periods) - shift
    known = np.arange(1, time.periods + 1)
    steps = np.repeat(known[: time.scheduled] <= scheduled, plant.period_steps)
    planned = known[time.scheduled :] <= periods

    def put(name: str, where: np.ndarray, entries: Iterable[tuple[int | None, int, float]]) -> None:
        columns = matrices.columns_of(name)
        values[columns[:, where]] = 0
        for row, position, value in entries:
            if row is not None and 0 <= position < len(where) and where[position]:
                values[columns[row, position]] += value

    def step_of(job: Batch | Maintenance) -> int:
        return round(job.start / time.step) - shift * plant.period_steps

    def place(period: int) -> int:
        return period - shift - time.scheduled - 1

    batches = [(operations.get((row.unit, row.task, row.mode)), step_of(row), 1) for row in plan.batches]
    repairs = [(units.get(row.unit), step_of(row), 1) for row in plan.maintenance]
    counts = [(operations.get((r.unit, r.task, r.mode)), place(r.period), r.count) for r in plan.planned_batches]
    upkeep = [(units.get(row.unit), place(row.period), 1) for row in plan.planned_maintenance]
    for scheduled_name, planned_name, jobs, later in (
        ("batch_start", "batch_count", batches, counts),
        ("maintenance_start", "planned_maintenance", repairs, upkeep),
    ):
        put(scheduled_name, steps, jobs)
        counted = [(row, step // plant.period_steps - time.scheduled, 1) for row, step, _ in jobs]
        put(planned_name, planned, [*counted, *later])
    return values
