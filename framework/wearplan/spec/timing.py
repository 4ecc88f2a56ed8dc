"""How long a batch works, and when its work and its cleaning are done. Everything is in steps."""

from __future__ import annotations

from typing import NamedTuple

from wearplan.spec.clock import Time
from wearplan.spec.closures import Closures
from wearplan.spec.operations import Operation, Running


class UnderWay(NamedTuple):
    """A batch at time 0 has `done` so much work and has so much `left`. It can be emptied from `first_emptied` on.

    What is left `resumes` as late as it can, to be done by the `end`.
    """

    done: int
    left: int
    resumes: int
    end: int
    first_emptied: int
    last_emptied: int


class Timing:
    """The times of one operation's batches. Get it from `Spec.timing`."""

    def __init__(
        self, operation: Operation, limits: tuple[float, float], time: Time, closures: Closures, now: int
    ) -> None:
        self._now = now
        self._time = time
        self._operation = operation
        self._closures = closures
        self._limits = limits
        self.full_work = self.work_for(self._limits[1])

    @property
    def cleaning(self) -> int:
        return self._time.steps(self._operation.cleaning)

    @property
    def longest_wait(self) -> int:
        return self._time.whole_steps(self._operation.hold)

    def work_for(self, size: float) -> int:
        """What a batch of this size needs."""
        return max(1, self._time.steps(self._operation.duration + self._operation.duration_per_size * size))

    @property
    def least_work(self) -> int:
        """Of a batch that is not empty."""
        makes_something = self._time.whole_steps(self._operation.duration) + 1
        return min(self.full_work, max(self.work_for(self._limits[0]), makes_something))

    @property
    def periods_before(self) -> int:
        """So many periods before the one in which it ends, even the shortest batch must have started."""
        return (self.least_work - 1) // self._time.steps_per_period

    def after(self, start: int, work: int) -> int:
        """When so much work, or cleaning, is done."""
        if not self._operation.pauses:
            return start + work
        return self._closures.after_open_steps(self._operation.taken, start, work)

    def working_steps(self, start: int, end: int) -> list[int]:
        """All from `start` to before `end`, less those in which the batch pauses."""
        return [step for step in range(start, end) if not self._operation.pauses or self.is_open(step, 1)]

    def is_open(self, start: int, steps: int) -> bool:
        """Whether all the units that a batch takes are, for so many steps."""
        return self._closures.is_open(self._operation.taken, start, start + steps)

    def first_emptied(self, end: int, longest_wait: int | None = None) -> int:
        """A cleaning that cannot pause may have to wait for open time. If that does not help, it is the batch's end."""
        if self._operation.pauses:
            return end
        waits = range(end, end + 1 + (self.longest_wait if longest_wait is None else longest_wait))
        return next((step for step in waits if self.is_open(step, self.cleaning)), end)

    def under_way(self, work: Running) -> UnderWay:
        """For a batch that works or waits at time 0."""
        remaining = self._time.steps(work.remaining)
        stated = None if work.end is None else self._time.steps(work.end)
        if work.waiting:
            end = stated or 0
            return UnderWay(self.full_work, 0, end, end, self.first_emptied(end, remaining), end + remaining)
        done = self.work_for(work.size or 0) - remaining if work.done is None else self._time.steps(work.done)
        end = self.after(0, remaining) if stated is None else stated
        resumes = 0 if stated is None else min(self.working_steps(self._now, end)[-remaining:], default=self._now)
        return UnderWay(max(0, done), remaining, resumes, end, self.first_emptied(end), end + self.longest_wait)

    def after_more(self, times: UnderWay, work: int) -> int:
        """When a batch that is under way has had so much more work."""
        return times.end if work >= times.left else min(times.end, self.after(times.resumes, work))
