"""Bounds: at once from the totals, and then from HiGHS's branch and bound, on the whole model if that is small."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from wearplan.search.pace import Clock, Pace
from wearplan.search.workspace import Workspace
from wearplan.solvers.cuts import Cuts, find_cuts
from wearplan.solvers.direct import BoundFollower, solve_whole
from wearplan.solvers.highs import run_highs
from wearplan.solvers.memory import release_memory
from wearplan.solvers.milp import Milp

# About the least in which the root of the totals, and branch and bound on the whole model, get anywhere.
SECONDS_PER_TOTAL, SECONDS_PER_TERM, LEAST_SECONDS = 1e-4, 4e-4, 0.5
# The safety net: while the plan is far from the bound, HiGHS looks for plans too, on larger models and for longer.
LARGER_IN_TROUBLE, LONGER_IN_TROUBLE = 20, 3

# While the other lanes supply good plans, HiGHS need not look for any.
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
DEVEX = {"simplex_dual_edge_weight_strategy": 1}  # a third quicker on the totals


class Proof:
    def __init__(self, space: Workspace) -> None:
        self.space, self.board = space, space.board
        self.cuts: Cuts | None = None
        self.relaxed = threading.Event()
        self.values: np.ndarray | None = None  # the totals that reach the first bound
        self.seconds = math.inf  # that they took

    def relax(self, seconds: float) -> None:
        """The first bound."""
        began, totals = time.monotonic(), self.space.totals
        release_memory()
        answer = run_highs(totals.milp.relaxed(), seconds, self.board.over, options=DEVEX)
        self.board.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.values is not None:
            self.values, self.seconds = answer.values, time.monotonic() - began
            self.space.unavoidable = self.space.first_penalties(answer.values, totals)
        self.relaxed.set()

    def cut(self, seconds: float) -> None:
        """Raise the bound with the cuts, if there is time, and keep those that bind."""
        if seconds < 4 * self.seconds:
            return
        totals, pool = self.space.totals, find_cuts(self.space.matrices, self.board.over)
        small = totals.cuts_from(pool)
        answer = run_highs(
            totals.milp.relaxed(),
            seconds,
            self.board.over,
            options=DEVEX,
            watcher=BoundFollower(self.board, None),
            pool=(small.matrix, small.lower),
        )
        self.board.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.duals is not None:
            binding = np.flatnonzero(np.abs(answer.duals[len(totals.milp.row_lower) :]) > 1e-9)
            self.cuts = Cuts(pool.matrix[binding], pool.lower[binding])

    def round_totals(self, seconds: float, pace: Pace) -> None:
        """HiGHS's own cuts at the root of the totals. Branching on them adds next to nothing."""
        board, totals = self.board, self.space.totals
        if seconds >= SECONDS_PER_TOTAL * totals.milp.matrix.nnz:
            milp, limit = _with(totals.milp, self.cuts and totals.cuts_from(self.cuts)), pace.highs_limits(seconds)[0]
            options = {"mip_rel_gap": 0.0, "mip_max_nodes": 1, **KEEP_TOTALS, **BOUND_ONLY}
            watcher = BoundFollower(board, totals.of) if isinstance(pace, Clock) else None
            until = time.monotonic() + limit
            answer = run_highs(
                milp, limit, lambda: board.over() or time.monotonic() > until, options=options, watcher=watcher
            )
            board.raise_bound(answer.bound)

    def branch(self, seconds: float, pace: Pace) -> None:
        """For so many seconds. By the clock, it goes on for as long as the gap is closing fast."""
        board, seconds = self.board, max(seconds, LEAST_SECONDS)
        by_clock, trouble = isinstance(pace, Clock), self.space.in_trouble()
        stop, limits = (self._stalled(seconds), {}) if by_clock else (board.over, pace.highs_limits(seconds)[1])
        if seconds * (LARGER_IN_TROUBLE if trouble else 1) >= SECONDS_PER_TERM * board.milp.matrix.nnz:
            options = KEEP_TOTALS | limits | ({} if trouble else BOUND_ONLY)
            solve_whole(board, _with(board.milp, self.cuts), stop, watch=by_clock, **options)

    def _stalled(self, seconds: float) -> Callable[[], bool]:
        board, began, gaps = self.board, time.monotonic(), list[float]()

        def stalled() -> bool:
            gaps.append(board.cost - board.bound)
            allowed = seconds * (LONGER_IN_TROUBLE if self.space.in_trouble() else 1)
            return board.over() or (time.monotonic() - began > allowed and gaps[-1] > 0.7 * gaps[len(gaps) // 2])

        return stalled


def _with(milp: Milp, cuts: Cuts | None) -> Milp:
    return milp if cuts is None else milp.with_cuts(cuts.matrix, cuts.lower)
