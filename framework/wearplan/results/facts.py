"""Jobs that are past. They keep to no rule and lie on no grid, so they are only placed on it to be counted."""

from __future__ import annotations

from typing import NamedTuple

from wearplan.plugins.values import DOWNTIME
from wearplan.results.plan import Batch, Maintenance, Plan, Work
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec, context_of


class Course(NamedTuple):
    """A batch on the grid. It counts for so much `work`, which it does in these `steps`."""

    start: int
    end: int
    work: int
    steps: list[int]

    def after(self, work: int) -> int:
        """When it has had so much."""
        return self.steps[work - 1] + 1 if 0 < work < min(self.work, len(self.steps)) else self.end


def is_fact(plan: Plan, job: Batch | Maintenance) -> bool:
    return bool(job.actual) or (plan.frozen_until is not None and job.start < plan.frozen_until - 1e-9)


def span_on_grid(spec: Spec, plan: Plan, job: Batch | Maintenance) -> tuple[int, int]:
    """The nearest steps, but what is under way at the freeze stays so, and keeps its unit until it has really ended."""
    time = spec.time
    now = time.steps(plan.frozen_until or 0)
    start = max(
        0, min(round(job.start / time.step), now - 1) if now and is_fact(plan, job) else round(job.start / time.step)
    )
    end = time.steps(job.end) if time.steps(job.end) > now else round(job.end / time.step)
    return start, max(start + 1, end)


def course_of(spec: Spec, plan: Plan, batch: Batch) -> Course:
    operation = spec.operation_of(batch)
    timing = spec.timing(operation)
    start, end = span_on_grid(spec, plan, batch)
    steps = working_steps(spec, operation, start, end) if is_fact(plan, batch) else timing.working_steps(start, end)
    work = timing.full_work
    if operation.duration_per_size:
        work = min(work, max(1, len(steps) if batch.work is None else spec.time.steps(batch.work)))
    is_enough = len(steps) >= work or (operation.pauses and steps)
    return Course(start, end, work, steps if is_enough else list(range(start, end)))


def working_steps(spec: Spec, operation: Operation, start: int, end: int) -> list[int]:
    """Less those in which a batch that is under way stands still."""
    if operation.pauses:
        return spec.timing(operation).working_steps(start, end)
    stalls = _stalls(spec, operation)
    return [step for step in range(start, end) if not any(step in stall for stall in stalls)]


def after_stalls(spec: Spec, operation: Operation, start: int, work: int) -> int:
    """When a batch has had so much work, if it waits while its unit is down."""
    if operation.pauses:
        return spec.timing(operation).after(start, work)
    for stall in _stalls(spec, operation):
        if stall.start < start + work and start < stall.stop:
            work -= max(0, stall.start - start)
            start = stall.stop
    return start + work


def _stalls(spec: Spec, operation: Operation) -> list[range]:
    """A batch that cannot pause runs on past the end of a shift. But after an outage, it waits for the next."""
    closures = context_of(spec).closures
    down = (closures.steps(own) for own in closures.of(operation.taken, "batches") if own.reason == DOWNTIME)
    stalls = (range(own.start, closures.after_open_steps(operation.taken, own.stop, 1) - 1) for own in down if own)
    return sorted(stalls, key=lambda stall: stall.start)


def with_running_ends(spec: Spec, work: Work) -> Spec:
    """With its `running` as that really went."""
    if not work.running_ends:
        return spec
    ends = {row.unit: row.model_dump(exclude={"unit"}, exclude_none=True) for row in work.running_ends}
    return spec.model_copy(update={"running": [own.model_copy(update=ends.get(own.unit, {})) for own in spec.running]})
