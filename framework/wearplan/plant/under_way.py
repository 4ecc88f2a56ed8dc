"""What the work that is under way at time 0 still gives and holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from wearplan.plant.jobs import JobKind, Leftover
from wearplan.spec.operations import Running
from wearplan.spec.schema import Spec


class UnitsAtStart:
    """By unit, the step from which it is free of all such work, of batches alone, and of its parts' maintenance.

    `taken_by` has, for each unit that a batch, a setup or a maintenance takes, the unit whose job that is.
    """

    def __init__(self, spec: Spec, units: Mapping[str, int]) -> None:
        self.free_from, self.free_of_batches, self.stopped_until = np.zeros((3, len(units)), dtype=int)
        self.taken_by: dict[int, int] = {}
        for work in spec.running:
            until = spec.busy_until(work)
            taken = [units[name] for name in spec.taken_by(work)]
            np.maximum.at(self.free_from, taken, until)
            if not work.maintenance:
                np.maximum.at(self.free_of_batches, taken, until)
            elif whole := spec.units[work.unit].part_of:
                np.maximum.at(self.stopped_until, units[whole], until)
            if not work.cleaning:
                self.taken_by |= dict.fromkeys(taken, units[work.unit])
        jobs = Counter(name for work in spec.running for name in spec.taken_by(work))
        is_stopped_at_work = np.minimum(self.free_of_batches, self.stopped_until).any()
        self.clashes = max(jobs.values(), default=0) > 1 or bool(is_stopped_at_work)

    def first_step(self, kind: JobKind) -> int:
        """At which a new job, or its setup, can begin."""
        steps = [self.free_from[unit] for unit in kind.taken]
        if not kind.is_maintenance:
            steps += [self.stopped_until[unit] for unit in kind.taken]
        elif kind.stops is not None:
            steps.append(self.free_of_batches[kind.stops])
        return int(max(steps))


class RunningJob:
    """A batch or its setup. `number` is that of its `kind`."""

    def __init__(self, spec: Spec, work: Running, number: int, kind: JobKind) -> None:
        self.number = number
        self.kind = kind
        self.size = work.size or 0
        self.is_setup = work.setup
        self.timing = spec.timing(spec.operation_of(work))
        self.times = self.timing.under_way(work)

    def arrivals(self) -> Iterator[tuple[int, int, float]]:
        """Each is a state, a step and an amount."""
        times = self.times
        for output in () if self.is_setup or not times.left else self.kind.outputs:
            work = times.left if output.delay >= self.kind.work_steps else min(output.delay - times.done, times.left)
            if work > 0:
                yield output.state, self.timing.after_more(times, work) + output.quarantine, output.share * self.size

    def holdings(self) -> Iterator[tuple[int, int, int, float]]:
        """Each is a resource, the steps from and before which it is held, and an amount."""
        kind = self.kind
        for hold in kind.setup.holds if self.is_setup and kind.setup else kind.holds:
            is_partial = not self.is_setup and hold.steps < kind.work_steps
            steps = min(hold.steps - self.times.done * is_partial, self.times.left)
            for first, last in kind.spans(self.times.resumes, max(0, steps)):
                if first < self.times.end:
                    yield hold.resource, first, min(last + 1, self.times.end), hold.of(self.size)

    def leftover(self, steps: int, may_run_over: bool) -> Leftover | None:
        """None unless a schedule of so many steps decides when it is emptied."""
        times = self.times
        if self.is_setup or not self.kind.longest_wait or times.end > steps:
            return None
        last = times.last_emptied if may_run_over else max(times.first_emptied, min(times.last_emptied, steps))
        outputs = tuple(output if times.left else output._replace(quarantine=0) for output in self.kind.outputs)
        return Leftover(self.number, self.size, times.end, times.first_emptied, last, outputs)
