from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field
from wearplan import DegradationProcess

KEPT_SAMPLES = 200


def _varied(samples: list[float]) -> list[float]:
    if len(samples) < 3 or not 1e-12 < np.ptp(samples) < 1e15:
        raise ValueError("needs at least three observations that are not all alike")
    return samples


@lru_cache(maxsize=256)
def _kernels(samples: tuple[float, ...]) -> tuple[np.ndarray, float]:
    """Centres and width of normal kernels, by Silverman's rule, scaled so that the mixture has mean 0 and
    variance 1.
    """
    centres = (np.array(samples) - np.mean(samples)) / np.std(samples)
    quartiles = np.subtract(*np.quantile(centres, [0.75, 0.25]))
    width = 0.9 * min(1, quartiles / 1.34 or 1) * len(centres) ** -0.2
    return centres / np.hypot(1, width), float(width / np.hypot(1, width))


class Empirical(DegradationProcess):
    """A kernel density estimate of observed wear gives the shape; each operation gives the mean and the spread."""

    name = "empirical"
    monotone = False
    divisible = False

    samples: Annotated[list[float], Field(max_length=100_000), AfterValidator(_varied)]
    """Observed wear per batch. Only the shape counts: it is moved and scaled to each operation's mean and spread."""

    @classmethod
    def from_observations(cls, standardised: np.ndarray) -> Self:
        if len(standardised) > KEPT_SAMPLES:  # the mean of each slice keeps more of the tails than its quantile would
            standardised = np.array([part.mean() for part in np.array_split(np.sort(standardised), KEPT_SAMPLES)])
        return cls(samples=np.sort(standardised).round(3).tolist())

    def quantile(self, mean: float, sd: float, probability: float) -> float:
        from scipy.optimize import brentq

        centres, width = _kernels(tuple(self.samples))
        ends = centres.min() - 9 * width, centres.max() + 9 * width
        return mean + sd * brentq(lambda z: self.cdf(np.array([z]), np.zeros(1), np.ones(1))[0] - probability, *ends)

    def sample(self, mean: float, sd: float, size: int, rng: np.random.Generator) -> np.ndarray:
        centres, width = _kernels(tuple(self.samples))
        return mean + sd * rng.normal(rng.choice(centres, size), width)

    def cdf(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        centres, width = _kernels(tuple(self.samples))
        return ndtr((((increments - mean) / sd)[:, None] - centres) / width).mean(axis=1)

    def log_density(self, increments: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        from scipy.special import logsumexp

        centres, width = _kernels(tuple(self.samples))
        standard = (increments - mean) / sd
        # For many increments, the density is tabulated and read off.
        at = standard if len(standard) <= 4000 else np.linspace(standard.min(), standard.max(), 4000)
        density = logsumexp(-0.5 * ((at[:, None] - centres) / width) ** 2, axis=1)
        density = density if at is standard else np.interp(standard, at, density)
        return density - np.log(len(centres) * width * sd * np.sqrt(2 * np.pi))

    def log_mgf(self, mean: float, sd: float, slopes: np.ndarray) -> np.ndarray:
        from scipy.special import logsumexp

        centres, width = _kernels(tuple(self.samples))
        mixture = logsumexp(np.outer(slopes * sd, centres), axis=1) - np.log(len(centres))
        return slopes * mean + (slopes * sd * width) ** 2 / 2 + mixture
