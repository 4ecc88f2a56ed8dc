"""The work that period 1 of a plan leaves unfinished."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from wearplan.replay.ledger import Ledger
from wearplan.results.plan import Batch, Work
from wearplan.spec.operations import Operation, Running
from wearplan.spec.schema import Spec

Row = dict[str, Any]


def committed_batches(spec: Spec, work: Work) -> list[Batch]:
    """Those after period 1 whose setup begins within it, or that a run which was set up by then needs."""
    end = spec.time.period * (1 - 1e-12)
    owed: dict[str, float] = {}
    found = []
    for batch in sorted(work.batches, key=lambda batch: batch.start):
        is_set_up_in_time = batch.setup_start is not None and batch.setup_start < end
        if batch.setup_start is not None:
            setup = spec.operation_of(batch).setup
            owed[batch.unit] = setup.min_run if setup and is_set_up_in_time else 0
        if batch.start >= end and (is_set_up_in_time or owed.get(batch.unit, 0) > 1e-4 * spec.amount_scale):
            found.append(batch)
        owed[batch.unit] = owed.get(batch.unit, 0) - batch.size
    return found


def still_under_way(ledger: Ledger) -> list[Row]:
    """The next period's `running`. The ledger is of period 1 alone."""
    time = ledger.spec.time
    running = [row for row in (*_earlier_work(ledger), *_batches(ledger), *_setups(ledger)) if row]
    for job in ledger.plan.maintenance:
        if (left := time.steps(job.end) - time.steps_per_period) > 0:
            running.append({"unit": job.unit, "maintenance": True, "remaining": time.at(left)})
    busy = {unit for row in running for unit in ledger.spec.taken_by(Running.model_validate(row))}
    for unit, free in ledger.free_at.items():
        if unit not in busy and (left := time.steps(free) - time.steps_per_period) > 0:
            running.append({"unit": unit, "cleaning": True, "remaining": time.at(left)})
    return running


def _earlier_work(ledger: Ledger) -> Iterator[Row | None]:
    """What was under way at time 0 already."""
    spec = ledger.spec
    chosen = {row.unit: spec.time.steps(row.emptied) for row in ledger.plan.under_way}
    for work in (work for work in spec.running if work.task):
        operation = spec.operation_of(work)
        times = spec.timing(operation).under_way(work)
        if work.setup:
            yield _setup_left(spec, operation, times.end)
        else:
            emptied = chosen.get(work.unit, times.first_emptied)
            yield _batch_left(
                spec, operation, work.size or 0, times.done + times.left, times.end, emptied, times.last_emptied
            )


def _batches(ledger: Ledger) -> Iterator[Row | None]:
    spec = ledger.spec
    time = spec.time
    for batch in ledger.plan.batches:
        operation = spec.operation_of(batch)
        timing = spec.timing(operation)
        end = time.steps(batch.end)
        work = min(len(timing.working_steps(time.steps(batch.start), end)), timing.full_work)
        emptied = time.steps(batch.emptied or batch.end)
        yield _batch_left(spec, operation, batch.size, work, end, emptied, end + timing.longest_wait)


def _setups(ledger: Ledger) -> Iterator[Row | None]:
    spec = ledger.spec
    for batch in (batch for batch in ledger.committed if batch.setup_end is not None):
        yield _setup_left(spec, spec.operation_of(batch), spec.time.steps(batch.setup_end or 0))


def _batch_left(
    spec: Spec, operation: Operation, size: float, work: int, end: int, emptied: int, last_emptied: int
) -> Row | None:
    """For a batch of so much `work` in all. None if it has left its unit."""
    time = spec.time
    timing = spec.timing(operation)
    now = time.steps_per_period
    row = _named(operation) | {"size": size} | ({"band": operation.band} if operation.band else {})
    if left := min(len(timing.working_steps(now, end)), timing.full_work):
        is_as_usual = not operation.duration_per_size or work == timing.work_for(size)
        return row | {"remaining": time.at(left)} | ({} if is_as_usual else {"done": time.at(max(0, work - left))})
    return row | {"waiting": True, "remaining": time.at(last_emptied - now)} if end <= now < emptied else None


def _setup_left(spec: Spec, operation: Operation, end: int) -> Row | None:
    left = len(spec.timing(operation).working_steps(spec.time.steps_per_period, end))
    return _named(operation) | {"setup": True, "remaining": spec.time.at(left)} if left else None


def _named(operation: Operation) -> Row:
    return {"unit": operation.unit, "task": operation.task, "mode": operation.mode}
