"""The contract of a degradation process, on which the other contracts build."""

from __future__ import annotations

from abc import abstractmethod
from typing import ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray

from wearplan.plugins.base import Plugin

Array = NDArray[np.float64]


class DegradationProcess(Plugin):
    """How wear is distributed, given its mean and standard deviation over a stretch of time.

    Its keys go in a unit's `wear` table. wearplan calls these methods only with `sd > 0`.
    """

    kind = "degradation process"
    family: ClassVar[Literal["normal", "gamma"] | None] = None
    """Set where increments are exactly of this family, so that closed forms apply."""
    monotone: ClassVar[bool] = True
    """Wear never falls. Such a process has no idle noise and needs a positive mean; any other overrides `peak`."""
    divisible: ClassVar[bool] = True
    """Two halves of a stretch add up to the whole. If not, wear is drawn once a batch and grows evenly within it."""

    @abstractmethod
    def quantile(self, mean: float, sd: float, probability: float) -> float:
        """The wear that is not exceeded with this probability."""

    @abstractmethod
    def sample(self, mean: float, sd: float, size: int, rng: np.random.Generator) -> Array:
        """Independent draws of the wear."""

    def peak(self, increments: Array, sd: float, rng: np.random.Generator) -> Array:
        """For each path that ends at one of `increments`, a draw of the highest point on the way."""
        return np.maximum(increments, 0)

    def log_density(self, increments: Array, mean: Array, sd: Array) -> Array:
        """The log-likelihood of each increment. Override it to let the process be fitted."""
        raise NotImplementedError

    def cdf(self, increments: Array, mean: Array, sd: Array) -> Array:
        """The probability of no more than each increment. Override it for a check of fit and for rounded readings."""
        raise NotImplementedError

    def log_mgf(self, mean: float, sd: float, slopes: Array) -> Array:
        """The log of the mean of `exp(slope * wear)`, which may be infinite. Override it for Chernoff's bound."""
        raise NotImplementedError

    @classmethod
    def from_observations(cls, standardised: Array) -> Self:
        """The process, given observed increments less their mean and over their standard deviation.

        Override it for a process that takes its shape from data. `fit --process auto` then leaves it out.
        """
        return cls()
