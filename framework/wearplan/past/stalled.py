"""A batch that is under way when its unit goes down waits, and ends so much later."""

from __future__ import annotations

from wearplan.past.logged import running_end
from wearplan.past.until import Cut
from wearplan.results.facts import after_stalls, with_running_ends
from wearplan.results.plan import Batch, Plan, RunningEnd
from wearplan.spec.schema import Spec


def with_stalls(spec: Spec, past: Plan, cut: Cut, known_until: float) -> Plan:
    """Only for the last job of each unit, and not for one that a log had ended by `known_until`."""
    time = spec.time
    last = {unit: job.start for job in past.maintenance for unit in spec.taken_to_maintain(job.unit)}
    for batch in past.batches:
        last |= {unit: max(batch.start, last.get(unit, batch.start)) for unit in spec.operation_of(batch).taken}

    def stalled(batch: Batch) -> Batch:
        operation = spec.operation_of(batch)
        is_last = all(last[unit] == batch.start for unit in operation.taken)
        if not is_last or (batch.actual and batch.end <= known_until):
            return batch
        work = time.steps(batch.work) if batch.work else spec.timing(operation).full_work
        end = time.at(after_stalls(spec, operation, round(batch.start / time.step), work))
        if end <= max(batch.end, cut.time) + 1e-9 or end < batch.end + time.step * (1 - 1e-9):
            return batch
        return batch.model_copy(
            update={"end": end, "emptied": None, "work": time.at(work) if operation.duration_per_size else None}
        )

    ends = {row.unit: row for row in past.running_ends}
    for work in (work for work in with_running_ends(spec, past).running if work.is_batch and not work.waiting):
        operation = spec.operation_of(work)
        times = spec.timing(operation).under_way(work)
        end = time.at(after_stalls(spec, operation, times.resumes, times.left))
        is_logged = work.unit in ends and ends[work.unit].end <= known_until
        if end > max(running_end(spec, work), cut.time) and not (is_logged or last.keys() & operation.taken):
            ends[work.unit] = RunningEnd(unit=work.unit, end=end, size=work.size)
    return past.model_copy(update={"batches": [*map(stalled, past.batches)], "running_ends": list(ends.values())})
