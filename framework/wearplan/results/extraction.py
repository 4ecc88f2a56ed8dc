"""Between a plan in the plant's own numbers and the rows of a result, in both directions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from wearplan.plant.jobs import Job, JobKind, PinnedJob
from wearplan.plant.plant import Frozen, Plant
from wearplan.plant.solution import Sketch, Solution
from wearplan.results.own_rows import rescaled
from wearplan.results.plan import (
    LEAST_SHORTAGE,
    Batch,
    Emptying,
    Excess,
    Maintenance,
    Plan,
    PlannedBatch,
    PlannedMaintenance,
    Shipment,
    Work,
)
from wearplan.spec.operations import Operation
from wearplan.spec.scales import REPLAY_TOLERANCE
from wearplan.spec.schema import Spec, context_of, with_bands


def rows_of(plant: Plant, solution: Solution) -> Plan:
    """In the units that the user wrote, not yet replayed."""
    spec = plant.spec
    time = spec.time
    scale = context_of(spec).scales.amount
    units = list(plant.units)
    states = list(plant.states)
    first_planned = time.scheduled + 1

    def named(kind: int) -> dict[str, Any]:
        operation = spec.operations[kind]
        return {"unit": operation.unit, "task": operation.task, "mode": operation.mode, "band": operation.band or None}

    batches = []
    maintenance = []
    for job, setup in zip(solution.jobs, plant.setups(solution.jobs), strict=True):
        kind = plant.kinds[job.kind]
        times = {name: time.at(int(step)) for name, step in _steps_of(kind, job, setup and setup[0]).items()}
        if kind.is_maintenance:
            maintenance.append(Maintenance(unit=units[kind.unit], **times))
        else:
            batches.append(Batch(**named(job.kind), **times, size=job.size * scale))
    counts, upkeep = np.split(solution.counts, [len(plant.operations)])
    return Plan(
        objective=solution.cost * context_of(spec).scales.cost,
        batches=batches,
        maintenance=maintenance,
        under_way=[
            Emptying(unit=units[plant.kinds[leftover.kind].unit], emptied=time.at(step))
            for leftover, step in zip(plant.leftovers, solution.emptied, strict=True)
        ],
        planned_batches=[
            PlannedBatch(
                **named(kind),
                period=first_planned + period,
                count=int(counts[kind, period]),
                amount=solution.amounts[kind, period] * scale,
                work=time.at(solution.works[kind, period]) if plant.kinds[kind].has_rate else None,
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


def _steps_of(kind: JobKind, job: Job, setup_steps: int | None) -> dict[str, int]:
    """By the field of its row."""
    steps = {"start": job.start, "end": kind.end(job.start, job.work)}
    if job.wait:
        steps["emptied"] = steps["end"] + job.wait
    if setup_steps is not None:
        steps["setup_start"] = job.start - job.lead
        steps["setup_end"] = kind.after(job.start - job.lead, setup_steps)
    return steps


def _numbered_jobs(spec: Spec, work: Work, shift: int = 0) -> list[Job]:
    """Its batches and maintenance, `shift` periods on, less those that this plant does not have."""
    time = spec.time
    kinds = _batch_kinds(spec)
    upkeep = _maintenance_kinds(spec)

    def step(moment: float) -> int:
        return round(moment / time.step) - shift * time.steps_per_period

    jobs = [Job(step(row.start), upkeep[row.unit]) for row in work.maintenance if row.unit in upkeep]
    for row in work.batches:
        if (kind := _kind_of(kinds, row)) is not None:
            start = step(row.start)
            steps = _work_within(spec, spec.operations[kind], row, start, step(row.end))
            lead = 0 if row.setup_start is None else start - step(row.setup_start)
            jobs.append(Job(start, kind, row.size / context_of(spec).scales.amount, steps, lead))
    return sorted(jobs)


def _work_within(spec: Spec, operation: Operation, row: Batch, start: int, end: int) -> int:
    """The steps that a batch at a rate had, and at least those that it needs. For any other, 0."""
    if not operation.duration_per_size:
        return 0
    timing = spec.timing(operation)
    size = 0 if math.isnan(row.size) else row.size / context_of(spec).scales.amount
    needed = timing.work_for(size - REPLAY_TOLERANCE * spec.amount_scale)
    return min(max(len(timing.working_steps(start, end)), needed, timing.least_work), timing.full_work)


def frozen_until(
    spec: Spec, work: Work, until: float = math.inf, slack: float = 0, keeps_bands: bool = False
) -> Frozen:
    """Before `until`, just this work starts or is set up. A size that is NaN is left to the plan, and so is its length.

    The other sizes have `slack`. A plan chooses the bands anew, so it needs kinds that do not keep them.
    """
    spec = with_bands(spec)
    steps = spec.time.steps(min(until, spec.time.scheduled * spec.time.period))
    kinds = _batch_kinds(spec)
    jobs = []
    for job in _numbered_jobs(spec, work):
        kind = kinds[*spec.operations[job.kind].key, 0] if job.kind < len(kinds) and not keeps_bands else job.kind
        if math.isnan(job.size):
            pinned = PinnedJob(job.start, kind, *spec.batch_limits(spec.operations[job.kind]), 0, job.lead)
        else:
            pinned = PinnedJob(job.start, kind, job.size - slack, job.size + slack, job.work, job.lead)
        if 0 <= job.start < spec.time.scheduled_steps and job.start - job.lead < steps:
            jobs.append(pinned)
    return Frozen(jobs, steps)


def sketch_of(spec: Spec, plan: Plan, shift: int = 0) -> Sketch:
    """An earlier plan's decisions, `shift` periods on. What it scheduled past this spec's schedule is counted."""
    spec = with_bands(spec)
    time = spec.time
    before = (plan.spec or {}).get("time", {})
    covered = before.get("periods", time.periods) - shift
    counts = np.full((len(spec.operations) + len(spec.units), len(time.planned)), np.nan)
    counts[:, : max(0, covered - time.scheduled)] = 0
    works = counts.copy()

    def count(kind: int | None, period: int, more: int, work: float = math.nan) -> None:
        if kind is not None and period in time.planned and period <= covered:
            counts[kind, period - time.scheduled - 1] += more
            works[kind, period - time.scheduled - 1] += work

    jobs = _numbered_jobs(spec, plan, shift)
    kinds = _batch_kinds(spec)
    upkeep = _maintenance_kinds(spec)
    for job in (job for job in jobs if job.start >= time.scheduled_steps):
        count(job.kind, _listed_in(spec, job), 1, job.work or math.nan)
    for batches in plan.planned_batches:
        work = time.steps(batches.work) if batches.work else math.nan
        count(_kind_of(kinds, batches), batches.period - shift, batches.count, work)
    for row in plan.planned_maintenance:
        count(upkeep.get(row.unit), row.period - shift, 1)
    is_scheduled = before.get("scheduled", time.scheduled) - shift > 0
    scheduled = [job for job in jobs if 0 <= job.start < time.scheduled_steps]
    return Sketch(scheduled if is_scheduled else None, counts, works[: len(spec.operations)])


def _listed_in(spec: Spec, job: Job) -> int:
    """The planned period in which a job counts."""
    time = spec.time
    if not time.is_tight:
        return time.period_of(job.start)
    if job.kind < len(spec.operations):
        timing = spec.timing(spec.operations[job.kind])
        return time.period_ending(timing.after(job.start, job.work or timing.full_work))
    unit = list(spec.units)[job.kind - len(spec.operations)]
    ends_in = time.period_ending(job.start + time.steps(spec.wearing[unit][1].duration))
    return min(ends_in, max(time.periods, time.period_of(job.start)))


def _batch_kinds(spec: Spec) -> dict[tuple[str, str, str, int], int]:
    return {(*operation.key, operation.band): number for number, operation in enumerate(spec.operations)}


def _kind_of(kinds: dict[tuple[str, str, str, int], int], row: Batch | PlannedBatch) -> int | None:
    """In the row's band, if the spec still has that."""
    key = row.unit, row.task, row.mode
    return kinds.get((*key, row.band or 0), kinds.get((*key, 0)))


def _maintenance_kinds(spec: Spec) -> dict[str, int]:
    wearing = spec.wearing
    return {unit: len(spec.operations) + number for number, unit in enumerate(spec.units) if unit in wearing}
