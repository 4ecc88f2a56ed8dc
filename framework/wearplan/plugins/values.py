"""The plain values that wearplan and its plugins hand to each other."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from wearplan.errors import did_you_mean
from wearplan.plugins.process import Array, DegradationProcess

COSTS = ("maintenance", "final_wear", "storage", "batches", "final_stock", "shortage", "overflow")  # of every plan
# A component's table of rows lends its name to a file, and to a sheet after "plan_".
TABLE_NAME = r"^[a-z][a-z0-9_]{0,25}$"
ROW_MOMENTS = ("time", "order_by")  # the columns of such a table that are on the clock
DOWNTIME = "downtime"
Row = dict[str, Any]
OwnRows = dict[str, list[Row]]  # by table


class Problem(NamedTuple):
    """Something wrong in a spec: the path to the key, and what to do about it."""

    place: tuple[str | int, ...]
    message: str

    @classmethod
    def unknown(cls, place: tuple[str | int, ...], name: str, known: Collection[str], what: str) -> list[Problem]:
        """One problem, with a "did you mean", if `name` is not among `known`; else none."""
        return [] if name in known else [cls(place, f'unknown {what} "{name}"{did_you_mean(name, known)}')]


class Closure(NamedTuple):
    """A span in which a unit is closed, rounded outward to the grid.

    It `governs` "batches" with their cleaning, the "starts" of batches, or the starts of "maintenance". `reason` is
    shown in reports, and `source` names the spec's entry in messages. In a frozen past, a batch waits through one
    that has the default reason.
    """

    unit: str
    start: float
    end: float
    governs: str = "batches"
    reason: str = DOWNTIME
    source: str = ""


@dataclass(frozen=True)
class UnitWear:
    """How one unit wears. `mean` and `sd` are of one batch of each of `operations`, given as (task, mode).

    `usage` is how many batches of each a plan will run over the `horizon`, if that is known. `strain` is how many times
    its own cost a maintenance costs the plan, with the time that it takes. `scheduled_time` is the schedule's length,
    and `cycle_idle_time` the most that a planned cycle stands idle before its last batch, if that is known.
    `rate_doubt` and `initial_doubt` are standard deviations: of the log of a factor on all means, and of `initial`.
    """

    name: str
    process: DegradationProcess
    operations: Sequence[tuple[str, str]]
    mean: Array
    sd: Array
    threshold: float
    initial: float = 0
    reset: float = 0
    idle_sd: float = 0
    horizon: float = 0
    maintenance_cost: float = 0
    failure_cost: float | None = None
    usage: Array | None = None
    strain: float = 1
    scheduled_time: float = 0
    cycle_idle_time: float = 0
    rate_doubt: float = 0
    initial_doubt: float = 0


@dataclass(frozen=True)
class Region:
    """The wear per batch that a plan must withstand: `lower <= wear <= upper` and `matrix @ wear <= limit`.

    A plan also stays `margin` below the unit's threshold. The cycle under way gets `credit` of that back.
    """

    lower: Array
    upper: Array
    matrix: Array = field(default_factory=lambda: np.zeros((0, 0)))
    limit: Array = field(default_factory=lambda: np.zeros(0))
    margin: float = 0
    credit: float = 0

    def __post_init__(self) -> None:
        for name in ("lower", "upper", "matrix", "limit"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=float))
        object.__setattr__(self, "matrix", self.matrix.reshape(len(self.limit), len(self.upper)))

    def holds(self, wear: Array) -> bool:
        slack = np.concatenate([wear - self.lower, self.upper - wear, self.limit - self.matrix @ wear])
        sizes = np.concatenate([np.abs(wear), np.abs(wear), np.abs(self.limit) + np.abs(self.matrix) @ np.abs(wear)])
        return bool((slack >= -1e-9 * sizes).all())

    def worst_point(self, counts: Array) -> Array:
        """The point at which so many batches of each operation wear most. Raises ValueError if there is none."""
        if np.isfinite(self.upper).all() and self.holds(self.upper):
            return self.upper
        from scipy.optimize import linprog

        near, scale = near_one(self)
        best = linprog(-counts, near.matrix, near.limit, bounds=np.column_stack([near.lower, near.upper]))
        if best.status:
            raise ValueError("unbounded" if best.status == 3 else "empty")
        return best.x * scale

    def worst(self, counts: Array) -> float:
        """The most wear that so many batches of each operation can cause."""
        return float(counts @ self.worst_point(counts)) if counts.any() else 0.0


def near_one(region: Region) -> tuple[Region, float]:
    """The same region for a solver, whose tolerances are absolute, and the unit of wear that it is in."""
    known = np.concatenate([region.lower, region.upper[np.isfinite(region.upper)]])
    scale = float(np.abs(known).max(initial=0)) or 1.0
    sizes = np.abs(region.matrix).max(axis=1, initial=0)
    sizes[sizes == 0] = 1
    matrix = region.matrix / sizes[:, None]
    return Region(region.lower / scale, region.upper / scale, matrix, region.limit / sizes / scale), scale


class Stretch(NamedTuple):
    """A span of time, and the mean and standard deviation of the wear that is spread evenly over it."""

    start: float
    end: float
    mean: float
    sd: float


@dataclass(frozen=True)
class Cycle:
    """A unit's life between two maintenances. It starts at or below its threshold."""

    initial: float
    threshold: float
    stretches: Sequence[Stretch]


@dataclass(frozen=True)
class CycleRisk:
    """The probability of having failed by the end of each stretch, and the standard error of the last."""

    probability: Array
    stderr: float = 0


@dataclass(frozen=True)
class UnitHistory:
    """What one unit did in past periods. An operation is an index into `durations`.

    Row `i` of `demand` goes with `sequences[i]`: that period's operations in order, with -1 for each idle step.
    Durations, cleaning included, and `period` are in steps.
    """

    demand: Array
    sequences: Sequence[Sequence[int]]
    durations: Sequence[int]
    period: int


KeysToSet = Callable[[float], Mapping[tuple[str | int, ...], object]]


class _Remedy(NamedTuple):
    kind: str
    name: str
    settings: KeysToSet


class Remedy(_Remedy):
    """A change to the spec that `explain` may try, if `kind` and `name` are the cause of a shortage.

    `settings` gives the keys to set, each as its path, for a strength above 0 and up to 1, which lifts the limit
    altogether. `words` says the same as a planner would. What `is_passing`, such as an outage, is tried first.
    """

    words: Callable[[float], str] | None = None
    is_passing = False

    def __new__(
        cls,
        kind: str,
        name: str,
        settings: KeysToSet,
        *,
        words: Callable[[float], str] | None = None,
        is_passing: bool = False,
    ) -> Self:
        remedy = super().__new__(cls, kind, name, settings)
        remedy.words = words
        remedy.is_passing = is_passing
        return remedy
