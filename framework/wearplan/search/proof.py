"""Bounds: at once from the totals, and then from HiGHS's branch and bound, on the whole model if that is small."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from wearplan.search.pace import Clock, Pace
from wearplan.search.workspace import Workspace
from wearplan.solvers.cuts import Cuts, find_cuts
from wearplan.solvers.direct import BoundFollower, solve_whole
from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp

SECONDS_PER_TERM = 1e-4  # about the least in which branch and bound gets anywhere
LEAST_SECONDS = 0.5
# The safety net: while the plan is far from the bound, HiGHS looks for plans too, and has all the time that is left.
PATIENCE_IN_TROUBLE = 3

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


class Proof:
    def __init__(self, space: Workspace) -> None:
        self.space, self.board = space, space.board
        self.cuts: Cuts | None = None

    def relax(self, seconds: float) -> np.ndarray | None:
        """The first bound. Returns the totals that reach it."""
        answer = run_highs(self.space.totals.milp.relaxed(), seconds, self.board.over)
        self.board.raise_bound(answer.bound)
        return answer.values if answer.status == "optimal" else None

    def cut(self, seconds: float) -> None:
        """Raise the bound with the cuts, and keep those that bind."""
        totals, pool = self.space.totals, find_cuts(self.space.matrices, self.board.over)
        small = totals.cuts_from(pool)
        answer = run_highs(totals.milp.relaxed(), seconds, self.board.over, pool=(small.matrix, small.lower))
        self.board.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.duals is not None:
            binding = np.flatnonzero(np.abs(answer.duals[len(totals.milp.row_lower) :]) > 1e-9)
            self.cuts = Cuts(pool.matrix[binding], pool.lower[binding])

    def branch(self, seconds: float, pace: Pace) -> None:
        """For so many seconds. By the clock, it goes on for as long as the gap is closing fast."""
        board, totals, seconds = self.board, self.space.totals, max(seconds, LEAST_SECONDS)
        by_clock, trouble = isinstance(pace, Clock), self.space.in_trouble()
        stop, limits = (self._stalled(seconds), {}) if by_clock else (board.over, pace.highs_limits(seconds)[1])
        if seconds * (PATIENCE_IN_TROUBLE if trouble else 1) >= SECONDS_PER_TERM * board.milp.matrix.nnz:
            options = KEEP_TOTALS | limits | ({} if trouble else BOUND_ONLY)
            solve_whole(board, _with(board.milp, self.cuts), stop, watch=by_clock, **options)
        elif seconds >= SECONDS_PER_TERM * totals.milp.matrix.nnz:
            answer = run_highs(
                _with(totals.milp, self.cuts and totals.cuts_from(self.cuts)),
                board.left(),
                stop,
                options={"mip_rel_gap": 0.0, **KEEP_TOTALS, **BOUND_ONLY, **limits},
                watcher=BoundFollower(board, totals.of) if by_clock else None,
            )
            board.raise_bound(answer.bound)

    def _stalled(self, seconds: float) -> Callable[[], bool]:
        board, began, gaps = self.board, time.monotonic(), list[float]()

        def stalled() -> bool:
            gaps.append(board.cost - board.bound)
            allowed = seconds * (PATIENCE_IN_TROUBLE if self.space.in_trouble() else 1)
            return board.over() or (time.monotonic() - began > allowed and gaps[-1] > 0.7 * gaps[len(gaps) // 2])

        return stalled


def _with(milp: Milp, cuts: Cuts | None) -> Milp:
    return milp if cuts is None else milp.with_cuts(cuts.matrix, cuts.lower)
