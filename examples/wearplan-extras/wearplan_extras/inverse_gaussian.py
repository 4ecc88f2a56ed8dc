import numpy as np
from wearplan import DegradationProcess


class InverseGaussian(DegradationProcess):
    """Wear that only grows, with a heavier tail than Gamma's."""

    name = "inverse-gaussian"

    def quantile(self, mean: float, sd: float, probability: float) -> float:
        from scipy.stats import invgauss

        return float(invgauss.ppf(probability, (sd / mean) ** 2, scale=mean**3 / sd**2))

    def sample(self, mean: float, sd: float, size: int, rng: np.random.Generator) -> np.ndarray:
        return rng.wald(mean, mean**3 / sd**2, size)

    def log_density(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        shape = mean**3 / sd**2
        return 0.5 * np.log(shape / (2 * np.pi * increments**3)) - shape * (increments / mean - 1) ** 2 / (
            2 * increments
        )

    def cdf(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.stats import invgauss

        return invgauss.cdf(increments, (sd / mean) ** 2, scale=mean**3 / sd**2)
