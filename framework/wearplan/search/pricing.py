"""From decisions to a plan with the best amounts, by the annealer's own LP."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from time import monotonic

import numpy as np

from wearplan.plant.solution import Sketch, Solution
from wearplan.search import _native
from wearplan.search.annealing_run import AnnealingRun
from wearplan.search.balances import Balances, spare_counts
from wearplan.search.incumbent import LEAST_GAIN
from wearplan.search.native_plant import NativePlant
from wearplan.search.problem import SearchProblem
from wearplan.search.typical import typical_of
from wearplan.search.worst_cases import WorstCases

LEAST_TIDYING_SECONDS = 1.5
TIDYING_SHARE = 0.1  # of the time that the solve has taken


class Pricing:
    """It keeps the `native` plant, and makes it anew when a plan needs more rows or vertices."""

    def __init__(self, problem: SearchProblem) -> None:
        self.problem = problem
        self.typical = typical_of(problem.plant)
        self.worst_cases = WorstCases(problem.plant, problem.formulation == "worst-case")
        self.spare = spare_counts(problem.plant, [])
        self.native: NativePlant | None = None
        self._lock = threading.RLock()

    def begin(self, sketch: Sketch, seed: int = 0) -> AnnealingRun | None:
        """A run that starts from the sketch, or None if that breaks a rule other than those on stock."""
        if self.problem.plant.is_overbooked:
            return None
        if sketch.foreign is None and (best := self.problem.incumbent.best):
            sketch = sketch._replace(foreign=best.foreign)
        needed = spare_counts(self.problem.plant, sketch.jobs or [])
        if self.native is None:
            self.widen(needed)
        while True:
            run = AnnealingRun(self.current(), self.typical, self.problem.settings, seed)
            if run.begin(sketch):
                return run
            if not (crowded := run.annealer.crowded() > 0).any():
                return None
            self.widen(np.maximum(needed, run.plant.balances.spare * (1 + crowded)))

    def current(self) -> NativePlant:
        with self._lock:
            if self.native is None:
                balances = Balances(self.problem.matrices, self.spare)
                self.native = NativePlant(self.problem, balances, self.worst_cases.points)
            return self.native

    def widen(self, spare: np.ndarray) -> None:
        """Give the balances at least so many spare counts."""
        with self._lock:
            self.spare = np.maximum(self.spare, spare)
            self.native = None

    def price(self, sketch: Sketch) -> Solution | None:
        """The plan with these decisions, and with any maintenance that they lack. None if there is none."""
        run = self.begin(sketch)
        return self.checked(run, run.annealer.best()) if run else None

    def checked(self, run: AnnealingRun, snapshot: _native.Snapshot) -> Solution | None:
        """The annealer's plan, once it is known to hold over the whole uncertainty set and under a plugin's rules."""
        if math.isinf(snapshot.cost):
            return None
        solution = run.plant.solution(snapshot)
        with self._lock:
            is_outdated = self.worst_cases.learn(solution)
            if is_outdated:
                self.native = None
            is_outdated |= any(
                now is not then for now, then in zip(self.worst_cases.points, run.plant.vertices, strict=True)
            )
        if is_outdated:
            return self.price(solution.sketch)
        return self.problem.whole.complete(solution.sketch) if self.problem.matrices.by_step else solution

    def finish(self, solution: Solution, stop: Callable[[], bool]) -> Solution:
        """With no needless batch, with even cycles where that is free, and with amounts that are exact to the step."""
        most = solution.cost + LEAST_GAIN + 1e-7 * abs(solution.cost)
        tidy = self._tidied(solution)
        if not self.problem.matrices.by_step:
            # Tidying judges lateness by one of several equally good amounts, so it may have gone the wrong way.
            exact = self._exact(tidy)
            return exact if exact.cost <= most else self._exact(solution)
        if _decisions_agree(tidy, solution):
            return solution
        completed = self.problem.whole.complete(tidy.sketch, stop)
        return completed if completed and completed.cost <= most else solution

    def _tidied(self, solution: Solution) -> Solution:
        """Beginning the run counts towards its time, since on a large plant that takes over a second."""
        incumbent = self.problem.incumbent
        allowed = 0 if incumbent.interrupted else max(incumbent.left(), TIDYING_SHARE * (monotonic() - incumbent.began))
        until = monotonic() + max(LEAST_TIDYING_SECONDS, allowed)
        run = self.begin(solution.sketch)
        if run is None:
            return solution
        run.annealer.tidy(max(until - monotonic(), LEAST_TIDYING_SECONDS / 3))
        tidy = run.plant.solution(run.annealer.current())
        if run.lacks_stock() or self.worst_cases.learn(tidy):
            return solution
        return tidy

    def _exact(self, solution: Solution) -> Solution:
        """Only lateness and overflow depend on times between the checkpoints."""
        plant = self.problem.plant
        is_late = any(shipment.step > plant.orders[shipment.order].step for shipment in solution.shipments)
        if not (is_late or solution.overflow_cost) or solution.values is not None:
            return solution
        balances = Balances(self.problem.matrices, self.spare, solution.jobs)
        native = NativePlant(self.problem, balances, self.worst_cases.points)
        run = AnnealingRun(native, self.typical, self.problem.settings, 0)
        if not run.begin(solution.sketch):
            raise RuntimeError("a plan was lost in the choice of its amounts")
        return native.solution(run.annealer.current())


def _decisions_agree(one: Solution, other: Solution) -> bool:
    same_jobs = [(*job[:2], job.work) for job in one.jobs] == [(*job[:2], job.work) for job in other.jobs]
    return same_jobs and bool((one.counts == other.counts).all() and (one.works == other.works).all())
