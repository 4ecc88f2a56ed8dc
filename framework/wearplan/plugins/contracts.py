"""The five kinds of plugin. Later releases add only methods that have a default."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np

from wearplan.plugins.base import Plugin
from wearplan.plugins.values import Array, Cycle, CycleRisk, Problem, Region, UnitHistory, UnitWear

if TYPE_CHECKING:
    from wearplan.model.plan_model import PlanModel
    from wearplan.results.replay import Replay
    from wearplan.spec.schema import Spec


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

    @classmethod
    def from_observations(cls, standardised: Array) -> Self:
        """The process, given observed increments less their mean and over their standard deviation.

        Override it for a process that takes its shape from data. `fit --process auto` then leaves it out.
        """
        return cls()


class UncertaintySet(Plugin):
    """The wear that a plan must withstand. Its keys go in `[uncertainty]`."""

    kind = "uncertainty set"
    tunable: ClassVar[dict[str, tuple[float, float]]] = {}
    """The keys that `tune` may vary, each with its usual range. The first is the default."""

    @abstractmethod
    def region(self, unit: UnitWear) -> Region:
        """The polytope for one unit's operations."""

    def check(self, spec: Spec) -> Iterable[Problem]:
        """What is wrong with the keys, given the rest of the spec. Places start inside `[uncertainty]`."""
        return ()

    def tighten(self, unit: UnitWear, region: Region, risk: float) -> Region | None:
        """A stricter region to solve again with, if a scheduled cycle with this failure probability will not do."""
        return None


class Estimator(Plugin):
    """Gives the failure probability of a known schedule."""

    kind = "estimator"
    priority: ClassVar[int] = 0
    """The default is the estimator of highest priority that supports the process."""

    def supports(self, process: DegradationProcess) -> bool:
        return True

    @abstractmethod
    def evaluate(self, process: DegradationProcess, cycle: Cycle, samples: int, rng: np.random.Generator) -> CycleRisk:
        """The risk of one cycle, which has at least one stretch."""


class SequenceEstimator(Plugin):
    """An estimator for the long run: it draws plausible schedules from a history, and wearplan evaluates them."""

    kind = "estimator"
    priority: ClassVar[int] = 0

    @abstractmethod
    def draw(
        self, history: UnitHistory, demand: Array, count: int, classifier: Any, rng: np.random.Generator
    ) -> list[list[list[int]]]:
        """`count` futures, each with one sequence for each row of `demand`, written as in the history.

        `classifier` is an unfitted scikit-learn classifier with `predict_proba`.
        """


class Tuner(Plugin):
    """Minimises a costly function within a box."""

    kind = "tuner"
    priority: ClassVar[int] = 0
    """The default is the available tuner of highest priority."""

    @abstractmethod
    def propose(self, bounds: Array, points: Array, values: Array, budget: int, seed: int) -> Sequence[float]:
        """The next point, from the arguments alone, so that a study can be resumed.

        `bounds` has a row (lowest, highest) for each dimension. `points` has a row for each trial so far, and
        `values` its value, NaN where it failed. `budget` is the number of trials in all.
        """


class Component(Plugin):
    """Adds variables, constraints and costs to the model. Its fields are top-level keys of the spec.

    It takes part when the spec has any of those keys.
    """

    kind = "model component"

    @abstractmethod
    def build(self, model: PlanModel) -> None:
        """Add to the model."""

    def check(self, spec: Spec) -> Iterable[Problem]:
        """What is wrong with the keys, given the rest of the spec."""
        return ()

    def replay(self, replay: Replay) -> None:
        """Check and price a finished plan, apart from the solver."""

    def advance(self, replay: Replay) -> Self:
        """The keys for the next window of a rolling run, once period 1 of this plan has been carried out."""
        return self


KINDS = (DegradationProcess, UncertaintySet, Estimator, SequenceEstimator, Tuner, Component)


def overrides(plugin: Plugin | type[Plugin], method: str) -> bool:
    """Whether a plugin has its own version of one of its contract's optional methods."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return next(base for base in cls.__mro__ if method in vars(base)) not in KINDS
