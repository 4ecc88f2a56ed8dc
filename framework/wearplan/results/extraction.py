"""Between a plan in the plant's own numbers and the rows of a result, in both directions."""

from __future__ import annotations

import math

import numpy as np

from wearplan.plant.jobs import Job, PinnedJob
from wearplan.plant.plant import Frozen, Plant
from wearplan.plant.solution import Sketch, Solution
from wearplan.results.own_rows import rescaled
from wearplan.results.plan import (
    LEAST_SHORTAGE,
    Batch,
    Excess,
    Maintenance,
    Plan,
    PlannedBatch,
    PlannedMaintenance,
    Shipment,
    Work,
)
from wearplan.spec.schema import Spec, context_of


def rows_of(plant: Plant, solution: Solution) -> Plan:
    """In the units that the user wrote, not yet replayed."""
    spec = plant.spec
    time = spec.time
    scale = context_of(spec).scales.amount
    units = list(plant.units)
    states = list(plant.states)
    first_planned = time.scheduled + 1

    def named(kind: int) -> dict[str, str]:
        return dict(zip(("unit", "task", "mode"), spec.operations[kind].key, strict=True))

    batches = []
    maintenance = []
    for job in solution.jobs:
        kind = plant.kinds[job.kind]
        times = {"start": time.at(job.start), "end": time.at(kind.end(job.start))}
        if kind.is_maintenance:
            maintenance.append(Maintenance(unit=units[kind.unit], **times))
        else:
            batches.append(Batch(**named(job.kind), **times, size=job.size * scale))
    counts, upkeep = np.split(solution.counts, [len(plant.operations)])
    return Plan(
        objective=solution.cost * context_of(spec).scales.cost,
        batches=batches,
        maintenance=maintenance,
        planned_batches=[
            PlannedBatch(
                **named(kind),
                period=first_planned + period,
                count=int(counts[kind, period]),
                amount=solution.amounts[kind, period] * scale,
            )
            for period, kind in np.argwhere(counts.T > 0).tolist()
        ],
        planned_maintenance=[
            PlannedMaintenance(unit=units[unit], period=first_planned + period)
            for period, unit in np.argwhere(upkeep.T > 0).tolist()
            for _ in range(int(upkeep[unit, period]))
        ],
        shortages=[
            Excess(state=states[state], period=period + 1, amount=solution.shortages[state, period] * scale)
            for period, state in np.argwhere(solution.shortages.T > LEAST_SHORTAGE).tolist()
        ],
        shipments=[
            Shipment(order=plant.orders[order].number, time=time.at(step), amount=amount * scale)
            for step, order, amount in solution.shipments
        ],
        rows=rescaled(solution.own_rows, spec, context_of(spec).scales),
    )


def _numbered_jobs(spec: Spec, work: Work, shift: int = 0) -> list[Job]:
    """Its batches and maintenance, `shift` periods on, less those that this plant does not have."""
    kinds = {operation.key: number for number, operation in enumerate(spec.operations)}
    upkeep = _maintenance_kinds(spec)
    rows = [(row.start, kinds.get((row.unit, row.task, row.mode)), row.size) for row in work.batches]
    rows += [(row.start, upkeep.get(row.unit), 0) for row in work.maintenance]
    return sorted(
        Job(
            round(start / spec.time.step) - shift * spec.time.steps_per_period,
            kind,
            size / context_of(spec).scales.amount,
        )
        for start, kind, size in rows
        if kind is not None
    )


def frozen_until(spec: Spec, work: Work, until: float = math.inf, slack: float = 0) -> Frozen:
    """Before `until`, just this work starts. A size that is NaN is left to the plan, and others have `slack`."""
    steps = spec.time.steps(min(until, spec.time.scheduled * spec.time.period))
    jobs = []
    for start, kind, size in _numbered_jobs(spec, work):
        limits = spec.batch_limits(spec.operations[kind]) if math.isnan(size) else (size - slack, size + slack)
        jobs += [PinnedJob(start, kind, *limits)] if 0 <= start < steps else []
    return Frozen(jobs, steps)


def sketch_of(spec: Spec, plan: Plan, shift: int = 0) -> Sketch:
    """An earlier plan's decisions, `shift` periods on. What it scheduled past this spec's schedule is counted."""
    time = spec.time
    before = (plan.spec or {}).get("time", {})
    covered = before.get("periods", time.periods) - shift
    counts = np.full((len(spec.operations) + len(spec.units), len(time.planned)), np.nan)
    counts[:, : max(0, covered - time.scheduled)] = 0

    def count(kind: int | None, period: int, more: int) -> None:
        if kind is not None and period in time.planned and period <= covered:
            counts[kind, period - time.scheduled - 1] += more

    jobs = _numbered_jobs(spec, plan, shift)
    kinds = {operation.key: number for number, operation in enumerate(spec.operations)}
    upkeep = _maintenance_kinds(spec)
    for job in (job for job in jobs if job.start >= time.scheduled_steps):
        count(job.kind, _listed_in(spec, job), 1)
    for batches in plan.planned_batches:
        count(kinds.get((batches.unit, batches.task, batches.mode)), batches.period - shift, batches.count)
    for row in plan.planned_maintenance:
        count(upkeep.get(row.unit), row.period - shift, 1)
    is_scheduled = before.get("scheduled", time.scheduled) - shift > 0
    return Sketch([job for job in jobs if 0 <= job.start < time.scheduled_steps] if is_scheduled else None, counts)


def _listed_in(spec: Spec, job: Job) -> int:
    """The planned period in which a job counts."""
    time = spec.time
    if not time.is_tight:
        return time.period_of(job.start)
    if job.kind < len(spec.operations):
        return time.period_ending(job.start + time.steps(spec.operations[job.kind].duration))
    unit = list(spec.units)[job.kind - len(spec.operations)]
    ends_in = time.period_ending(job.start + time.steps(spec.wearing[unit][1].duration))
    return min(ends_in, max(time.periods, time.period_of(job.start)))


def _maintenance_kinds(spec: Spec) -> dict[str, int]:
    wearing = spec.wearing
    return {unit: len(spec.operations) + number for number, unit in enumerate(spec.units) if unit in wearing}
