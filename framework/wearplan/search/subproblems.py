"""The moves that hand a part of the model to HiGHS."""

from __future__ import annotations

import numpy as np

from wearplan.search.pace import Count, Pace
from wearplan.search.workspace import Workspace
from wearplan.solvers.direct import solve_whole
from wearplan.solvers.parts import Part

LOOK_AHEAD = 2
ROUGHLY = {"mip_rel_gap": 0.02, "mip_max_nodes": 50}


def first_plan(space: Workspace) -> None:
    """Shortage is priced, so to run no batch at all is nearly always a plan. Failing that, take any."""
    board, columns, nothing = space.board, space.matrices.columns, np.zeros(len(space.board.milp.cost))
    if not space.matrices.plant.worn_out.any():
        space.propose(nothing)
    if board.values is None:
        idle, options = Part(~columns.named("batch_start", "batch_count")), {"mip_rel_gap": 0.5, "presolve": "off"}
        board.offer(space.parts.solve(idle, nothing, board.left(), board.over, options=options).values)
    if board.values is None:
        solve_whole(board, board.milp, lambda: board.over() or board.values is not None)


def plan_periods(space: Workspace, pace: Pace) -> None:
    """Keep the schedule, and choose whole batches for one planned period after another, with the next few relaxed."""
    board, period_of, last = space.board, space.matrices.columns.period, len(space.matrices.plant.periods)
    assert board.values is not None
    values = board.values
    for period in range(2, last + 1):
        part = Part(period_of == period, relaxed=period_of > period, horizon=period + LOOK_AHEAD)
        seconds, options = pace.highs_limits(max(pace.left(), 1) / (last - period + 2))
        found = space.parts.solve(part, values, seconds, board.over, options=options | ROUGHLY).values
        values = np.where(period_of == period, 0, values) if found is None else found
    space.propose(values)


def rework(space: Workspace, rng: np.random.Generator, pace: Pace) -> None:
    """Free a third of the schedule, a few periods, or two units, near a shortage if there is one.

    This is slower than annealing, but it moves a plugin's own decisions together with the plant's.
    """
    board, columns, plant, values = space.board, space.matrices.columns, space.matrices.plant, space.board.values
    assert values is not None
    short, steps = np.flatnonzero(space.shortage(values)), len(plant.steps)
    period = 1 + (
        rng.choice(short[:3])
        if len(short) and rng.random() < 0.7
        else rng.integers(-len(plant.periods) // 2, len(plant.periods))
    )
    units = rng.permutation(len(plant.units))
    if period > 1 or rng.random() < 0.2:
        inside = (columns.period > 1) & (np.abs(columns.period - max(period, 2)) <= rng.integers(1, 3))
    elif rng.random() < 0.6:
        inside = (columns.step >= 0) & (np.abs(columns.step - rng.integers(steps)) <= max(3, steps // 6))
    else:
        inside, units = columns.period <= 2, units[:2]
    # A change of wear moves every later maintenance, so those are always free, as is whatever has no place in time.
    inside |= columns.named("planned_maintenance") | (columns.period < 0)
    free = inside & np.isin(columns.unit, [-1, *units[:8]])
    seconds, options = pace.highs_limits(1)
    board.offer(space.parts.solve(Part(free), values, seconds, board.over, improve=True, options=options).values)
    pace.spend(Count.TRIALS_PER_SECOND // 2)
