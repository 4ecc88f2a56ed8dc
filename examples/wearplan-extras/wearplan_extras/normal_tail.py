from statistics import NormalDist

import numpy as np
from wearplan import Cycle, CycleRisk, DegradationProcess, Estimator

ROUGHNESS = 0.02


class NormalTail(Estimator):
    """A rule of thumb for wear that only grows: the sum of many batches is nearly normal."""

    name = "normal-tail"
    priority = -1

    def supports(self, process: DegradationProcess) -> bool:
        return process.monotone

    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        over = cycle.initial + np.cumsum([stretch.mean for stretch in cycle.stretches]) - cycle.threshold
        sd = np.sqrt(np.cumsum([stretch.sd**2 for stretch in cycle.stretches]))
        risk = [NormalDist().cdf(by / spread) if spread else float(by > 0) for by, spread in zip(over, sd, strict=True)]
        return CycleRisk(np.maximum.accumulate(risk), stderr=ROUGHNESS)
