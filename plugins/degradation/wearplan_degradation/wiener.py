from statistics import NormalDist

import numpy as np
from wearplan import DegradationProcess


class Wiener(DegradationProcess):
    """Normal increments: wear drifts upward with noise, and a reading may fall."""

    name = "wiener"
    family = "normal"
    monotone = False

    def quantile(self, mean: float, sd: float, probability: float) -> float:
        return mean + sd * NormalDist().inv_cdf(probability)

    def sample(self, mean: float, sd: float, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(mean, sd, size)

    def peak(self, increments: np.ndarray, sd: float, rng: np.random.Generator) -> np.ndarray:
        # The maximum of a Brownian bridge, drawn by inverting its distribution.
        return (increments + np.sqrt(increments**2 + 2 * sd**2 * rng.exponential(size=len(increments)))) / 2

    def log_density(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        return -0.5 * ((increments - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))

    def cdf(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        return ndtr((increments - mean) / sd)

    def log_mgf(self, mean: float, sd: float, slopes: np.ndarray) -> np.ndarray:
        return slopes * mean + (slopes * sd) ** 2 / 2
