import numpy as np
from wearplan import DegradationProcess


class Gamma(DegradationProcess):
    """Gamma increments, of shape (mean / sd)² and scale sd² / mean: wear only ever grows."""

    name = "gamma"
    family = "gamma"

    def quantile(self, mean: float, sd: float, probability: float) -> float:
        from scipy.special import gammaincinv

        return float(gammaincinv((mean / sd) ** 2, probability)) * sd**2 / mean

    def sample(self, mean: float, sd: float, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.gamma((mean / sd) ** 2, sd**2 / mean, size)

    def log_density(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.special import gammaln, xlogy

        shape = (mean / sd) ** 2
        scale = sd**2 / mean
        return xlogy(shape - 1, increments / scale) - increments / scale - gammaln(shape) - np.log(scale)

    def cdf(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.special import gammainc

        return gammainc((mean / sd) ** 2, np.maximum(increments, 0) * mean / sd**2)

    def log_mgf(self, mean: float, sd: float, slopes: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return -((mean / sd) ** 2) * np.log1p(-np.minimum(slopes * sd**2 / mean, 1))
