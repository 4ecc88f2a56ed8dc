"""A first plan by construction, guided by the relaxation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from wearplan.model.extended import Extended
from wearplan.plant.solution import Sketch
from wearplan.search.construction import Construction
from wearplan.search.lots import Guide
from wearplan.search.period_filling import PeriodFilling
from wearplan.search.problem import SearchProblem

LEAST_AMOUNT = 1e-4


def construct(
    problem: SearchProblem, relaxed: np.ndarray | None, seed: int, draws: Iterable[int], enough: Callable[[], bool]
) -> Sketch:
    """`relaxed` is a solution of the relaxation. After `enough`, nothing is drawn twice."""
    stop = problem.incumbent.over
    first, *later = _guides(problem, relaxed)
    table = Construction(problem, first, seed).best_of(draws, enough, stop)
    jobs = table.all_jobs()
    stock = np.maximum(table.end_stock - problem.recipes.due[:, 0], 0)
    return Sketch(jobs, *PeriodFilling(problem, later, jobs, stock, seed).fill(enough, stop))


def rounded(problem: SearchProblem, relaxed: np.ndarray) -> Sketch:
    """The relaxation's planned batches, with no maintenance.

    Each task keeps up with the relaxation's amount so far, and each batch goes to the operation that is most behind.
    """
    kinds = problem.plant.kinds
    wanted = relaxed[problem.matrices.columns_of("batch_amount")]
    counts = np.zeros(problem.matrices.counts.shape)
    by_task = defaultdict[int | None, list[int]](list)
    for number in np.flatnonzero(wanted.sum(axis=1) > LEAST_AMOUNT).tolist():
        by_task[kinds[number].task].append(number)
    for operations in by_task.values():
        sizes = np.array([kinds[number].batch_max for number in operations])
        behind = np.zeros(len(operations))
        for period, amounts in enumerate(wanted[operations].T):
            behind += amounts
            while behind.sum() > LEAST_AMOUNT * sizes.max():
                place = int(np.where(amounts > LEAST_AMOUNT, behind / sizes, -np.inf).argmax())
                counts[operations[place], period] += 1
                behind[place] -= sizes[place]
    for number in problem.plant.at_a_rate:  # these can make any amount
        counts[number] = np.ceil(wanted[number] / kinds[number].batch_max - LEAST_AMOUNT)
    base, per_size = np.transpose([(kind.base_work, kind.work_per_size) for kind in problem.plant.operation_kinds])
    return Sketch(None, counts, counts[: len(wanted)] * np.ceil(base)[:, None] + np.ceil(wanted * per_size[:, None]))


def _guides(problem: SearchProblem, relaxed: np.ndarray | None) -> list[Guide]:
    """For the schedule, and then for each planned period."""
    plant = problem.plant
    matrices = problem.matrices
    values = np.zeros(len(matrices.milp.cost)) if relaxed is None else relaxed
    amounts = np.column_stack([Extended(matrices).on_time(values), values[matrices.columns_of("batch_amount")]])
    stocks = values[matrices.columns_of("end_stock")][:, plant.spec.time.scheduled - 1 :]
    task_of = [plant.tasks[operation.task] for operation in plant.spec.operations]
    return [
        Guide(np.bincount(task_of, made, len(plant.tasks)).tolist(), stock)
        for made, stock in zip(amounts.T, stocks.T, strict=True)
    ]
