"""Hand the whole model to a solver."""

from __future__ import annotations

import contextlib
import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import linopy
import numpy as np

from wearplan.errors import InputError, WearplanError, did_you_mean
from wearplan.solvers.board import Board
from wearplan.solvers.highs import run_highs
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp

# Each solver's own names for the time limit, the relative gap and the number of threads.
OPTION_NAMES = {
    "cbc": ("sec", "ratioGap", "threads"),
    "copt": ("TimeLimit", "RelGap", "Threads"),
    "cplex": ("timelimit", "mip.tolerances.mipgap", "threads"),
    "glpk": ("tmlim", "mipgap", None),
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "knitro": ("maxtime_real", "mip_opt_gap_rel", "numthreads"),
    "mindopt": ("MaxTime", "MIP/GapRel", "NumThreads"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_IPAR_NUM_THREADS"),
    "scip": ("limits/time", "limits/gap", None),
    "xpress": ("timelimit", "miprelstop", "threads"),
}


def check_solver(solver: str) -> None:
    if solver != "highs" and solver not in linopy.available_solvers:
        raise InputError(f'the solver "{solver}" is not installed{did_you_mean(solver, linopy.available_solvers)}')


class Follower:
    """Passes a running solve's solutions and bounds to the board, and the board's solutions to the solve."""

    def __init__(self, board: Board) -> None:
        self.board, self.offered = board, board.cost

    def on_solution(self, values: np.ndarray) -> None:
        if self.board.milp.objective(values) < self.board.cost - 1e-7:
            offer_rounded(self.board, values)
            self.offered = self.board.cost

    def on_bound(self, bound: float) -> None:
        self.board.raise_bound(bound)

    def offer(self) -> np.ndarray | None:
        is_new, self.offered = self.board.cost < self.offered, self.board.cost
        return self.board.values if is_new else None


class BoundFollower(Follower):
    """For the solve of a relaxation, whose solutions are no plans. `counterpart` turns a plan into one of them."""

    def __init__(self, board: Board, counterpart: Callable[[np.ndarray], np.ndarray] | None) -> None:
        self.board, self.offered, self.counterpart = board, math.inf, counterpart

    def on_solution(self, values: np.ndarray) -> None:
        pass

    def offer(self) -> np.ndarray | None:
        values = super().offer()
        return None if values is None or self.counterpart is None else self.counterpart(values)


def offer_rounded(board: Board, values: np.ndarray) -> None:
    """A start of 1e-6 is whole to a solver, yet lets some amount through.

    So round, and if need be solve the amounts anew.
    """
    milp = board.milp
    values = np.where(milp.integer, values.round(), values)
    if not milp.allows(values):
        answer = run_highs(milp.with_columns(~milp.integer, values), board.left(), board.over)
        if answer.values is not None:
            values[~milp.integer] = answer.values
    board.offer(values)


def solve_whole(board: Board, milp: Milp, stop: Callable[[], bool], watch: bool = True, **options: object) -> None:
    """`milp` is the board's model, perhaps with cuts. Unless it is watched, the board hears only of the end."""
    follower = Follower(board)
    answer = run_highs(
        milp,
        board.left(),
        stop,
        start=board.values,
        options={"mip_rel_gap": board.gap, **options},
        watcher=follower if watch else None,
    )
    if answer.status in ("infeasible", "unbounded"):
        board.conclude(answer.status if answer.status == "unbounded" or not _has_any_plan(board, milp) else "unbounded")
    elif answer.values is not None:
        follower.on_solution(answer.values)
        board.raise_bound(answer.bound)


def _has_any_plan(board: Board, milp: Milp) -> bool:
    """HiGHS may say only "infeasible or unbounded". Without costs, it can only be the first."""
    if board.values is not None or (milp.cost[np.isinf(milp.upper)] >= 0).all():
        return False
    return run_highs(replace(milp, cost=np.zeros_like(milp.cost)), board.left(), board.over).values is not None


def solve_directly(matrices: Matrices, board: Board, solver: str, threads: int) -> None:
    if solver == "highs":
        return solve_whole(board, matrices.milp, board.over, threads=threads)
    # Leave time to write the model out and to read the answer back.
    seconds = max(0.1, 0.95 * board.left() - 0.5 - matrices.milp.matrix.nnz / 200_000)
    settings = math.ceil(seconds) if solver == "glpk" else seconds, board.gap, threads
    options = {name: value for name, value in zip(OPTION_NAMES.get(solver, ()), settings, strict=False) if name}
    model = matrices.model.linopy
    if solver == "scip":
        options["display/verblevel"] = 0
    try:
        with _silenced("linopy"):
            _, condition = model.solve(solver, progress=False, **options)
    except Exception as error:
        raise WearplanError(f'the solver "{solver}" failed ({type(error).__name__}: {error})') from error
    if condition in ("infeasible", "unbounded", "infeasible_or_unbounded"):
        return board.conclude("unbounded" if condition == "unbounded" else "infeasible")
    # linopy reports "ok" even when the time ran out before any solution, so trust nothing but the values.
    with contextlib.suppress(AttributeError):
        values = np.zeros(len(matrices.milp.cost))
        for name in model.variables:
            values[matrices.columns_of(name)] = np.nan_to_num(model.variables[name].solution.values)
        if values[matrices.columns_of("one")] > 0.5:
            offer_rounded(board, values)
    if condition == "optimal" and board.values is not None:
        board.raise_bound(board.cost - board.gap * abs(board.cost))


@contextlib.contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
