"""How likely a unit's logged lives are, given each operation's wear.

Wear is a Gamma process with one scale for all operations, since failures cannot tell several apart. A failure is known
only to lie within its batch.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from wearplan.fitting.life_laws import TINY, GammaPassage, chance_between
from wearplan.results.lives import Interval

NUDGE = 1e-5


@dataclass(frozen=True)
class LoggedLives:
    """By life: the batches of each operation, and the share of the room for wear that certain wear has left to them.

    Each is given `before` the life's last batch, and `after` it.
    """

    before: np.ndarray
    after: np.ndarray
    room_before: np.ndarray
    room_after: np.ndarray
    failed: np.ndarray

    def combined(self, weights: np.ndarray) -> LoggedLives:
        """With operations that are these sums of its own."""
        return replace(self, before=self.before @ weights, after=self.after @ weights)

    def log_chances(self, spent_before: np.ndarray, spent_after: np.ndarray, shape: float) -> np.ndarray:
        """Of each life, which has spent such shares of a mean life."""
        per_life = GammaPassage.per_life(shape)
        level_before = np.exp(shape) * self.room_before
        level_after = np.exp(shape) * self.room_after
        failing = chance_between(per_life * spent_before, per_life * spent_after + TINY, level_before, level_after)
        return np.log(
            np.where(self.failed, failing, special.gammainc(per_life * spent_after + TINY, level_after)) + TINY
        )


class FailureFit:
    """Maximum likelihood. A point has, for each operation, the lives that one batch spends, and then the shape."""

    def __init__(self, lives: LoggedLives, start: np.ndarray | None = None) -> None:
        self.lives = lives
        self.count = lives.after.shape[1]
        usual = lives.failed.sum() / lives.after.sum()
        self.unit = np.append(np.full(self.count, usual), 1)
        first = np.append(np.ones(self.count), 1.5) if start is None else start / self.unit
        bounds = [(1e-6, None)] * self.count + [GammaPassage.shapes]
        found = optimize.minimize(self._cost, first, jac=True, method="SLSQP", bounds=bounds, options={"ftol": 1e-9})
        self.point = found.x * self.unit
        self.log_likelihood = -float(found.fun) * len(lives.failed)
        self.freedom = max(1, lives.failed.sum() - self.count)

    def wear(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation for each operation, as shares of the room for wear."""
        mean, sd = self._wear_at(self.point).reshape(2, -1)
        return mean, sd * np.sqrt(self.lives.failed.sum() / self.freedom)  # maximum likelihood understates a spread

    def intervals(self) -> tuple[list[Interval], list[Interval]]:
        """For the same."""
        steps = NUDGE * np.diag(self.unit)
        slopes = np.array([self._wear_at(self.point + step) - self._wear_at(self.point) for step in steps]) / NUDGE
        errors = np.sqrt(np.einsum("ik,ij,jk->k", slopes, self._covariance, slopes).clip(min=0))
        reach = special.stdtrit(self.freedom, 0.975) * np.sqrt(self.lives.failed.sum() / self.freedom) * errors
        means, sds = self.wear()
        for_means = [(max(0, mean - own), mean + own) for mean, own in zip(means, reach[: self.count], strict=True)]
        factors = np.exp(np.minimum(reach[self.count :] / sds, 10))
        return for_means, [(sd / factor, sd * factor) for sd, factor in zip(sds, factors, strict=True)]

    def _wear_at(self, point: np.ndarray) -> np.ndarray:
        return np.concatenate(GammaPassage().rates(-np.log(point[:-1]), point[-1]))

    def _cost(self, scaled: np.ndarray) -> tuple[float, np.ndarray]:
        """Per life, with its gradient."""
        lives = self.lives
        point = scaled * self.unit
        before = lives.before @ point[:-1]
        after = lives.after @ point[:-1]
        here = lives.log_chances(before, after, point[-1])
        step = NUDGE * (after - before).clip(min=1e-9)
        by_both = (lives.log_chances(before + step, after + step, point[-1]) - here) / step
        by_last = (lives.log_chances(before, after + step, point[-1]) - here) / step
        by_shape = (lives.log_chances(before, after, point[-1] + NUDGE) - here).sum() / NUDGE
        gradient = np.append(by_both @ lives.before + by_last @ (lives.after - lives.before), by_shape)
        return -float(here.mean()), -gradient * self.unit / len(here)

    @cached_property
    def _covariance(self) -> np.ndarray:
        scaled = self.point / self.unit
        steps = 1e-3 * np.eye(len(scaled))
        curvature = np.array([self._cost(scaled + step)[1] - self._cost(scaled)[1] for step in steps]) / 1e-3
        values, vectors = np.linalg.eigh((curvature + curvature.T) / 2 * len(self.lives.failed))
        return np.asarray((vectors / values.clip(min=1e-4)) @ vectors.T)
