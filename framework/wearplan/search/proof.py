"""Bounds: at once from the relaxation, then with cuts, and last from branch and bound if the plant is small."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from wearplan.bounds.cuts import Cuts, find_cuts
from wearplan.bounds.relaxation import Relaxation, has_detail
from wearplan.bounds.setup_cuts import find_setup_cuts
from wearplan.bounds.step_cuts import find_step_cuts
from wearplan.bounds.totals import Totals
from wearplan.model.size import terms_by_step
from wearplan.search.incumbent import Incumbent, relative_gap
from wearplan.search.pace import ByClock, Pace
from wearplan.search.problem import SearchProblem
from wearplan.solvers.highs import run_highs
from wearplan.solvers.memory import release_memory
from wearplan.solvers.milp import Milp

# About the least in which the relaxation's root, and branch and bound on the whole model, get anywhere.
SECONDS_PER_RELAXED_TERM = 2.5e-5
SECONDS_PER_STEP_TERM = 4e-5  # for the LP of a model that goes step by step
SECONDS_PER_TERM = 4e-4
LEAST_SECONDS = 0.5
QUICK_TERMS = 4000
SECONDS_WITHOUT_CUTS = 2
CUTTING_SHARE = 0.1
CLOSE_ENOUGH = 0.002  # the gap at which branching on a relaxation ends
LITTLE_DETAIL = 0.05  # of the bound, gained by the detailed relaxation and the cuts
SMALL_PART = 0.2  # of the detailed relaxation's terms, in the plain one
SHARE_FOR_SMALL_PART = 0.2  # of the time for rounding
# While the plan is this far from the bound, HiGHS looks for plans too, on larger models and for longer.
WIDE_GAP = 0.25
LARGER_IF_WIDE = 5
LONGER_IF_WIDE = 3
# Where there are planned periods, the annealer's plans are far better than any that HiGHS would find.
BOUND_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}
# Presolve would substitute away the totals that are there to be branched on. These are its rules for free columns,
# doubleton equations and aggregation.
KEEP_TOTALS = {"presolve_rule_off": 1 << 8 | 1 << 9 | 1 << 12}
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # a third quicker on the relaxation


class Proof:
    def __init__(self, problem: SearchProblem, pace: Pace) -> None:
        self.problem = problem
        self.incumbent = problem.incumbent
        self.pace = pace
        self.relaxed = threading.Event()
        self.values: np.ndarray | None = None  # the solution that reaches the first bound
        self.first_bound = -math.inf
        self.seconds = math.inf  # that it took
        self.takes_every_step = False
        self.cuts: Cuts | None = None  # those that bind, in the detailed relaxation

    @cached_property
    def plain(self) -> Relaxation:
        return Relaxation(self.problem.matrices)

    @cached_property
    def detailed(self) -> Relaxation:
        return Relaxation(self.problem.matrices, detailed=True) if has_detail(self.problem.matrices) else self.plain

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self.problem.matrices)

    def _to_solve(self, relaxation: Relaxation) -> Relaxation | Totals:
        """A model that goes step by step has a slow LP, so its totals stand in for it unless there is time."""
        return self._totals if self.problem.matrices.by_step and not self.takes_every_step else relaxation

    def relax(self, seconds: float) -> None:
        """The first bound."""
        began = time.monotonic()
        solved = self._to_solve(self.plain)
        answer = run_highs(solved.milp.relaxed(), seconds, self.incumbent.over, options=DEVEX)
        self.incumbent.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.values is not None:
            self.values = solved.spread(answer.values)
            self.first_bound = answer.bound
            self.seconds = time.monotonic() - began
            self.problem.unavoidable = self.plain.first_penalties(self.values)
        self.relaxed.set()

    def count_stops(self, seconds: float) -> None:
        """With tools and parts, most of the cost is in a few maintenances, and in the setups that follow those.

        So branch on those alone, without dates. Branching on both at once gets nowhere.
        """
        matrices = self.problem.matrices
        if not self.problem.plant.linked_units or matrices.by_step or seconds < 4 * self.seconds:
            return
        model = Relaxation(matrices, detailed=True, dated=False)
        cuts = self._cuts_for(model)
        milp = model.milp.with_cuts(cuts.matrix, cuts.lower)
        options = {"mip_rel_gap": CLOSE_ENOUGH}
        if model.cycles:
            is_cycle = np.isin(np.arange(len(milp.cost)), model.cycles)
            self._bound_by(replace(milp, integer=is_cycle), seconds, options | BOUND_ONLY)
            seconds /= 3
        is_stop = model.columns(matrices.columns.named("maintenance_start", "planned_maintenance"))
        self._bound_by(replace(milp, integer=is_stop), seconds, options)

    def cut(self, seconds: float) -> None:
        """Raise the bound with due dates, changeovers and cuts, if there is time, and keep the cuts that bind."""
        if seconds < 4 * self.seconds or self.incumbent.over():
            return
        self.takes_every_step = seconds >= SECONDS_PER_STEP_TERM * self.problem.matrices.milp.matrix.nnz
        model = self.detailed
        pool = self._cuts_for(model)
        solved = self._to_solve(model)
        offered = solved.cuts_from(pool)
        answer = run_highs(
            solved.milp.relaxed(),
            seconds,
            self.incumbent.over,
            options=DEVEX,
            watcher=_BoundFollower(self.incumbent),
            pool=(offered.matrix, offered.lower),
        )
        self.incumbent.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.duals is not None and answer.values is not None:
            binding = np.flatnonzero(np.abs(answer.duals[len(solved.milp.row_lower) :]) > 1e-9)
            self.cuts = Cuts(pool.matrix[binding], pool.lower[binding])
            values = solved.spread(answer.values)
            self.problem.unavoidable = model.first_penalties(values)
        release_memory()

    def _cuts_for(self, model: Relaxation) -> Cuts:
        pool = self._shared_cuts.widened(len(model.milp.cost))
        if model.matrices.by_step and self.takes_every_step:
            return pool.joined(find_step_cuts(model.matrices))
        return pool.joined(find_setup_cuts(model.buckets, model.setups)) if model.buckets else pool

    @cached_property
    def _shared_cuts(self) -> Cuts:
        return find_cuts(self.problem.matrices, self.incumbent.over)

    def round(self, seconds: float) -> None:
        """HiGHS's own cuts at the root of the relaxation. They often do more without its detail."""
        if self.cuts is None:
            return
        if share := self._share_without_detail():
            shared = self.cuts.within(len(self.problem.matrices.milp.cost))
            self._round(self.plain.milp, shared.widened(len(self.plain.milp.cost)), share * seconds)
            seconds *= 1 - share
        if self.problem.matrices.by_step:  # its own root is left to `branch`
            self._round(self._totals.milp, self._totals.cuts_from(self._shared_cuts), seconds)
        else:
            self._round(self.detailed.milp, self.cuts, seconds)

    def _share_without_detail(self) -> float:
        """Of the time for rounding: half where the detail adds little, or else some if it is most of the model."""
        if self.detailed is self.plain:
            return 0
        if relative_gap(self.incumbent.bound, self.first_bound) < LITTLE_DETAIL:
            return 1 / 2
        is_small = self.plain.milp.matrix.nnz <= SMALL_PART * self.detailed.milp.matrix.nnz
        return SHARE_FOR_SMALL_PART if is_small else 0

    def _round(self, milp: Milp, cuts: Cuts, seconds: float) -> None:
        """Branching adds next to nothing."""
        if seconds < SECONDS_PER_RELAXED_TERM * milp.matrix.nnz or self.incumbent.over():
            return
        options = {"mip_rel_gap": 0.0, "mip_max_nodes": 1, **KEEP_TOTALS, **BOUND_ONLY}
        self._bound_by(milp.with_cuts(cuts.matrix, cuts.lower), seconds, options)

    def _bound_by(self, milp: Milp, seconds: float, options: dict[str, Any]) -> None:
        incumbent = self.incumbent
        limit = self.pace.highs_limits(seconds)[0]
        until = time.monotonic() + limit
        answer = run_highs(
            milp,
            limit,
            lambda: incumbent.over() or time.monotonic() > until,
            options=options,
            watcher=_BoundFollower(incumbent) if isinstance(self.pace, ByClock) else None,
        )
        incumbent.raise_bound(answer.bound)

    def is_quick(self) -> bool:
        """Whether branch and bound is likely to settle the whole model before annealing would get going."""
        return terms_by_step(self.problem.matrices) <= QUICK_TERMS

    def settle(self, seconds: float, may_go_on: bool) -> None:
        """Most small models are settled before cuts would be ready. The bound of the others is weak without them."""
        self.branch(min(seconds, SECONDS_WITHOUT_CUTS), may_go_on=False)
        if seconds > SECONDS_WITHOUT_CUTS:
            self.cut(self.pace.real_seconds(CUTTING_SHARE))
            self.branch(seconds - SECONDS_WITHOUT_CUTS, may_go_on)

    def branch(self, seconds: float, may_go_on: bool = True) -> None:
        """For so many seconds. By the clock it may go on, for as long as the gap is wide or is closing fast."""
        incumbent = self.incumbent
        seconds = max(seconds, LEAST_SECONDS)
        is_wide = self._is_gap_wide()
        needed = SECONDS_PER_TERM * terms_by_step(self.problem.matrices)
        if incumbent.over() or seconds * (LARGER_IF_WIDE if is_wide else 1) < needed:
            return
        whole = self.problem.whole
        cuts = self.cuts and self.cuts.carried_over(self.problem.matrices, whole.matrices)
        milp = whole.milp.with_cuts(cuts.matrix, cuts.lower) if cuts else whole.milp
        looks_for_plans = is_wide or not self.problem.plant.planned_periods
        options: dict[str, Any] = KEEP_TOTALS | ({} if looks_for_plans else BOUND_ONLY)
        if isinstance(self.pace, ByClock):
            until = time.monotonic() + seconds
            stop = self._stalled(seconds) if may_go_on else lambda: incumbent.over() or time.monotonic() > until
            whole.solve(stop, milp, **options)
        else:
            whole.solve(incumbent.over, milp, watch=False, **options, **self.pace.highs_limits(seconds)[1])

    def _is_gap_wide(self) -> bool:
        return relative_gap(self.incumbent.cost, self.incumbent.bound) > WIDE_GAP

    def _stalled(self, seconds: float) -> Callable[[], bool]:
        incumbent = self.incumbent
        began = time.monotonic()
        gaps: list[float] = []

        def stalled() -> bool:
            gaps.append(incumbent.cost - incumbent.bound)
            allowed = seconds * (LONGER_IF_WIDE if self._is_gap_wide() else 1)
            return incumbent.over() or (time.monotonic() - began > allowed and gaps[-1] > 0.7 * gaps[len(gaps) // 2])

        return stalled


class _BoundFollower:
    """For the solve of a relaxation, whose solutions are no plans."""

    def __init__(self, incumbent: Incumbent) -> None:
        self.on_bound = incumbent.raise_bound

    def on_solution(self, values: np.ndarray) -> None:
        pass

    def offer(self) -> None:
        return None
