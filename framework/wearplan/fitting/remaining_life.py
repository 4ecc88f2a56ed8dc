"""The time until a unit passes its threshold, if it goes on at the log's average load."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from wearplan.fitting.exposure import UnitRecord
from wearplan.fitting.own_rate import variances_of
from wearplan.plugins.values import UnitWear

FACTORS = 200
PATHS = 50
STEPS = 100  # in the mean life, of which eight are followed


class Load(NamedTuple):
    """Per time unit: the batches of each operation and then the idle time, and the wear that is `certain`."""

    work: np.ndarray
    certain: float

    @classmethod
    def of(cls, record: UnitRecord, since: float, today: float, ageing: float) -> Load:
        times = np.array([since, today])
        time = max(today - since, 1e-9)
        first, now = record.work_until(times)
        return cls((now - first) / time, ageing + float(np.ptp(record.added_until(times))) / time)


def remaining_life(
    wear: UnitWear, levels: np.ndarray, load: Load, factors: np.ndarray, doubt: float, rng: np.random.Generator
) -> dict[str, Any]:
    """The fields of a result, from draws of today's level and of the factor, whose log has a further `doubt`."""
    if np.median(levels) >= wear.threshold:
        return {"life": 0, "life_interval": (0, 0)}
    if not load.work[:-1] @ wear.mean + load.certain:
        return {"life": None, "life_interval": (None, None)}
    factors = rng.choice(factors, 100_000) * rng.lognormal(0, doubt, 100_000)
    strata = np.quantile(factors, (np.arange(FACTORS) + 0.5) / FACTORS)
    lives = np.concatenate([_lives(wear, rng.choice(levels, PATHS), load, factor, rng) for factor in strata])
    quantiles = np.quantile(lives, [0.025, 0.5, 0.975], method="nearest")
    low, median, high = (float(life) if np.isfinite(life) else None for life in quantiles)
    return {"life": median, "life_interval": (low, high)}


def _lives(wear: UnitWear, levels: np.ndarray, load: Load, factor: float, rng: np.random.Generator) -> np.ndarray:
    drift = load.work[:-1] @ wear.mean * factor
    mean = drift + load.certain
    variance = load.work @ variances_of(wear, factor)
    step = (max(wear.threshold - levels.mean(), 1e-3 * wear.threshold) / mean + variance / mean**2) / STEPS
    sd = np.sqrt(variance * step)
    size = PATHS * 8 * STEPS
    added = wear.process.sample(drift * step, sd, size, rng) + load.certain * step if sd else np.full(size, mean * step)
    above_end = wear.process.peak(added, sd, rng) - added if sd else 0 * added
    peaks = levels[:, None] + added.reshape(PATHS, -1).cumsum(axis=1) + above_end.reshape(PATHS, -1)
    passed = peaks > wear.threshold
    return np.where(passed.any(axis=1), (passed.argmax(axis=1) + 0.5) * step, np.inf)
