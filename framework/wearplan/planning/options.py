"""How to solve, and what a study asks of a solve beyond the spec."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan.errors import did_you_mean, require
from wearplan.model.building import Rule
from wearplan.model.matrices import Matrices
from wearplan.plant.solution import Solution
from wearplan.results.plan import Plan, Work
from wearplan.search.incumbent import OnProgress
from wearplan.search.settings import SearchSettings
from wearplan.solvers.cores import cores
from wearplan.solvers.others import check_solver
from wearplan.spec.arguments import check_count, check_seed, check_time_limit
from wearplan.spec.regions import Regions

METHODS = ("search", "direct")


@dataclass(frozen=True)
class SolveOptions:
    """How to solve."""

    time_limit: float = 30
    gap: float = 0.005
    threads: int = field(default_factory=cores)
    solver: str = "highs"
    method: str = "search"
    formulation: str | None = None
    seed: int = 0
    iterations: int | None = None
    settings: SearchSettings = field(default_factory=SearchSettings)
    rehearse: bool = True

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        require(0 <= self.gap <= 1, f"the gap is a share from 0 to 1, such as 0.005, not {self.gap}")
        check_count("threads", self.threads, 256)
        check_seed(self.seed)
        require(self.method in METHODS, f'unknown method "{self.method}"{did_you_mean(self.method, METHODS)}')
        check_solver(self.solver)
        if self.iterations is not None:
            check_count("iterations", self.iterations, 10**12, least=0)
            require(
                self.method == "search", "iterations count the search's trials; leave them out for the direct method"
            )
        require(
            self.method == "direct" or self.solver == "highs",
            f"the search runs on HiGHS; use {self.solver} with the direct method",
        )


class FixedWork(NamedTuple):
    """Before `until`, just this work starts. A size that is NaN is left to the plan, and others have `slack`."""

    work: Work
    until: float = math.inf
    slack: float = 0


@dataclass(frozen=True)
class Request:
    """`start` is an earlier plan, made `shift` periods ago. `extras` add to the step-by-step model, as components do.

    The search stops at a plan that is `enough`. A `trial` is only looked at: nothing is proved or explained of it.
    """

    start: Plan | None = None
    shift: int = 0
    fixed: FixedWork | None = None
    extras: Sequence[Rule] = ()
    barred_starts: Sequence[tuple[int, int]] = ()  # each an operation's number and a step
    enough: Callable[[Matrices, Solution], bool] | None = None
    trial: bool = False
    on_progress: OnProgress | None = None
    regions: Regions | None = None  # in place of those that the spec's set would give
    is_cautious: bool = True  # False where the counts come from a schedule, and need no rule to make them possible
    looks_for_blame: bool = True  # whether a shortage is proved, where that can be done
    explains_no_plan: bool = True

    @property
    def has_own_rules(self) -> bool:
        return bool(self.fixed or self.extras)
