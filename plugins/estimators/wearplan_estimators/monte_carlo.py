import math
from collections.abc import Iterator

import numpy as np
from wearplan import Cycle, CycleRisk, DegradationProcess, Estimator

CHUNK = 200_000


def chunks(samples: int) -> Iterator[int]:
    """Paths are drawn so many at a time, which bounds the memory."""
    return (min(CHUNK, samples - done) for done in range(0, samples, CHUNK))


def standard_error(cycle: Cycle, variance: float, samples: int) -> float:
    """A sample with no failure, or only failures, does not show that the error is 0: it may be off by one path."""
    random = any(stretch.sd for stretch in cycle.stretches)
    return math.sqrt(max(variance, 0) / samples + 1 / samples**2) if random else 0.0


class MonteCarlo(Estimator):
    """Draws whole paths, with the highest point of each stretch. For any process."""

    name = "monte-carlo"

    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        failures = np.zeros(len(cycle.stretches))
        for size in chunks(samples):
            distance = np.full(size, cycle.threshold * (1 + 1e-12) - cycle.initial)
            for at, (_, _, mean, sd) in enumerate(cycle.stretches):
                added = process.sample(mean, sd, len(distance), rng) if sd else np.full(len(distance), mean)
                survives = (process.peak(added, sd, rng) if sd else added) <= distance
                distance = (distance - added)[survives]
                failures[at] += size - len(distance)
        risk = failures / samples
        return CycleRisk(risk, standard_error(cycle, risk[-1] * (1 - risk[-1]), samples))
