"""Maximum likelihood for increments whose means and variances add up, through a process's own density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from wearplan.fitting.increments import Increments
from wearplan.plugins.process import DegradationProcess
from wearplan.results.lives import Interval

# The log-likelihood of each increment, given its mean and standard deviation.
Density = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
NUDGE = 1e-4


@dataclass
class Optimum:
    """`errors` are the standard errors of the means, and then of the logs of the variances.

    Where intervals were `sampled`, for the means and for the standard deviations, those stand instead.
    """

    means: np.ndarray
    variances: np.ndarray
    errors: np.ndarray
    log_likelihood: float
    parameters: int
    increments: int
    sampled: tuple[np.ndarray, np.ndarray] | None = None

    def mean_interval(self, index: int) -> Interval:
        if self.sampled:
            return min(self.sampled[0][index, 0], self.means[index]), max(self.sampled[0][index, 1], self.means[index])
        freedom = self._freedom(index)
        reach = special.stdtrit(freedom, 0.975) * self.errors[index] * np.sqrt(1 + 1 / freedom)
        return (self.means[index] - reach, self.means[index] + reach) if np.isfinite(reach) else (None, None)

    def sd_interval(self, index: int) -> Interval:
        sd = np.sqrt(self.variances[index])
        if self.sampled and not np.isnan(self.sampled[1][index, 0]):
            return min(self.sampled[1][index, 0], sd), max(self.sampled[1][index, 1], sd)
        freedom = self._freedom(index)
        reach = special.stdtrit(max(freedom, 10), 0.975) * self.errors[len(self.means) + index] / 2
        centre = sd * np.sqrt(1 + 1 / freedom)  # maximum likelihood understates a variance
        return (min(centre * np.exp(-reach), sd), centre * np.exp(reach)) if reach < 10 else (0, None)

    def _freedom(self, index: int) -> float:
        """A rare operation's variance rests on its own few batches, however many readings there are in all.

        From n observations, the log of a variance has a squared error of 2 / n, which gives that n.
        """
        informed = 2 / max(self.errors[len(self.means) + index] ** 2, 1e-300)
        return float(max(1, min(self.increments - len(self.means), max(informed - 1, 3))))

    def rescaled(self, share: float, error: float) -> Optimum:
        """With all variances times a `share`, whose log has this `error`."""
        of_means, of_variances = np.split(self.errors, [len(self.means)])
        errors = np.append(of_means * np.sqrt(share), np.hypot(of_variances, error))
        return replace(self, variances=self.variances * share, errors=errors, sampled=None)

    def moments(self, increments: Increments) -> tuple[np.ndarray, np.ndarray]:
        return increments.exposure @ self.means, np.sqrt(increments.spread @ self.variances)


def normal_density(values: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Its maximum gives consistent means and variances, whatever the true shape."""
    return -0.5 * ((values - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def rounded_density(process: DegradationProcess, resolution: float) -> Density:
    """The difference of two rounded readings is the true one plus the difference of two even errors."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    shifts = ((nodes + 1) / 2) ** 2  # crowded at 0, where a Gamma's cdf is steep
    weights = weights * (nodes + 1) / 2

    def density(values: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        chance = np.zeros(len(values))
        for shift, weight in zip(shifts * resolution, weights, strict=True):
            chance += weight * (
                process.cdf(values + shift, mean, sd) - process.cdf(values + shift - resolution, mean, sd)
            )
        return np.log(np.maximum(chance, 1e-300) / resolution)

    return density


def maximise(density: Density, data: Increments, positive: bool, known: np.ndarray | None = None) -> Optimum:
    """Newton's method on the means and the logs of the variances. `known` holds the variances to keep, and else NaN."""
    free = np.ones(data.spread.shape[1], dtype=bool) if known is None else np.isnan(known)
    means, variances = _by_moments(data, positive)
    variances = variances if known is None else np.where(free, variances, known)
    split = len(means)
    floor = np.log(variances[free]) - 25

    def unpacked(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        full = variances.copy()
        full[free] = np.exp(np.maximum(point[split:], floor))
        return point[:split], full

    def each(point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        own_means, own_variances = unpacked(point)
        mean = data.exposure @ own_means
        variance = data.spread @ own_variances
        valid = not positive or (mean > 0).all()
        return density(data.values, mean, np.sqrt(variance)) if valid else np.full(len(mean), -np.inf), mean, variance

    with np.errstate(all="ignore"):
        point = np.append(means, np.log(variances[free]))
        here = each(point)
        for _ in range(200):
            shares = data.spread[:, free] * unpacked(point)[1][free] / here[2][:, None]
            gradient, curvature = _derivatives(density, data, *here, shares, positive)
            inverse = _inverse(curvature)
            step = inverse @ gradient
            if not gradient @ step > 1e-10 * (1 + len(data.values) / 100):
                break
            step /= max(1, np.abs(step[split:]).max(initial=0) / 2)
            trials = ((point + size * step, each(point + size * step)) for size in 0.5 ** np.arange(20))
            better = next((trial for trial in trials if trial[1][0].sum() > here[0].sum()), None)
            if better is None:
                break
            point, here = better
            if gradient @ step < 1e-5 * len(data.values) and len(data.values) > 100_000:
                break  # Newton's error is the square of so short a step, and another pass would take a second
    errors = np.full(split + len(free), np.inf)
    errors[np.append(np.ones(split, dtype=bool), free)] = np.sqrt(np.diag(inverse))
    count = int(np.linalg.matrix_rank(data.exposure.T @ data.exposure) + free.sum())
    return Optimum(*unpacked(point), errors, float(here[0].sum()), count, len(data.values))


def _by_moments(data: Increments, positive: bool) -> tuple[np.ndarray, np.ndarray]:
    weight = 1 / (data.exposure.sum(axis=1) + 1e-3 * data.spread.sum(axis=1) / data.spread.sum() * data.exposure.sum())
    weighted = data.exposure.T * weight
    means = np.linalg.lstsq(weighted @ data.exposure, weighted @ data.values, rcond=1e-12)[0]
    if positive:
        means = np.maximum(means, 0.05 * data.values.sum() / data.exposure.sum())
    squares = (data.values - data.exposure @ means) ** 2
    # Each increment's square is shared out among whatever ran in it.
    shares = data.spread / data.spread.mean(axis=0).clip(min=1e-300)
    variances = (shares / shares.sum(axis=1, keepdims=True)).T @ squares / data.spread.sum(axis=0).clip(min=1e-300)
    return means, np.maximum(variances, 1e-6 * variances.max() + 1e-200)


def _derivatives(
    density: Density,
    data: Increments,
    base: np.ndarray,
    mean: np.ndarray,
    variance: np.ndarray,
    shares: np.ndarray,
    positive: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Differences in each increment's own mean and log variance, so their number does not grow with the parameters'."""
    sd = np.sqrt(variance)
    unit = np.minimum(sd, mean) if positive else sd

    def nudged(by_mean: int, by_variance: int) -> np.ndarray:
        return density(data.values, mean + by_mean * NUDGE * unit, sd * np.exp(by_variance * NUDGE / 2))

    up = nudged(1, 0)
    down = nudged(-1, 0)
    wide = nudged(0, 1)
    narrow = nudged(0, -1)
    by_mean = (up - down) / (2 * NUDGE)
    by_variance = (wide - narrow) / (2 * NUDGE)
    mm, vv, mv = (
        (twice - 2 * base) / NUDGE**2 for twice in (up + down, wide + narrow, nudged(1, 1) + 3 * base - up - wide)
    )
    exposure = data.exposure / unit[:, None]
    cross = (exposure.T * mv) @ shares
    spread = (shares.T * (vv - by_variance)) @ shares + np.diag(shares.T @ by_variance)
    curvature = -np.block([[(exposure.T * mm) @ exposure, cross], [cross.T, spread]])
    return np.append(exposure.T @ by_mean, shares.T @ by_variance), np.nan_to_num(curvature, posinf=0, neginf=0)


def _inverse(curvature: np.ndarray) -> np.ndarray:
    """Of the curvature made positive, and without the directions that the data say nothing about."""
    scale = 1 / np.sqrt(np.abs(np.diag(curvature)) + 1e-300).clip(min=1e-150)
    values, vectors = np.linalg.eigh(curvature * scale * scale[:, None])
    inverted = np.divide(1, np.abs(values), out=np.zeros(len(values)), where=np.abs(values) > 1e-9)
    return (vectors * inverted) @ vectors.T * scale * scale[:, None]
