import numpy as np
from wearplan import Cycle, CycleRisk, DegradationProcess, Estimator

from wearplan_estimators.monte_carlo import chunks, standard_error


class Bridge(Estimator):
    """Pötzelberger and Wang: draws only each stretch's end, weighted by the chance of no crossing. For Wiener."""

    name = "bridge"
    priority = 10

    def supports(self, process: DegradationProcess) -> bool:
        return process.family == "normal"

    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        survival = np.zeros(len(cycle.stretches))
        squares = 0.0
        for size in chunks(samples):
            distance = np.full(size, cycle.threshold * (1 + 1e-12) - cycle.initial)
            weight = np.ones(size)
            for at, (_, _, mean, sd) in enumerate(cycle.stretches):
                before = distance
                distance = distance - rng.normal(mean, sd, size)
                weight *= distance >= 0
                if sd:
                    weight *= -np.expm1(-2 * np.abs(before * distance) / sd**2)
                survival[at] += weight.sum()
            squares += (weight**2).sum()
        survival /= samples
        return CycleRisk(1 - survival, standard_error(cycle, squares / samples - survival[-1] ** 2, samples))
