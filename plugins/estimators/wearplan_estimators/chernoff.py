from functools import cache

import numpy as np
from wearplan import Cycle, CycleRisk, DegradationProcess, Estimator

SLOPES = np.geomspace(1e-3, 1e3, 3000)  # per standard deviation of the whole cycle


class Chernoff(Estimator):
    """An a-priori upper bound, from the process's moment generating function. Far above the true probability.

    Wear does not fall on average, so exp(θ·wear) grows on average for any θ > 0. By Doob's inequality its highest
    value passes exp(θ·headroom) with a probability of at most exp(Σ log_mgf(θ) - θ·headroom). The best θ is taken.
    """

    name = "chernoff"
    priority = -10
    is_bound = True
    gives_way = True

    def supports(self, process: DegradationProcess) -> bool:
        return type(process).log_mgf is not DegradationProcess.log_mgf

    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        from wearplan_estimators.lattice import passed

        headroom = cycle.threshold - cycle.initial
        spread = np.linalg.norm([stretch.sd for stretch in cycle.stretches])
        if not spread:
            return CycleRisk(passed(np.cumsum([stretch.mean for stretch in cycle.stretches]), headroom).astype(float))
        slopes = SLOPES / spread
        bounds = []
        of_one = cache(lambda mean, sd: process.log_mgf(mean, sd, slopes) if sd else slopes * mean)
        exponent = -slopes * headroom
        for stretch in cycle.stretches:
            exponent = exponent + of_one(stretch.mean, stretch.sd)
            bounds.append(min(0, exponent.min()))
        return CycleRisk(np.maximum.accumulate(np.exp(bounds)))
