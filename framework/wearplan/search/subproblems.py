"""The moves that hand a part of the model to HiGHS."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from wearplan.search.pace import Count, Pace
from wearplan.search.workspace import Workspace
from wearplan.solvers.direct import solve_whole
from wearplan.solvers.parts import Part
from wearplan.solvers.rules import OVERFLOWS, SHORTAGES

MOST_STARTS = 1500  # for HiGHS to schedule a period in seconds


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


def plan_around(space: Workspace, schedule: np.ndarray) -> None:
    """Any planned periods that go with this schedule, for where a fixed batch in one of them must be fed."""
    board, part = space.board, Part(space.matrices.columns.stage > 1)
    options = {"mip_max_improving_sols": 1, "mip_heuristic_run_feasibility_jump": True}
    board.offer(space.parts.solve(part, schedule, board.left(), board.over, options=options).values)


def schedule_for_demand(
    space: Workspace, seconds: float, options: dict[str, Any], stop: Callable[[], bool]
) -> np.ndarray | None:
    """Any schedule in the fastest modes that pays less in penalties than the best plan's, if the model is small.

    Unlike CP-SAT it chooses the sizes too, which a schedule with no idle step may need.
    """
    board, columns, plant = space.board, space.matrices.columns, space.matrices.plant
    routes, busy = [(op.unit, op.task) for op in plant.spec.operations], plant.busy_steps.values
    fastest = {routes[o]: o for o in np.argsort(-busy, kind="stable") if plant.usable.values[o]}
    wanted = (columns.stage == 1) & np.isin(columns.operation, [-1, *fastest.values()])
    if (wanted & space.rules.decisions).sum() > MOST_STARTS or board.values is None:
        return None
    penalties = np.where(columns.named(*SHORTAGES, *OVERFLOWS), board.milp.cost, 0)
    # HiGHS is several times faster with no other cost to think of, and faster again with nothing left to price.
    upper = np.where((penalties > 0) & (space.unavoidable < 1e-3), 0, board.milp.upper)
    part = Part(wanted, horizon=1, changes={"cost": penalties, "upper": upper})
    found = space.parts.solve(part, np.zeros(len(penalties)), seconds, stop, options=options).values
    better = found is not None and space.first_penalties(found) < space.first_penalties(board.values)
    return found if better else None


def drain(space: Workspace, pace: Pace) -> bool:
    """Free the batches around the first overflow, and all that can take from that tank. False if there is none.

    What work under way releases into a small tank must be met at that very step by a whole chain, which annealing
    seldom hits on.
    """
    matrices, spec, values = space.matrices, space.matrices.plant.spec, space.board.values
    if values is None or "overflow" not in matrices.columns.names or not space.misses_first_period():
        return False
    over = np.argwhere(values[matrices.columns_of("overflow")].T > 1e-4)
    if not len(over):
        return False
    (step, tank), columns, reach = over[0], matrices.columns, 0
    states = {matrices.model.linopy.variables["overflow"].indexes["state"][tank]}
    tasks = {name for name, task in spec.tasks.items() if states & set(task.outputs)}
    while users := {name for name, task in spec.tasks.items() if states & set(task.inputs)} - tasks:
        tasks, states = tasks | users, {state for name in users for state in spec.tasks[name].outputs}
        reach += max((spec.time.steps(op.duration) for op in spec.operations if op.task in users), default=0)
    feeds = {state for name in tasks for state in spec.tasks[name].inputs}
    tasks |= {name for name, task in spec.tasks.items() if feeds & set(task.outputs)}
    own = np.isin(columns.operation, [number for number, op in enumerate(spec.operations) if op.task in tasks])
    near = (columns.step >= 0) & (np.abs(columns.step - step) <= reach + 1)
    free = (near & (own | (columns.operation < 0))) | columns.named("planned_maintenance") | (columns.stage < 0)
    _improve(space, free, values, pace, 1.5)
    return True


def rework(space: Workspace, rng: np.random.Generator, pace: Pace) -> None:
    """Free a third of the schedule, a few periods, or two units, near a shortage if there is one.

    This is slower than annealing, but it moves a plugin's own decisions together with the plant's.
    """
    columns, plant, values = space.matrices.columns, space.matrices.plant, space.board.values
    assert values is not None
    short, steps, stages = np.flatnonzero(space.shortage(values)), len(plant.steps), len(plant.planned_periods) + 1
    period = 1 + (rng.choice(short[:3]) if len(short) and rng.random() < 0.7 else rng.integers(-stages // 2, stages))
    units = rng.permutation(len(plant.units))
    if period > 1 or rng.random() < 0.2:
        inside = (columns.stage > 1) & (np.abs(columns.stage - max(period, 2)) <= rng.integers(1, 3))
    elif rng.random() < 0.6:
        inside = (columns.step >= 0) & (np.abs(columns.step - rng.integers(steps)) <= max(3, steps // 6))
    else:
        inside, units = columns.stage <= 2, units[:2]
    # A change of wear moves every later maintenance, so those are always free, as is whatever has no place in time.
    inside |= columns.named("planned_maintenance") | (columns.stage < 0)
    free = inside & np.isin(columns.unit, [-1, *units[:8]])
    _improve(space, free, values, pace, 1)
    pace.spend(Count.TRIALS_PER_SECOND // 2)


def _improve(space: Workspace, free: np.ndarray, values: np.ndarray, pace: Pace, seconds: float) -> None:
    board, (limit, options) = space.board, pace.highs_limits(seconds)
    board.offer(space.parts.solve(Part(free), values, limit, board.over, improve=True, options=options).values)
