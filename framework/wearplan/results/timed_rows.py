"""The rows of batches that a user's table gives only in part."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from wearplan.results.plan import Batch, Phase, Work
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec


def work_of(spec: Spec, operation: Operation, start: float, end: float, size: float) -> int:
    """The steps that a batch needs for its size, or has until its end if that is more. Either may be NaN."""
    timing = spec.timing(operation)
    if not operation.duration_per_size or (math.isnan(size) and math.isnan(end)):
        return timing.full_work
    needed = timing.least_work if math.isnan(size) else timing.work_for(size - 1e-5 * spec.amount_scale)
    first = spec.time.whole_steps(start)
    latest = timing.after(first, timing.full_work)
    had = 0 if math.isnan(end) else len(timing.working_steps(first, min(spec.time.steps(end), latest)))
    return min(max(needed, had, timing.least_work), timing.full_work)


def end_of(spec: Spec, operation: Operation, start: float, steps: int) -> float:
    """After so many steps of work or cleaning, and any pauses."""
    first = spec.time.whole_steps(start)
    return round(start + spec.time.at(spec.timing(operation).after(first, steps) - first), 9)


def with_pauses(spec: Spec, work: Work) -> Work:
    """With the pauses that closed time gives its batches, and those that are under way."""
    batches = list(work.batches)
    for own in (own for own in spec.running if own.is_batch):
        end = spec.timing(spec.operation_of(own)).under_way(own).end
        batches.append(Batch(unit=own.unit, task=own.task or "", mode=own.mode, start=0, end=spec.time.at(end)))
    pausing = {operation.key: operation for operation in spec.operations if operation.pauses}
    own_operations = ((batch, pausing.get((batch.unit, batch.task, batch.mode))) for batch in batches)
    phases = [phase for batch, operation in own_operations if operation for phase in _pauses(spec, operation, batch)]
    return work.model_copy(update={"phases": phases})


def _pauses(spec: Spec, operation: Operation, batch: Batch) -> Iterator[Phase]:
    first = spec.time.whole_steps(batch.start)
    for before, after in itertools.pairwise(
        [first - 1, *spec.timing(operation).working_steps(first, spec.time.steps(batch.end))]
    ):
        if after > before + 1:
            start = max(batch.start, spec.time.at(before + 1))
            yield Phase(unit=batch.unit, task=batch.task, kind="pause", start=start, end=spec.time.at(after))
