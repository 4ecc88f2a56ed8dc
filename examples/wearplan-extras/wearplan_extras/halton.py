import numpy as np
from wearplan import Tuner


class Halton(Tuner):
    """A Halton sequence, which covers the box more evenly than random draws."""

    name = "halton"

    def propose(
        self, bounds: np.ndarray, points: np.ndarray, values: np.ndarray, budget: int, seed: int
    ) -> list[float]:
        from scipy.stats import qmc

        share = qmc.Halton(len(bounds), rng=seed).random(len(points) + 1)[-1]
        return (bounds[:, 0] + share * (bounds[:, 1] - bounds[:, 0])).tolist()
