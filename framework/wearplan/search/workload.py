"""The batches that CP-SAT is to put in order, and what they are to deliver."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from wearplan.model.extended import Extended
from wearplan.model.solutions import solution_of
from wearplan.plant.jobs import Job
from wearplan.plant.solution import Solution
from wearplan.search.lots import LotBatch
from wearplan.search.problem import SearchProblem
from wearplan.solvers.highs import run_highs

WAYS = 4  # to choose the batches: the cheapest or the quickest, each with equal sizes or with most of them full


@dataclass
class Workload:
    """`free` batches may go anywhere, and `hints` says where they are now. `served` says what is shipped and short."""

    free: list[LotBatch]
    pinned: list[Job]
    served: Solution
    hints: list[Job] | None = None


def workload_of(problem: SearchProblem, solution: Solution) -> Workload:
    """That of a plan. Its work that runs over stays where it is."""
    plant = problem.plant
    required = {job[:2] for job in problem.decisions.required}
    pinned = []
    free = []
    for job in solution.jobs:
        kind = plant.kinds[job.kind]
        if job[:2] in required or kind.free(job.start) > plant.steps:
            pinned.append(job)
        elif kind.task is not None:
            free.append((LotBatch(kind.task, job.size), job))
    free.sort()
    return Workload([batch for batch, _ in free], pinned, solution, [job for _, job in free])


def workload_for_demand(
    problem: SearchProblem, relaxation: Extended, way: int, stop: Callable[[], bool]
) -> Workload | None:
    """The batches that meet the schedule's demand as far as the relaxation allows, chosen in one of the `WAYS`."""
    plant = problem.plant
    count = len(plant.operations)
    price = np.array([kind.busy_steps / plant.steps for kind in plant.kinds[:count]])
    if way >= 2:
        price *= np.random.default_rng(way).uniform(1, 1.3, count) * plant.spec.penalties.shortage
    # Time always has a price, or a batch that costs nothing might run for no reason.
    cost = relaxation.milp.cost.copy()
    cost[problem.matrices.starts[:count]] += price[:, None]
    milp = replace(relaxation.milp, cost=cost)
    later = relaxation.in_planned_periods
    values = np.zeros(len(cost))
    first = milp.with_rows(abs(milp.matrix) @ (later & (milp.upper > 0)) == 0).with_columns(~later, values)
    answer = run_highs(first, problem.incumbent.left(), stop, options={"mip_max_nodes": 200, "mip_rel_gap": 1e-3})
    if answer.values is None:
        return None
    values[~later] = answer.values

    amounts = relaxation.on_time(values)
    pinned = []
    for job in problem.decisions.required:
        size = 0.0
        if job.kind < count:
            size = float(np.clip(amounts[job.kind], job.least, job.most))
            amounts[job.kind] = max(0, amounts[job.kind] - size)
        pinned.append(Job(job.start, job.kind, size))
    alike = defaultdict[tuple[int, float, float], float](float)
    for task, operations in enumerate(problem.recipes.operations):
        for number in operations:
            alike[task, plant.kinds[number].batch_min, plant.kinds[number].batch_max] += amounts[number]
    batches = [
        LotBatch(task, size)
        for (task, least, most), amount in alike.items()
        for size in _sizes(amount, least, most, full_first=way % 2 == 1)
    ]
    return Workload(sorted(batches), pinned, solution_of(relaxation, values, []))


def _sizes(amount: float, least: float, most: float, full_first: bool) -> list[float]:
    """The fewest batches that make the amount: all alike, or as many as can be full."""
    sizes: list[float] = []
    for left in range(math.ceil(amount / most - 1e-6), 0, -1):
        sizes.append(min(most, max(least, amount - (left - 1) * least if full_first else amount / left)))
        amount -= sizes[-1]
    return [round(size, 9) for size in sizes]
