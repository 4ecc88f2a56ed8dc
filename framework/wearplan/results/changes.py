"""How one schedule differs from another."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

import numpy as np

from wearplan.results.plan import Change, Work
from wearplan.spec.clock import Time

Timed = TypeVar("Timed", bound=Work)


class _Job(NamedTuple):
    start: float
    unit: str
    task: str
    mode: str
    size: float | None


def _jobs(work: Work) -> list[_Job]:
    jobs = [_Job(round(row.start, 6), row.unit, row.task, row.mode, row.size) for row in work.batches]
    jobs += [_Job(round(row.start, 6), row.unit, "maintenance", "default", None) for row in work.maintenance]
    return sorted(jobs, key=lambda job: job[:4])


def changes_between(before: Work, after: Work, leeway: float = 0) -> list[Change]:
    """A job has moved if one of its task is gone and another is new. Starts within `leeway` count as the same."""
    old = _jobs(before)
    new = _jobs(after)
    pairs: list[tuple[_Job, _Job]] = []
    likenesses: list[Callable[[_Job], Hashable]] = [
        lambda job: job[:4],
        lambda job: (job.unit, job.task),
        lambda job: job.task if job.size is not None else job,
    ]
    for alike in likenesses:
        waiting: dict[Hashable, list[_Job]] = {}
        for job in old:
            waiting.setdefault(alike(job), []).append(job)
        near = sorted(
            (abs(job.start - earlier.start), number, earlier)
            for number, job in enumerate(new)
            for earlier in waiting.get(alike(job), [])
        )
        left = set(old)
        taken: set[int] = set()
        for _, number, earlier in near:
            if earlier in left and number not in taken:
                pairs.append((earlier, new[number]))
                left.remove(earlier)
                taken.add(number)
        old = [job for job in old if job in left]
        new = [job for k, job in enumerate(new) if k not in taken]
    changes = [Change(change="removed", **job._asdict()) for job in old]
    changes += [Change(change="added", **job._asdict()) for job in new]
    for earlier, job in pairs:
        moved = earlier[1:4] != job[1:4] or abs(job.start - earlier.start) > leeway
        if moved or abs((job.size or 0) - (earlier.size or 0)) > 1e-4 * max(1, earlier.size or 0):
            was: dict[str, Any] = {
                f"{name}_before": value for name, value in earlier._asdict().items() if name != "task"
            }
            changes.append(Change(change="moved" if moved else "resized", **job._asdict(), **was))
    return sorted(changes, key=lambda change: (change.start, change.unit))


def share_kept(before: Work, after: Work) -> float:
    """Of the earlier batches, those that are still on their unit at their time."""
    old, new = ({job[:3] for job in _jobs(work) if job.size is not None} for work in (before, after))
    return len(old & new) / len(old) if old else 1.0


def share_in_order(before: Work, after: Work) -> float:
    """Of the earlier jobs, the most that are still on their unit and in their order, whenever they start."""
    old, new = (defaultdict[str, list[str]](list) for _ in range(2))
    for tasks, work in ((old, before), (new, after)):
        for job in _jobs(work):
            tasks[job.unit].append(job.task)
    total = sum(map(len, old.values()))
    return sum(_in_common(tasks, new[unit]) for unit, tasks in old.items()) / total if total else 1.0


def _in_common(first: list[str], second: list[str]) -> int:
    """The length of their longest common subsequence."""
    lengths = np.zeros(len(second) + 1, dtype=int)
    others = np.array(second, dtype=object)
    for task in first:
        lengths[1:] = np.maximum.accumulate(np.maximum(lengths[1:], lengths[:-1] + (others == task)))
    return int(lengths[-1])


def time_between(first: Time, second: Time) -> float:
    """From the one's time 0 to the other's, where both have dates."""
    if not (first.start and first.unit and second.start):
        return 0
    return first.of(datetime.fromisoformat(second.start))


def within(work: Timed, since: float, until: float) -> Timed:
    """With only the scheduled jobs that start in this span, and their times counted from its start, if it has one."""

    def moved(rows: list[Any]) -> list[Any]:
        inside = (row for row in rows if since - 1e-9 <= row.start < until - 1e-9)
        return [row.moved(-since) if math.isfinite(since) else row for row in inside]

    return work.model_copy(update={"batches": moved(work.batches), "maintenance": moved(work.maintenance)})
