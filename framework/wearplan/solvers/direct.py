"""Hand the whole model to a solver."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearplan.solvers.board import Board, proved
from wearplan.solvers.highs import Answer, run_highs
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.milp import Milp
from wearplan.solvers.others import run_through_linopy
from wearplan.solvers.programs import PROGRAMS, run_program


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
    if answer.status == "infeasible":
        answer = _infeasible_or_unbounded(board, milp)
    if answer.status in ("infeasible", "unbounded"):
        board.conclude(answer.status)
    elif answer.values is not None:
        follower.on_solution(answer.values)
        board.raise_bound(answer.bound)


def _infeasible_or_unbounded(board: Board, milp: Milp) -> Answer:
    """HiGHS may not say which. Where time runs out before that is settled, it is neither."""
    if board.values is not None or (milp.cost[np.isinf(milp.upper)] >= 0).all():
        return Answer("infeasible")
    return _without_costs(board, milp, if_feasible="unbounded")


def _without_costs(board: Board, milp: Milp, if_feasible: str) -> Answer:
    """Such a model cannot be unbounded."""
    answer = run_highs(replace(milp, cost=np.zeros_like(milp.cost)), board.left(), board.over)
    return Answer(answer.status if answer.values is None else if_feasible)


def solve_directly(matrices: Matrices, board: Board, solver: str, threads: int) -> None:
    milp = matrices.milp
    if solver == "highs":
        return solve_whole(board, milp, board.over, threads=threads)
    # Leave time to write the model out and to read the answer back.
    seconds = max(0.1, 0.95 * board.left() - 0.5 - milp.matrix.nnz / 200_000)
    if solver in PROGRAMS:
        answer = run_program(solver, milp, seconds, board.gap, threads, board.closed)
    else:
        answer = run_through_linopy(solver, matrices, seconds, board.gap, threads)
    if answer.status == "doubtful":
        answer = _settled(board, milp)
    if answer.status in ("infeasible", "unbounded"):
        return board.conclude(answer.status)
    if answer.values is not None:
        offer_rounded(board, answer.values)
    if proved(answer.bound, board.cost, 1e-6):  # a bound above a plan's cost is the solver's rounding gone wrong
        board.raise_bound(answer.bound)


def _settled(board: Board, milp: Milp) -> Answer:
    """Another solver found no plan, and cannot be trusted to say why. HiGHS is asked, but not for a plan."""
    status = run_highs(milp.relaxed(), board.left(), board.over).status
    if status == "optimal":
        return _without_costs(board, milp, if_feasible="stopped")
    return Answer(status) if status == "stopped" else _infeasible_or_unbounded(board, milp)
