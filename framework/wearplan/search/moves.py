"""The moves that hand a part of the model to HiGHS."""

from __future__ import annotations

import numpy as np

from wearplan.search.annealer import SOFT
from wearplan.search.workspace import Workspace
from wearplan.solvers.direct import Follower, solve_whole
from wearplan.solvers.parts import Part

LOOK_AHEAD = 3


def first_plan(space: Workspace) -> None:
    """Shortage is priced, so to run no batch at all is nearly always a plan. Failing that, take any."""
    board, columns, nothing = space.board, space.matrices.columns, np.zeros(len(space.board.milp.cost))
    if not space.matrices.plant.worn_out.any():
        space.propose(nothing)
    if board.values is None:
        idle, options = Part(~columns.named("batch_start", "batch_count")), {"mip_rel_gap": 0.5, "presolve": "off"}
        board.offer(space.parts.solve(idle, nothing, board.left(), board.over, options=options).values)
    if board.values is None:
        solve_whole(board, board.milp, Follower(board), lambda: board.over() or board.values is not None)


def rough_plan(space: Workspace) -> np.ndarray | None:
    """The planned periods as an LP, rounded.

    From an empty plan, the first batches of a long chain would gain nothing.
    """
    board, columns = space.board, space.matrices.columns
    assert board.values is not None
    later = space.parts.decisions & (columns.period > 1)
    large = {"solver": "ipx", "run_crossover": "off"} if later.sum() > 3000 else {}  # the simplex slows down faster
    found = space.parts.solve(
        Part(later & False, later), board.values, 0.25 * board.left(), board.over, options=large
    ).values
    return None if found is None else np.ceil(found - 0.1)


def schedule_for_demand(space: Workspace, unavoidable: np.ndarray, attempt: int) -> np.ndarray | None:
    """If the first periods fall short, schedule anew in the fastest modes alone, with the next periods as an LP.

    To get a long chain of tasks through in time, every link must move at once, which small changes rarely find.
    """
    board, columns, plant, values = space.board, space.matrices.columns, space.matrices.plant, space.board.values
    if values is None or (avoidable := (space.shortage(values) - unavoidable)[:LOOK_AHEAD]).sum() < 1e-2:
        return None
    routes = [(operation.unit, operation.task) for operation in plant.spec.operations]
    steps = np.where(plant.usable.values, plant.busy_steps.values, np.inf)
    least: dict[tuple[str, str], float] = {}
    for route, length in zip(routes, steps, strict=True):
        least[route] = min(length, least.get(route, np.inf))
    slow = np.flatnonzero(steps > [least[route] for route in routes])
    scheduled, soft = columns.period <= 1, columns.named(*SOFT)
    horizon = int(np.flatnonzero(avoidable > 1e-3)[0]) + 1
    # HiGHS is several times faster with no other cost to think of, and faster again with nothing left to price.
    changes = {"cost": board.milp.cost * soft}
    if attempt % 2 == 0 and not unavoidable[:horizon].any():
        changes["upper"] = np.where(soft, 0, board.milp.upper)
    part = Part(scheduled & ~np.isin(columns.operation, slow), ~scheduled & space.parts.decisions, horizon, changes)
    options = {"mip_abs_gap": 0.02 * avoidable.sum(), "random_seed": attempt}
    seconds = min(0.6 * board.left(), max(3, 0.25 * board.left()))
    found = space.parts.solve(part, np.zeros(len(values)), seconds, board.over, options=options).values
    if found is None or space.shortage(found)[:horizon].sum() > space.shortage(values)[:horizon].sum() - 1e-3:
        return None
    return np.where(scheduled, found, values)


def rework(space: Workspace, rng: np.random.Generator) -> None:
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
    board.offer(space.parts.solve(Part(free), values, min(1, board.left()), board.over, improve=True).values)
