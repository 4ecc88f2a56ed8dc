import numpy as np
from wearplan import Tuner


class Random(Tuner):
    """Uniform draws from the box."""

    name = "random"

    def propose(
        self, bounds: np.ndarray, points: np.ndarray, values: np.ndarray, budget: int, seed: int
    ) -> list[float]:
        return np.random.default_rng([seed, len(points)]).uniform(bounds[:, 0], bounds[:, 1]).tolist()
