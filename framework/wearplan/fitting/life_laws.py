"""Two laws of life, fitted to lives that may be cut short at either end.

Each has two parameters: the log of a typical life, and the log of a shape that grows as lives become more alike.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special

from wearplan.results.lives import Interval

TINY = 1e-300
MOST_AGES = 3000  # that differ, beyond which they are rounded to three digits
FAR = 25  # in the log of a life, from which there is no limit
ON_THE_EDGE = 11  # shapes at which the edge of the likely region is found


class Ages(NamedTuple):
    """Each distinct age with its count."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, ages: pd.Series, counts: pd.Series) -> Ages:
        ages = ages[ages > 0]
        if ages.nunique() > MOST_AGES:
            ages = ages.map(lambda age: float(f"{age:.3g}"))
        totals = counts.groupby(ages).sum()
        return cls(totals.index.to_numpy(float), totals.to_numpy(float))


class Law:
    shapes: tuple[float, float]

    def log_survival(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        raise NotImplementedError

    def log_density(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        raise NotImplementedError

    def age_by_which(self, share: float, life: float, shape: float) -> float:
        """So many have failed."""
        raise NotImplementedError


class Weibull(Law):
    shapes = np.log(0.1), np.log(300)

    def log_survival(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        return -np.exp(np.minimum(np.exp(shape) * (np.log(ages) - life), 200))

    def log_density(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        return shape - np.log(ages) + np.exp(shape) * (np.log(ages) - life) + self.log_survival(ages, life, shape)

    def age_by_which(self, share: float, life: float, shape: float) -> float:
        return float(np.exp(life) * (-np.log1p(-share)) ** np.exp(-shape))


class GammaPassage(Law):
    """The time at which a Gamma process passes 1. Its shape here is 1 over the process's scale.

    As that nears 0, the first large shock ends a life at any age, and the law becomes the exponential one.
    """

    shapes = np.log(1e-6), np.log(1e5)

    @staticmethod
    def per_life(shape: float) -> float:
        """The process's own shape parameter over about one mean life."""
        return float(1 / np.log1p(np.exp(-shape)))

    def rates(self, life: Any, shape: float) -> tuple[Any, Any]:
        """The mean and the standard deviation of wear over one time unit."""
        per_time = self.per_life(shape) * np.exp(-life)
        return per_time * np.exp(-shape), np.sqrt(per_time) * np.exp(-shape)

    def log_survival(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        return np.log(special.gammainc(ages * self.per_life(shape) * np.exp(-life), np.exp(shape)) + TINY)

    def log_density(self, ages: np.ndarray, life: float, shape: float) -> np.ndarray:
        worn = ages * self.per_life(shape) * np.exp(-life)
        level = np.exp(shape)
        return np.log(chance_between(worn * (1 - 1e-5), worn * (1 + 1e-5), level, level) / (2e-5 * ages) + TINY)

    def age_by_which(self, share: float, life: float, shape: float) -> float:
        return float(special.gdtrib(1, 1 - share, np.exp(shape)) / self.per_life(shape) * np.exp(life))


def chance_between(first: np.ndarray, last: np.ndarray, first_level: np.ndarray, last_level: np.ndarray) -> np.ndarray:
    """That a Gamma variable of scale 1 is below its level at the `first` shape, and above it at the `last`."""
    early = special.gammaincc(last, last_level) - special.gammaincc(first + TINY, first_level)
    late = special.gammainc(first + TINY, first_level) - special.gammainc(last, last_level)
    return np.where(first < first_level, early, late).clip(min=0)


@dataclass
class LawFit:
    """Maximum likelihood, with 95% intervals from the region in which the likelihood is near its best."""

    law: Law
    failed: Ages
    spared: Ages
    entered: Ages

    def __post_init__(self) -> None:
        self.failures = float(self.failed.counts.sum())
        self._usual_life = float(np.log(np.average(self.failed.values, weights=self.failed.counts)))
        shapes = np.linspace(*self.law.shapes, 13)
        at = int(np.argmax([self.best_at(shape)[1] for shape in shapes]))
        bounds = shapes[max(at - 1, 0)], shapes[min(at + 1, len(shapes) - 1)]
        self.shape = float(optimize.minimize_scalar(lambda shape: -self.best_at(shape)[1], bounds=bounds).x)
        self.life, self.log_likelihood = self.best_at(self.shape)
        # The usual 1.92 is too little where failures are few.
        self._least = self.log_likelihood - 1.92 * (1 + 1.5 / self.failures)

    def at(self, life: float, shape: float) -> float:
        """The log-likelihood."""
        law = self.law
        total = law.log_density(self.failed.values, life, shape) @ self.failed.counts
        total += law.log_survival(self.spared.values, life, shape) @ self.spared.counts
        return float(total - law.log_survival(self.entered.values, life, shape) @ self.entered.counts)

    def best_at(self, shape: float) -> tuple[float, float]:
        """The most likely life for this shape, and its log-likelihood."""

        def cost(life: float) -> float:
            beyond = max(0, abs(life - self._usual_life) - FAR)
            return beyond - self.at(np.clip(life, self._usual_life - FAR, self._usual_life + FAR), shape)

        found = optimize.minimize_scalar(cost, (self._usual_life, self._usual_life + 0.1), options={"xtol": 1e-6})
        return (float(found.x), -float(found.fun)) if np.isfinite(found.fun) else (self._usual_life, -1e300)

    def interval(self, quantity: Callable[[float, float], float]) -> Interval:
        """Of a function of the life and the shape."""
        values = [quantity(life, shape) for life, shape in [(self.life, self.shape), *self._edge]]
        high = max(values)
        return min(values), high if high < 1e6 * values[0] else None

    @cached_property
    def _edge(self) -> list[tuple[float, float]]:
        low, high = (self._reach(lambda shape: self.best_at(shape)[1], self.shape, end) for end in self.law.shapes)
        found = []
        for shape in (low + high) / 2 + (high - low) / 2 * np.cos(np.linspace(0, np.pi, ON_THE_EDGE)):
            life = self.best_at(shape)[0]
            found += [(self._reach(partial(self.at, shape=shape), life, life + side * FAR), shape) for side in (-1, 1)]
        return found

    def _reach(self, log_likelihood: Callable[[float], float], start: float, end: float) -> float:
        """How far from the `start` toward the `end` it stays likely."""
        if log_likelihood(start) <= self._least:
            return start
        for outside in start + (end - start) * 0.25 ** np.arange(4, -1, -1):
            if log_likelihood(outside) < self._least:
                return float(optimize.brentq(lambda own: log_likelihood(own) - self._least, start, outside, xtol=1e-4))
            start = outside
        return end
