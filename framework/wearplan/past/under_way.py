"""The work that is unfinished at the moment up to which a plan has been carried out."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from wearplan.replay.ledger import Ledger
from wearplan.results.facts import course_of, span_on_grid, working_steps
from wearplan.results.plan import Batch, Work
from wearplan.spec.operations import Operation, Running
from wearplan.spec.schema import Spec

Row = dict[str, Any]


class Unfinished(NamedTuple):
    """A row of `running`, and the step of its end. That `is_as_usual` if the row's other keys imply it."""

    row: Row
    end: int
    is_as_usual: bool = True


class _Begun(NamedTuple):
    """A batch of so much `work`, of which it has `done` so much. The rest are steps."""

    operation: Operation
    size: float
    work: int
    done: int
    end: int
    emptied: int
    last_emptied: int


def committed_batches(spec: Spec, work: Work, until: float) -> list[Batch]:
    """Those after that time whose setup begins before it, or that a run which was set up by then needs."""
    end = until * (1 - 1e-12)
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


def still_under_way(ledger: Ledger) -> list[Unfinished]:
    spec = ledger.spec
    time = spec.time
    found = [own for batch in _less_what_was_drawn(ledger)[0] if (own := _batch_left(spec, batch, ledger.now))]
    setups = [(spec.operation_of(work), spec.busy_until(work)) for work in spec.running if work.setup]
    setups += [(spec.operation_of(own), time.steps(own.setup_end)) for own in ledger.committed if own.setup_end]
    for operation, end in setups:
        if left := len(spec.timing(operation).working_steps(ledger.now, end)):
            found.append(Unfinished(_named(operation) | {"setup": True, "remaining": time.at(left)}, end))
    repairs = [(work.unit, spec.busy_until(work)) for work in spec.running if work.maintenance]
    repairs += [(job.unit, span_on_grid(spec, ledger.plan, job)[1]) for job in ledger.plan.maintenance]
    for unit, end in repairs:
        if (left := end - ledger.now) > 0:
            row = {"unit": unit, "maintenance": True, "remaining": time.at(min(left, time.steps_per_period))}
            found.append(Unfinished(row, end, left <= time.steps_per_period))
    busy = {unit for own in found for unit in spec.taken_by(Running.model_validate(own.row))}
    for unit, free in ledger.free_at.items():
        if unit not in busy and (left := time.steps(free) - ledger.now) > 0:
            found.append(Unfinished({"unit": unit, "cleaning": True, "remaining": time.at(left)}, time.steps(free)))
    return found


def lacks_now(ledger: Ledger) -> dict[str, float]:
    """By state, how far its stock is below 0 beyond what a batch that is under way explains."""
    return _less_what_was_drawn(ledger)[1]


def _less_what_was_drawn(ledger: Ledger) -> tuple[list[_Begun], dict[str, float]]:
    """Stock below 0 means that a batch has given a part of its one output already. Also returns the lacks left."""
    spec = ledger.spec
    lacks = {state: max(0, -ledger.stock_now(state)) for state in spec.stocked}
    found = []
    for batch in _begun(ledger):
        releases = spec.releases(batch.operation) if batch.end > ledger.now and not batch.operation.release else []
        drawn = 0.0
        if len(releases) == 1 and lacks.get(releases[0][0], 0) > ledger.tolerance and releases[0][1]:
            state, share, _ = releases[0]
            drawn = min(batch.size, lacks[state] / share)
            lacks[state] -= drawn * share
        found.append(batch._replace(size=batch.size - drawn))
    return found, lacks


def _begun(ledger: Ledger) -> Iterator[_Begun]:
    spec = ledger.spec
    time = spec.time
    chosen = {row.unit: time.steps(row.emptied) for row in ledger.plan.under_way}
    for work in (work for work in spec.running if work.is_batch):
        operation = spec.operation_of(work)
        timing = spec.timing(operation)
        times = timing.under_way(work)
        done = times.done + len(timing.working_steps(times.resumes, min(ledger.now, times.end)))
        emptied = chosen.get(work.unit, times.first_emptied)
        whole = min(times.done + times.left, timing.full_work)
        yield _Begun(operation, work.size or 0, whole, done, times.end, emptied, times.last_emptied)
    for batch in ledger.plan.batches:
        operation = spec.operation_of(batch)
        course = course_of(spec, ledger.plan, batch)
        done = sum(step < ledger.now for step in course.steps)
        good = batch.size * (1 if batch.yield_share is None else batch.yield_share)
        last_emptied = course.end + spec.timing(operation).longest_wait
        yield _Begun(operation, good, course.work, done, course.end, time.steps(batch.emptied or 0), last_emptied)


def _batch_left(spec: Spec, batch: _Begun, now: int) -> Unfinished | None:
    """None if it has left its unit."""
    time = spec.time
    operation = batch.operation
    timing = spec.timing(operation)
    row = _named(operation) | {"size": batch.size} | ({"band": operation.band} if operation.band else {})
    if batch.end <= now:
        if now < min(batch.emptied, batch.last_emptied):
            return Unfinished(row | {"waiting": True, "remaining": time.at(batch.last_emptied - now)}, now)
        return None
    steps = working_steps(spec, operation, now, batch.end)
    is_on_time = not operation.pauses and batch.end - now == batch.work - batch.done
    left = min(batch.work, max(1, batch.end - now if is_on_time else len(steps)))
    row["remaining"] = time.at(left)
    done = min(batch.done, batch.work - 1)
    if (operation.duration_per_size or operation.release) and done != max(0, timing.work_for(batch.size) - left):
        row["done"] = time.at(done)
    return Unfinished(row, batch.end, timing.after(now, left) == batch.end)


def _named(operation: Operation) -> Row:
    return {"unit": operation.unit, "task": operation.task, "mode": operation.mode}
