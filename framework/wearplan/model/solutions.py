"""Between a model's columns and a plan in jobs, in both directions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from wearplan.model.building import cost_terms
from wearplan.model.extended import Extended
from wearplan.model.matrices import Matrices
from wearplan.model.own_rows import own_rows
from wearplan.model.timed.reading import with_times
from wearplan.plant.jobs import Job
from wearplan.plant.plant import Plant
from wearplan.plant.solution import Shipment, Sketch, Solution
from wearplan.plant.tariffs import Tariffs
from wearplan.plugins.values import COSTS


def solution_of(model: Extended, values: np.ndarray, jobs: list[Job]) -> Solution:
    """`values` are for every column, and `jobs` are those that they schedule."""
    matrices = model.matrices
    clean = np.maximum(values.round(9), 0) + 0.0
    has_orders = bool(matrices.plant.orders)
    jobs = sorted(jobs)
    shipments = sorted(_shipments(model, clean)) if has_orders else []
    named_costs = _named_costs(matrices, values)
    if not matrices.by_step:
        _add_scheduled_costs(named_costs, matrices.plant, jobs, shipments)
    return Solution(
        cost=model.milp.objective(values),
        jobs=jobs,
        counts=clean[matrices.counts].round(),
        amounts=clean[matrices.columns_of("batch_amount")],
        works=np.where(
            matrices.works < 0, _full_works(matrices, clean[matrices.counts]), clean[matrices.works]
        ).round(),
        shortages=clean[matrices.columns_of("shortage")],
        shipments=shipments,
        unshipped=clean[matrices.columns_of("unshipped")].sum(axis=1) if has_orders else np.zeros(0),
        overflow_cost=model.cost_of(model.overflows, values),
        first_penalties=model.first_penalties(values),
        named_costs=named_costs,
        foreign=values[np.flatnonzero(matrices.foreign)].round(),
        own_rows=own_rows(matrices.model, matrices.column_of, values),
    )


def whole_solution(matrices: Matrices, values: np.ndarray) -> Solution:
    """From a solution of the model that goes step by step."""
    sizes = np.zeros(matrices.starts.shape)
    sizes[: len(matrices.plant.operations)] = np.maximum(values[matrices.columns_of("batch_size")].round(9), 0) + 0.0
    started = np.argwhere(values[matrices.starts] > 0.5).tolist()
    jobs = [Job(start, kind, float(sizes[kind, start])) for kind, start in started]
    jobs, emptied = with_times(matrices, values, sorted(jobs))
    return replace(solution_of(Extended(matrices), values, jobs), values=values, emptied=emptied)


def decisions_of(matrices: Matrices, sketch: Sketch) -> np.ndarray:
    """Every column of the model: the starts and counts of the sketch, and 0 for all that it does not say."""
    values = np.zeros(len(matrices.milp.cost))
    for job in sketch.jobs or ():
        values[matrices.columns_for(job)] += 1
    values[matrices.counts] = np.nan_to_num(sketch.counts)
    if knows_foreign(matrices, sketch):
        values[matrices.foreign] = sketch.foreign
    if (at_a_rate := matrices.works >= 0).any():
        values[matrices.works[at_a_rate]] = _works_of(matrices, sketch)[at_a_rate]
    return values


def knows_foreign(matrices: Matrices, sketch: Sketch) -> bool:
    """Whether it has the components' own whole numbers. An outline's may be fewer than the whole model's."""
    return sketch.foreign is not None and len(sketch.foreign) == matrices.foreign.sum()


def _works_of(matrices: Matrices, sketch: Sketch) -> np.ndarray:
    """By operation and planned period. Where the sketch does not say, as much as its batches can have."""
    plant = matrices.plant
    counts = np.nan_to_num(sketch.counts[: len(plant.operations)])
    least, most = np.transpose([(kind.least_work, kind.most_work) for kind in plant.operation_kinds])
    wanted = np.inf if sketch.works is None else np.nan_to_num(sketch.works, nan=np.inf)
    return np.clip(wanted, counts * least[:, None], counts * most[:, None])


def _full_works(matrices: Matrices, counts: np.ndarray) -> np.ndarray:
    steps = matrices.model.arrays.batch_steps.values
    return counts[: len(steps)] * steps[:, None]


def _shipments(model: Extended, values: np.ndarray) -> list[Shipment]:
    matrices = model.matrices
    at_ends = values[matrices.columns_of("end_shipment")]
    found = [
        Shipment((period + 1) * matrices.plant.period_steps, order, float(at_ends[order, period]))
        for order, period in np.argwhere(at_ends).tolist()
    ]
    if "due_shipment" in matrices.model.variables:
        when_due = values[matrices.columns_of("due_shipment")].sum(axis=1)
        orders = matrices.plant.orders
        found += [
            Shipment(orders[order].step, order, float(when_due[order])) for order in np.flatnonzero(when_due).tolist()
        ]
    if model.stock:
        deliveries = (own for own in model.stock.deliveries if values[own.column])
        return found + [Shipment(own.step, own.order, float(values[own.column])) for own in deliveries]
    by_step = values[matrices.columns_of("shipment")]
    return found + [Shipment(step, order, float(by_step[order, step])) for order, step in np.argwhere(by_step).tolist()]


def _named_costs(matrices: Matrices, values: np.ndarray) -> dict[str, dict[int, float]]:
    model = matrices.model
    costs = {}
    for name in (name for name in model.costs if name not in COSTS):
        labels, coefficients = cost_terms(model.costs[name])
        columns = matrices.column_of[labels]
        by_period = np.bincount(np.maximum(matrices.columns.period[columns], 1), coefficients * values[columns], 2)
        costs[name] = dict(enumerate(by_period.tolist()))
    return costs


def _add_scheduled_costs(
    costs: dict[str, dict[int, float]], plant: Plant, jobs: list[Job], shipments: list[Shipment]
) -> None:
    """An outline prices changeovers, tariffs and lateness only in the planned periods."""
    changeovers = zip(jobs, plant.changeover_costs(jobs), strict=True)
    paid = [("changeovers", job.start - job.lead, cost) for job, cost in changeovers]
    if plant.declared.tariffs:
        costs["resources"] = {own: cost for own, cost in costs["resources"].items() if own > plant.spec.time.scheduled}
        paid += [("resources", *bill) for bill in Tariffs(plant).bills(jobs)]
    for step, order, amount in shipments:
        if step <= plant.steps:
            paid.append(("lateness", step - 1, plant.lateness_cost(order, step) * amount))
    for name, step, cost in paid:
        if cost:
            by_period = costs.setdefault(name, {})
            period = max(step, 0) // plant.period_steps + 1
            by_period[period] = by_period.get(period, 0) + cost
