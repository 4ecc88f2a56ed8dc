"""The model that goes step by step, in HiGHS's hands: to check and fill in a plan, to find one, or to improve one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from wearplan.model.building import cost_terms
from wearplan.model.matrices import DECISIONS, OVERFLOWS, SHORTAGES, Matrices
from wearplan.model.solutions import decisions_of, knows_foreign, whole_solution
from wearplan.model.timed.reading import length_columns
from wearplan.plant.solution import Sketch, Solution
from wearplan.search.incumbent import GRACE, LEAST_GAIN, Incumbent
from wearplan.search.parts import Parts
from wearplan.solvers.highs import Answer, run_highs
from wearplan.solvers.milp import Milp
from wearplan.solvers.verdicts import infeasible_or_unbounded

LEAST_SECONDS = 2  # to fill in a plan
MOST_NODES = 200


class WholeModel:
    def __init__(self, matrices: Matrices, incumbent: Incumbent) -> None:
        self.matrices = matrices
        self.milp = matrices.milp
        self.incumbent = incumbent
        self.parts = Parts(matrices)
        self._filled_in: tuple[Solution | None, np.ndarray | None] = None, None

    def complete(self, sketch: Sketch, stop: Callable[[], bool] | None = None, gap: float = 0) -> Solution | None:
        """The best plan with these decisions, or None if the model says no. A plugin's rules are among its own.

        Unless the sketch has a plugin's own whole numbers, it chooses them to within the `gap`.
        """
        seconds = max(LEAST_SECONDS, self.incumbent.left() + GRACE)
        free = ~self.matrices.columns.named(*DECISIONS, "length_start")
        if knows_foreign(self.matrices, sketch):
            free &= ~self.matrices.foreign
        values = decisions_of(self.matrices, sketch)
        if self.matrices.plant.timed:
            values[length_columns(self.matrices, sketch.jobs or [])] = 1
        if (values[~free] > self.milp.upper[~free]).any():
            return None
        options = {"mip_rel_gap": gap, "mip_max_nodes": MOST_NODES}
        found = self.parts.solve(free, values, seconds, stop or self.incumbent.closed, options=options)
        return self._checked(found.values)

    def with_preferences(self, solution: Solution, stop: Callable[[], bool]) -> Solution:
        """The same plan at the same cost, with the other amounts as the components prefer them.

        Its amounts are first solved anew, since branch and bound leaves them off by its tolerance.
        """
        if solution.values is None:
            return solution
        values = self._with_least(self.milp.cost, ~self.milp.integer, solution.values, self.milp, stop)
        labels, weights = cost_terms(self.matrices.model.preferences)
        liked = np.bincount(self.matrices.column_of[labels], weights, len(values))
        free = ~self.milp.integer & ~self.matrices.columns.named("batch_size", "batch_amount", *SHORTAGES, *OVERFLOWS)
        saved = -self.milp.cost * free
        no_dearer = self.milp.with_cuts(sparse.csr_array(saved[None]), np.array([saved @ values]))
        return self._checked(self._with_least(liked, free, values, no_dearer, stop)) or solution

    def _with_least(
        self, cost: np.ndarray, free: np.ndarray, values: np.ndarray, milp: Milp, stop: Callable[[], bool]
    ) -> np.ndarray:
        """The values with the free columns solved for, or as they are if that fails."""
        answer = run_highs(replace(milp, cost=cost).with_columns(free, values), LEAST_SECONDS, stop)
        found = values.copy()
        if answer.status == "optimal" and answer.values is not None:
            found[free] = answer.values
        return found

    def best_values(self) -> np.ndarray | None:
        """Every column of the best plan so far."""
        best = self.incumbent.best
        if best is None or best.values is not None:
            return best.values if best else None
        if self._filled_in[0] is not best:
            completed = self.complete(best.sketch)
            self._filled_in = best, completed.values if completed else None
        return self._filled_in[1]

    def offer(self, values: np.ndarray) -> None:
        """A start of 1e-6 is whole to a solver, yet lets some amount through. So round, and if need be solve anew."""
        milp = self.milp
        values = np.where(milp.integer, values.round(), values)
        if not milp.allows(values):
            answer = run_highs(milp.with_columns(~milp.integer, values), self.incumbent.left(), self.incumbent.over)
            if answer.values is not None:
                values[~milp.integer] = answer.values
        self.incumbent.offer(self._checked(values))

    def solve(self, stop: Callable[[], bool], milp: Milp | None = None, watch: bool = True, **options: Any) -> None:
        """Branch and bound, perhaps on the model with cuts. Unless it is watched, only its end is heard of."""
        incumbent = self.incumbent
        milp = self.milp if milp is None else milp
        follower = _Follower(self)
        options = {"mip_rel_gap": incumbent.gap, **options}
        start = self.best_values()
        answer = run_highs(
            milp, incumbent.left(), stop, start=start, options=options, watcher=follower if watch else None
        )
        if answer.status == "infeasible" and incumbent.best is None:
            answer = Answer(infeasible_or_unbounded(milp, incumbent.left(), incumbent.over))
        if answer.status in ("infeasible", "unbounded"):
            incumbent.conclude(answer.status)
        elif answer.values is not None:
            follower.on_solution(answer.values)
            incumbent.raise_bound(answer.bound)

    def rework(self, rng: np.random.Generator, seconds: float, options: dict[str, Any]) -> bool:
        """Free a third of the schedule, a few periods, or two units, near a shortage if there is one.

        This is slower than annealing, but it moves a plugin's own decisions together with the plant's. Returns whether
        it gave the best plan so far.
        """
        best = self.incumbent.best
        if best is None or (values := self.best_values()) is None:
            return False
        plant = self.matrices.plant
        columns = self.matrices.columns
        stages = plant.planned_periods + 1
        short = np.flatnonzero(best.shortages.round(6).any(axis=0)) + 1 - plant.spec.time.scheduled
        is_aimed = len(short) and rng.random() < 0.7
        stage = 1 + (rng.choice(short[:3]) if is_aimed else rng.integers(-stages // 2, stages))
        units = rng.permutation(len(plant.units))
        if stage > 1 or rng.random() < 0.2:
            inside = (columns.stage > 1) & (np.abs(columns.stage - max(stage, 2)) <= rng.integers(1, 3))
        elif rng.random() < 0.6:
            distance = np.abs(columns.step - rng.integers(plant.steps))
            inside = (columns.step >= 0) & (distance <= max(3, plant.steps // 6))
        else:
            inside = columns.stage <= 2
            units = units[:2]
        # A change of wear moves every later maintenance, so those are always free, as is whatever has no place in time.
        inside |= columns.named("planned_maintenance") | (columns.stage < 0)
        free = inside & np.isin(columns.unit, [-1, *units[:8]])
        found = self.parts.solve(free, values, seconds, self.incumbent.over, improve=True, options=options)
        solution = self._checked(found.values)
        is_better = solution is not None and solution.cost < self.incumbent.cost - LEAST_GAIN
        self.incumbent.offer(solution)
        return is_better

    def _checked(self, values: np.ndarray | None) -> Solution | None:
        return whole_solution(self.matrices, values) if values is not None and self.milp.allows(values) else None


class _Follower:
    """Passes a running solve's solutions and bounds to the incumbent, and better plans from elsewhere to the solve."""

    def __init__(self, whole: WholeModel) -> None:
        self.whole = whole
        self.incumbent = whole.incumbent
        self.offered = whole.incumbent.cost

    def on_solution(self, values: np.ndarray) -> None:
        if self.whole.milp.objective(values) < self.incumbent.cost - 1e-7:
            self.whole.offer(values)
            self.offered = self.incumbent.cost

    def on_bound(self, bound: float) -> None:
        self.incumbent.raise_bound(bound)

    def offer(self) -> np.ndarray | None:
        is_new = self.incumbent.cost < self.offered
        self.offered = self.incumbent.cost
        return self.whole.best_values() if is_new else None
