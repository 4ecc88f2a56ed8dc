"""Draw a unit's real wear through its work, step by step, and see where it fails."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from wearplan.failure.timeline import Job
from wearplan.plugins.values import UnitWear
from wearplan.spec.regions import unit_wear
from wearplan.spec.schema import Spec


@dataclass
class RealWear:
    """`level` is the wear now. A `broken` unit has failed, and is reset when its batch ends."""

    level: float
    broken: bool = False
    failures: list[tuple[float, float]] = field(default_factory=list)  # when it failed, and when it is reset
    path: list[tuple[float, float]] = field(default_factory=list)

    def follow(self, spec: Spec, unit: str, jobs: list[Job], steps: int, rng: np.random.Generator) -> None:
        wear = unit_wear(spec, unit)
        time = spec.time
        doing: list[Job | None] = [None] * steps
        for job in jobs:
            for step in range(max(0, round(job.start / time.step)), min(steps, round(job.end / time.step))):
                doing[step] = job
        step = 0
        for work, run in itertools.groupby(doing):
            for added, peak in _increments(wear, work, time.step, len(list(run)), rng):
                step += 1
                now = time.at(step)
                if work and work.operation is None:
                    self.level = wear.reset
                elif not self.broken:
                    if self.level + peak > wear.threshold * (1 + 1e-9):
                        self.broken = True
                        self.failures.append((now, work.end if work else now))
                    self.level += added
                if self.broken and (work is None or math.isclose(work.end, now)):
                    self.path += [(now, self.level), (now, wear.reset)]
                    self.level = wear.reset
                    self.broken = False
            self.path.append((time.at(step), self.level))


def _increments(
    wear: UnitWear, work: Job | None, step: float, steps: int, rng: np.random.Generator
) -> list[tuple[float, float]]:
    """The wear that each of so many steps adds, and its highest point within the step."""
    mean = 0.0
    sd = 0 if work else wear.idle_sd * math.sqrt(step)
    if work and work.operation:
        share = step / (work.end - work.start)
        mean = work.operation.wear_mean * share
        sd = work.operation.wear_sd * math.sqrt(share)
    if not sd:
        return [(mean, mean)] * steps
    if wear.process.divisible:
        added = wear.process.sample(mean, sd, steps, rng)
        return list(zip(added.tolist(), wear.process.peak(added, sd, rng).tolist(), strict=True))
    even = float(wear.process.sample(mean * steps, sd * math.sqrt(steps), 1, rng)[0]) / steps
    return [(even, max(even, 0))] * steps
