"""Bounds, always from the whole model: first its LP with cuts, then HiGHS's own branch and bound."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from wearplan.search.workspace import Workspace
from wearplan.solvers.cuts import find_cuts
from wearplan.solvers.direct import Follower, solve_whole
from wearplan.solvers.highs import run_highs

SECONDS_PER_TERM = 2e-5  # about the least that the LP takes; with less time than that, it is not begun

# The other lanes supply the plans, so HiGHS need not look for any.
BOUND_ONLY = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
    # Presolve would substitute away the totals that are there to be branched on. These are its rules for free
    # columns, doubleton equations and aggregation.
    "presolve_rule_off": 1 << 8 | 1 << 9 | 1 << 12,
}


class Proof:
    """Takes a `share` of the time, and more only while the gap is closing fast."""

    def __init__(self, space: Workspace, share: float) -> None:
        self.space, self.board, self.milp = space, space.board, space.board.milp
        self.seconds = share * self.board.left()
        self.shortage = np.zeros(len(space.matrices.plant.periods))

    def relax(self) -> None:
        if self.seconds < SECONDS_PER_TERM * self.milp.matrix.nnz:
            self.seconds = 0
            return
        began, board, pool = time.monotonic(), self.board, find_cuts(self.space.matrices)
        lp = replace(self.milp, integer=np.zeros_like(self.milp.integer))
        answer = run_highs(lp, min(2 * self.seconds, board.left()), board.over, pool=(pool.matrix, pool.lower))
        self.seconds -= time.monotonic() - began
        board.raise_bound(answer.bound)
        if answer.status == "optimal" and answer.duals is not None and answer.values is not None:
            binding = np.flatnonzero(np.abs(answer.duals[len(lp.row_lower) :]) > 1e-9)
            self.milp = self.milp.with_cuts(pool.matrix[binding], pool.lower[binding])
            self.shortage = self.space.shortage(answer.values)

    def branch(self) -> None:
        board, began, gaps = self.board, time.monotonic(), []

        def stalled() -> bool:
            spent = time.monotonic() - began
            gaps.append(board.cost - board.bound)
            return board.over() or (spent > self.seconds and gaps[-1] > 0.7 * gaps[len(gaps) // 2])

        if self.seconds > 0:
            solve_whole(board, self.milp, Follower(board), stalled, **BOUND_ONLY)
