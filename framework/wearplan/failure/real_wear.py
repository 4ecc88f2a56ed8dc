"""Draw a unit's real wear through its work, step by step, and see where it fails."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from wearplan.failure.wear_walk import Job, Leg, WearWalk
from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.values import Stretch, UnitWear
from wearplan.spec.schema import Spec


@dataclass
class RealWear:
    """`level` is the wear now. A `broken` unit has failed, and is reset when its batch ends."""

    level: float
    broken: bool = False
    failures: list[tuple[float, float]] = field(default_factory=list)  # when it failed, and when it is reset
    path: list[tuple[float, float]] = field(default_factory=list)

    def follow(
        self, spec: Spec, unit: str, jobs: list[Job], until: float, rng: np.random.Generator, pace: float
    ) -> None:
        """All wear is `pace` times the spec's."""
        walk = WearWalk(spec, unit)
        for leg in walk.follow(jobs, until):
            first = round(leg.stretch.start / spec.time.step)
            ends = [spec.time.at(step + 1) for step in range(first, round(leg.stretch.end / spec.time.step))]
            *certain, stretch = leg.stretches(walk.wear.process)
            more = pace * sum(own.mean for own in certain) / len(ends)
            stretch = stretch._replace(
                mean=pace * stretch.mean, sd=stretch.sd * (pace if walk.wear.process.monotone else 1)
            )
            drawn = _increments(walk.wear.process, stretch, len(ends), rng)
            increments = [(added + more, peak + more) for added, peak in drawn]
            batch_ends = [job.whole[1] for job in jobs if job.whole[0] <= leg.stretch.start + 1e-9 < job.whole[1]]
            for now, (added, peak) in zip(ends, increments, strict=True):
                self._step(walk.wear, leg, now, added, peak, reset_at=max(batch_ends, default=now))
            self.path.append((ends[-1], self.level))

    def _step(self, wear: UnitWear, leg: Leg, now: float, added: float, peak: float, reset_at: float) -> None:
        if leg.is_maintenance:
            self.level = wear.reset
        elif not self.broken:
            if self.level + peak > wear.threshold * (1 + 1e-9):
                self.broken = True
                self.failures.append((now, reset_at))
            self.level += added
        if self.broken and math.isclose(reset_at, now):
            self.path += [(now, self.level), (now, wear.reset)]
            self.level = wear.reset
            self.broken = False


def _increments(
    process: DegradationProcess, stretch: Stretch, steps: int, rng: np.random.Generator
) -> list[tuple[float, float]]:
    """The wear that each of the stretch's steps adds, and its highest point within the step."""
    mean = stretch.mean / steps
    sd = stretch.sd / math.sqrt(steps)
    if not sd:
        return [(mean, mean)] * steps
    if process.divisible:
        added = process.sample(mean, sd, steps, rng)
        return list(zip(added.tolist(), process.peak(added, sd, rng).tolist(), strict=True))
    even = float(process.sample(stretch.mean, stretch.sd, 1, rng)[0]) / steps
    return [(even, max(even, 0))] * steps
