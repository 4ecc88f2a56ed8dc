"""The failure probability of a cycle, from its mean and its spread alone."""

from dataclasses import replace

import numpy as np
from wearplan import DegradationProcess, UnitWear

CHANCES = np.append(np.geomspace(1e-9, 0.3, 24), [0.5, 0.7, 0.9, 0.999])


def with_doubt_as_spread(unit: UnitWear) -> UnitWear:
    """Batches with this spread put a cycle's end about where a doubtful rate would, at any level of risk."""
    if not unit.rate_doubt:
        return unit
    variance = unit.sd**2 + unit.rate_doubt**2 * (unit.threshold - unit.reset) * unit.mean
    return replace(unit, sd=np.sqrt(variance), rate_doubt=0)


def cycle_risk(process: DegradationProcess, mean: np.ndarray, sd: np.ndarray, headroom: float) -> np.ndarray:
    """For several cycles, each with `sd` above 0."""
    from scipy.special import gammaincc, log_ndtr, ndtr

    if process.family == "gamma":
        return gammaincc((mean / sd) ** 2, headroom * mean / sd**2)
    if process.family == "normal":
        # A Wiener path may cross and come back, so the end of the cycle alone would understate the risk.
        came_back = np.exp(np.minimum(0, 2 * mean * headroom / sd**2 + log_ndtr(-(headroom + mean) / sd)))
        return ndtr((mean - headroom) / sd) + came_back
    levels = [[-process.quantile(*own, 1 - chance) for chance in CHANCES] for own in zip(mean, sd, strict=True)]
    return np.exp([np.interp(-headroom, own, np.log(CHANCES), left=-np.inf) for own in levels])
