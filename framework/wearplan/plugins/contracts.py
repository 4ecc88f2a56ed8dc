"""The five kinds of plugin. Later releases add only methods that have a default."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np

from wearplan.errors import PluginError, WearplanError
from wearplan.plugins.base import Plugin, Settings
from wearplan.plugins.process import Array, DegradationProcess
from wearplan.plugins.values import Closure, Cycle, CycleRisk, Problem, Region, Remedy, UnitHistory, UnitWear

# These are built on the contracts, so they cannot be imported here. A plugin annotates them with wearplan's own.
Spec: TypeAlias = Any
PlanModel: TypeAlias = Any
PlantRules: TypeAlias = Any
Replay: TypeAlias = Any
Plan: TypeAlias = Any


class UncertaintySet(Plugin):
    """The wear that a plan must withstand. Its keys go in `[uncertainty]`."""

    kind = "uncertainty set"
    tunable: ClassVar[dict[str, tuple[float, float]]] = {}
    """The keys that `tune` may vary, each with its usual range. The first is the default."""
    prices_failure: ClassVar[bool] = False
    """True if the region follows from what maintenance and failure cost. `solve` then learns `usage` and `strain`."""

    @abstractmethod
    def region(self, unit: UnitWear) -> Region:
        """The polytope for one unit's operations."""

    def check(self, spec: Spec) -> Iterable[Problem]:
        """What is wrong with the keys, given the rest of the spec. Places start inside `[uncertainty]`."""
        return ()

    def tighten(self, unit: UnitWear, region: Region, risk: float) -> Region | None:
        """A stricter region to solve again with, if a scheduled cycle with this failure probability will not do."""
        return None

    def loosest_region(self, unit: UnitWear) -> Region:
        """One that admits every schedule which the set's own rule allows. A shortage is proved against this.

        A set whose region only stands in for its rule allows any wear here, unless it says otherwise.
        """
        if self.prices_failure or overrides(self, "tighten"):
            return Region(0 * unit.mean, 0 * unit.mean)
        return self.region(unit)


class Estimator(Plugin):
    """Gives the failure probability of a known schedule."""

    kind = "estimator"
    priority: ClassVar[int] = 0
    """The default is the estimator of highest priority that supports the process."""
    is_bound: ClassVar[bool] = False
    """True if it gives an upper limit to the probability, and not the probability itself."""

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
    """Adds rules and costs to the plant. Its fields are top-level keys of the spec.

    It takes part when the spec has any of those keys. A field that is a list of `Settings` may be given as a table.
    """

    kind = "model component"
    state_keys: ClassVar[type[Settings] | None] = None
    """Keys that each state may have. They make it take part too."""
    dimensions: ClassVar[dict[str, tuple[int, int]] | None] = None
    """The powers of amount and of cost in each key that has either, such as `{"orders.late_cost": (-1, 1)}`.

    With these, a plant of very small or very large figures can be solved in other units. None rules that out.
    """

    @classmethod
    def keys_of_states(cls) -> list[str]:
        return [field.alias or name for name, field in cls.state_keys.model_fields.items()] if cls.state_keys else []

    @classmethod
    def is_called_for(cls, spec: Spec) -> bool:
        """Whether it takes part though the spec has none of its keys, as when `advance` has something to write there.

        The spec's own keys are valid, but it has no plugins yet.
        """
        return False

    def of_states(self, spec: Spec) -> dict[str, Any]:
        """Each state's `state_keys`, where it has any."""
        keys = self.keys_of_states()
        found = {}
        for name, state in spec.states.items():
            if self.state_keys and (own := {key: value for key, value in state.model_extra.items() if key in keys}):
                found[name] = self.state_keys.model_validate(own)
        return found

    def declare(self, plant: PlantRules) -> None:
        """State supplies, orders, changeovers, resources and pins. This costs the search no speed."""

    def build_periods(self, model: PlanModel) -> None:
        """Add linear rules and costs on period ends, on planned periods, and on the work that runs over into them.

        The model may be an outline. It then has no `stock`, and its step 0 counts all jobs that leave their unit
        before the schedule ends, so treat those alike.
        """

    def build(self, model: PlanModel) -> None:
        """Add any linear rule or cost. The model is then built step by step, which is slow on a long or fine grid."""

    def check(self, spec: Spec) -> Iterable[Problem]:
        """What is wrong with the keys, given the rest of the spec."""
        return ()

    def give_advice(self, spec: Spec) -> Iterable[str]:
        """Warnings about keys that are valid."""
        return ()

    def resolve_keys(self, spec: Spec) -> Self:
        """The valid keys with their shorthands written out. This is what is built, and what results store."""
        return self

    def find_closures(self, spec: Spec) -> Iterable[Closure]:
        """When units are closed. wearplan joins all components' closures, and builds, replays and draws them.

        It is asked before `check`, and so must pass over keys that are not valid.
        """
        return ()

    def find_quarantines(self, spec: Spec) -> Iterable[tuple[str, float]]:
        """Each state that arrives in stock only some time after a batch has released it, with that time."""
        return ()

    def find_stakes(self, spec: Spec) -> Iterable[tuple[str | None, float, float]]:
        """What the default shortage penalty must outweigh, as (state, amount, cost).

        To deliver that amount of the state may add so much to this component's costs. With no state, any batch may.
        """
        return ()

    def finish_rows(self, spec: Spec, tables: dict[str, list[dict[str, Any]]]) -> dict[str, list[dict[str, Any]]]:
        """Its tables as a plan stores them, from those that `add_rows` made.

        A row's `period` is the one in which it is settled. Its `time` and `order_by`, if it has them, are moments.
        """
        return tables

    def replay(self, replay: Replay) -> None:
        """Check and price a finished plan, apart from the solver."""

    def replay_stock(self, replay: Replay) -> None:
        """The same, once `replay.end_stock` is known. It is too late here to add to stock."""

    def advance(self, replay: Replay) -> Self:
        """The keys one period on, for `roll` and `advance`, once period 1 of this plan has been carried out."""
        return self

    def at_freeze(self, replay: Replay) -> Self:
        """The keys for the rest of a plan, on the same clock, once it has been carried out until `replay.now`.

        The model of that rest has none of the past's batches or rows, so take here what they have used up.
        """
        return self

    def advance_states(self, replay: Replay) -> Mapping[str, Mapping[str, Any]]:
        """By state, those of its `state_keys` that are different at `replay.now`. None removes a key."""
        return {}

    def without_passing_rows(self) -> Self:
        """The keys of a usual period, which `train` learns from: with nothing that is tied to one date."""
        return self

    def without_spent_rows(self) -> Self:
        """The keys that `advance` gave, less the rows that a rolling run keeps only so that others keep their place."""
        return self

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterable[Remedy]:
        """The ways to loosen this component's rules, for `explain` to try on a plan that falls short or is late.

        Unless this is defined, each of its keys that is a number is tried higher and lower, and each list empty.
        """
        return ()


KINDS = (DegradationProcess, UncertaintySet, Estimator, SequenceEstimator, Tuner, Component)


def overrides(plugin: Plugin | type[Plugin], method: str) -> bool:
    """Whether a plugin has its own version of one of its contract's optional methods."""
    cls = plugin if isinstance(plugin, type) else type(plugin)
    return next(base for base in cls.__mro__ if method in vars(base)) not in KINDS


@contextmanager
def blaming(component: Component, action: str) -> Iterator[None]:
    """An exception of the component's own becomes an error that names it."""
    try:
        yield
    except WearplanError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise PluginError(f'the model component "{component.name}" failed to {action} ({cause})') from error
