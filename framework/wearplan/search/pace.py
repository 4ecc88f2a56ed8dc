"""How far the search has come: by the clock, or by a count of trials, which is the same on every run."""

from __future__ import annotations

import math
import time
from typing import Any, Protocol

from wearplan.search.problem import SearchProblem


class Pace(Protocol):
    """Its own seconds need not be real ones."""

    def now(self) -> float: ...

    def left(self) -> float: ...

    def between_offers(self) -> float:
        """How long annealing goes on before its best plan is handed in again."""

    def real_seconds(self, share: float) -> float:
        """The time limit of a step that may take this share of what is left."""

    def effort(self, share: float) -> float:
        """The same, in CP-SAT's deterministic seconds."""

    def highs_limits(self, seconds: float) -> tuple[float, dict[str, Any]]:
        """The time limit and the options for a branch and bound of so many seconds."""

    def trial_limits(self, seconds: float) -> tuple[int, float]:
        """The most trials and real seconds for a spell of annealing."""

    def grant(self, seconds: float) -> None:
        """These seconds belong to the first plan."""

    def spend(self, trials: int) -> None: ...


class ByClock:
    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.incumbent = problem.incumbent

    def now(self) -> float:
        return time.monotonic() - self.incumbent.began

    def left(self) -> float:
        """Less the time that it takes to hand the last plan in."""
        return self.incumbent.left() - 1.3 * self.problem.hand_in_seconds

    def between_offers(self) -> float:
        return max(0.1, 20 * self.problem.hand_in_seconds)

    def real_seconds(self, share: float) -> float:
        return share * self.incumbent.left()

    def effort(self, share: float) -> float:
        return math.inf

    def highs_limits(self, seconds: float) -> tuple[float, dict[str, Any]]:
        return min(seconds, self.incumbent.left()), {}

    def trial_limits(self, seconds: float) -> tuple[int, float]:
        return 2**62, seconds

    def grant(self, seconds: float) -> None:
        pass

    def spend(self, trials: int) -> None:
        pass


class ByTrials:
    """Seconds as they would pass at usual rates. The deadline may still cut the search short."""

    TRIALS_PER_SECOND = 100_000
    NODES_PER_SECOND = 50
    LEAST_EFFORT = 5

    def __init__(self, problem: SearchProblem, trials: int) -> None:
        self.incumbent = problem.incumbent
        self.trials = trials
        self.made = 0

    def now(self) -> float:
        return self.made / self.TRIALS_PER_SECOND

    def left(self) -> float:
        return 0 if self.incumbent.over() else (self.trials - self.made) / self.TRIALS_PER_SECOND

    def between_offers(self) -> float:
        return 0.5

    def real_seconds(self, share: float) -> float:
        return self.incumbent.left()

    def effort(self, share: float) -> float:
        return share * max(self.left(), self.LEAST_EFFORT)

    def highs_limits(self, seconds: float) -> tuple[float, dict[str, Any]]:
        return self.incumbent.left(), {"mip_max_nodes": min(math.ceil(seconds * self.NODES_PER_SECOND), 10**9)}

    def trial_limits(self, seconds: float) -> tuple[int, float]:
        return min(math.ceil(seconds * self.TRIALS_PER_SECOND), self.trials - self.made), self.incumbent.left()

    def grant(self, seconds: float) -> None:
        self.trials += math.ceil(seconds * self.TRIALS_PER_SECOND)

    def spend(self, trials: int) -> None:
        self.made += trials
