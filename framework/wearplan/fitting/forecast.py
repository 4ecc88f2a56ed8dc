"""What an asset's own readings say of the wear to come. `update` and the test of a fit both go by this."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearplan.fitting.increments import Increments
from wearplan.fitting.noisy import Noisy
from wearplan.spec.wear import EvenScale

USUAL_SPREAD = 0.3  # between the rates of like assets, as a share
USUAL_COUNTS_AS = 2  # assets


def asset_spread(asset: np.ndarray, values: np.ndarray, mean: np.ndarray, variance: np.ndarray) -> float | None:
    """How much the assets' own rates differ, as a share of the common one, beyond what chance explains."""
    seen, expected, noise = (np.bincount(asset, column) for column in (values, mean, variance))
    wore = expected > 0
    if wore.sum() < 3:
        return None
    by_chance = (noise[wore] / expected[wore] ** 2).mean()
    return float(np.sqrt(max(0, (seen[wore] / expected[wore]).var(ddof=1) - by_chance)))


def spread_of_a_newcomer(seen: float | None, assets: int | None) -> float:
    """A few assets may be alike by luck, so what was `seen` among them is weighed against what is usual."""
    if seen is None:
        return USUAL_SPREAD
    if not assets:
        return max(0.05, seen)
    variance = (USUAL_COUNTS_AS * USUAL_SPREAD**2 + (assets - 1) * seen**2) / (USUAL_COUNTS_AS + assets - 1)
    return float(np.clip(np.sqrt(variance * (1 + 1 / assets)), 0.05, 3))


def likely_factors(log_likelihood: Callable[[float], float], spread: float) -> np.ndarray:
    """Equally likely values of the factor on a prior's rates. Its own prior is log-normal with mean 1."""
    width = np.sqrt(np.log1p(spread**2))
    logs = np.linspace(-6, 6, 241) * max(width, 0.6)
    for _ in range(3):  # each pass closes in on where the last one found the mass
        score = -0.5 * (logs / width + width / 2) ** 2 + [log_likelihood(factor) for factor in np.exp(logs)]
        likely = np.flatnonzero(score > score.max() - 16)
        weights = np.exp(score - score.max())
        grid = logs
        logs = np.linspace(logs[max(likely[0] - 1, 0)], logs[min(likely[-1] + 1, len(logs) - 1)], 121)
    return np.exp(np.interp((np.arange(1000) + 0.5) / 1000, (weights.cumsum() - weights / 2) / weights.sum(), grid))


def normal_likelihood(model: Noisy) -> Callable[[float], float]:
    """Of the factor, which is the model's one mean."""
    best = model.means[0]
    variance = model.covariance[0, 0]
    return lambda factor: -0.5 * (factor - best) ** 2 / variance


def last_level(data: Increments, variances: np.ndarray, factor: float) -> tuple[float, float]:
    """The last reading less its likely noise, and the variance of that on the even scale."""
    rest = replace(data, values=data.values - factor * data.exposure[:, 0], exposure=data.exposure * 0)
    model = Noisy(rest, variances)
    noise = variances[-1] * data.gains[-1, 1] ** 2
    return float(model.levels()[-1, 1]), max(0, noise - noise**2 / model.factors[0][-2])


def curve_doubt(scale: EvenScale | None, levels: tuple[float, float, float], own_share: float) -> float:
    """By what share the rate to come may be off, because the power may be.

    `levels` are the first reading, today's, and the one to be reached. A rate is learnt at some readings and used at
    others. It was learnt at the asset's own for `own_share`, and for the rest at the fleet's, around the reference.
    """
    if not (scale and scale.power_doubt):
        return 0
    first, now, last = (max(level, 1e-3 * scale.reference) for level in levels)
    return scale.power_doubt * abs(_mean_log(scale, now, last) - own_share * _mean_log(scale, first, now))


def share_learnt(factors: np.ndarray, spread: float) -> float:
    """How much of the doubt about its rate an asset's own readings removed."""
    return float(np.clip(1 - np.log(factors).var() / np.log1p(spread**2), 0, 1))


def _mean_log(scale: EvenScale, first: float, last: float) -> float:
    """Of the reading over the reference, during the time from one level to the other."""
    even = np.linspace(scale.even(first), scale.even(last), 65)[1::2]
    return float(np.log(np.maximum(scale.reading(even) / scale.reference, 1e-3)).mean())
