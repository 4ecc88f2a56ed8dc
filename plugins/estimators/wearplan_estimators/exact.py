import numpy as np
from wearplan import Cycle, CycleRisk, DegradationProcess, Estimator


class Exact(Estimator):
    """No sampling: carries the distribution of the surviving paths through each stretch. For Wiener and Gamma."""

    name = "exact"
    priority = 20

    def supports(self, process: DegradationProcess) -> bool:
        return process.family in ("normal", "gamma")

    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        from wearplan_estimators.gamma_sums import gamma_risk
        from wearplan_estimators.wiener_density import wiener_risk

        _, _, mean, sd = np.array(cycle.stretches, dtype=float).T
        risk = (wiener_risk if process.family == "normal" else gamma_risk)(cycle.threshold - cycle.initial, mean, sd)
        return CycleRisk(np.maximum.accumulate(np.clip(risk, 0, 1)))
