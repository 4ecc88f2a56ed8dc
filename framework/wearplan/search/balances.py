"""The rows in which the annealer's LP counts the schedule's stock, and the resources that depend on batch sizes.

They follow the jobs and not the grid: a checkpoint wherever something else happens, and between those a few spare
counts for the batches. A model that goes step by step has such rows of its own.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from wearplan.model.checkpoints import Checkpoints, Count, ScheduledStock
from wearplan.model.extended import Extended
from wearplan.model.matrices import Matrices
from wearplan.plant.jobs import Job
from wearplan.plant.plant import Plant
from wearplan.solvers.milp_builder import MilpBuilder

LEAST_SPARE = 6
SPARE_PER_TURN = 3


def spare_counts(plant: Plant, jobs: Sequence[Job]) -> np.ndarray:
    """By balance, enough for these jobs and half as many more. A level needs two for each time that it turns."""
    rises, falls = np.zeros((2, len(plant.states) + len(plant.resources)), dtype=int)
    for job in jobs:
        kind = plant.kinds[job.kind]
        for transfer in kind.transfers:
            (rises if transfer.share > 0 else falls)[transfer.state] += 1
        for hold in kind.holds:
            rises[len(plant.states) + hold.resource] += 1
            falls[len(plant.states) + hold.resource] += 1
    return LEAST_SPARE + SPARE_PER_TURN * np.minimum(rises, falls)


class Balances(Extended):
    """`checkpoints` is by state and then by resource, with None for those that are not counted here.

    `spare` says, likewise, how many counts each may have between two checkpoints. For the jobs of one schedule that
    is `exact`, every transfer is a checkpoint, so that the LP prices lateness and overflow to the step.
    `fixed_parts` has, for a resource's row, the column of what its jobs hold at any size.
    """

    def __init__(self, matrices: Matrices, spare: np.ndarray, exact: Sequence[Job] | None = None) -> None:
        self.plant = plant = matrices.plant
        self.spare = spare
        self.is_exact = exact is not None
        self.checkpoints: list[Checkpoints | None] = [None] * len(spare)
        self.fixed_parts: dict[int, int] = {}
        if matrices.by_step:
            super().__init__(matrices)
            return
        builder = MilpBuilder(matrices.milp)
        stock = ScheduledStock(matrices, builder)
        # Goods that are worth keeping over a period's end leave a step later.
        fresh_starts = {0, *(end + 1 for end in plant.period_ends[:-1])} if self.is_exact else set()
        moments = [set(fresh_starts) for _ in plant.states]
        for job in exact or ():
            for state, step, _ in plant.kinds[job.kind].stock_changes(job.start, 0):
                moments[state].add(min(step, plant.steps))
        for state in plant.states.values():
            self.checkpoints[state] = self._count_stock(stock, state, moments[state])
        for resource in {hold.resource for kind in plant.kinds for hold in kind.holds if hold.per_size}:
            self.checkpoints[len(plant.states) + resource] = self._count_resource(builder, resource)
        super().__init__(matrices, builder.build(), stock)

    def _count_stock(self, stock: ScheduledStock, state: int, moments: set[int]) -> Checkpoints:
        plant = self.plant
        steps = stock.eventful_steps(state)
        has_tank = math.isfinite(plant.capacity[state])
        may_be_late = [
            plant.orders[number].step for number in stock.orders[state] if plant.orders[number].late_cost is not None
        ]
        if has_tank and may_be_late:  # goods may have to leave at once, to make room
            steps = sorted({*steps, *range(min(may_be_late), plant.steps)})
        if has_tank or may_be_late:
            steps = sorted({*steps, *moments})
            if self.is_exact:
                return stock.add(state, steps, levels_last=True)
        can_turn = has_tank or state in plant.fed_states
        return stock.add(state, steps, self._spare_before(state, steps) if can_turn else None)

    def _spare_before(self, balance: int, steps: list[int]) -> dict[int, int]:
        between = np.diff(steps, prepend=-1) - 1
        return dict(zip(steps, np.minimum(between, self.spare[balance]).tolist(), strict=True))

    def _count_resource(self, builder: MilpBuilder, number: int) -> Checkpoints:
        """What is free of it is like a stock, which a job takes at its start and gives back later."""
        resource = self.plant.resources[number]
        found = Checkpoints(
            sorted({min(steps, self.plant.steps) for steps, _ in resource.under_way} | {self.plant.steps})
        )
        before: list[tuple[int, float]] = []
        counted = 0.0
        since = 0
        for step, spare in self._spare_before(len(self.plant.states) + number, found.steps).items():
            found.counts.append([])
            for moment in [since] * spare + [step]:
                free = builder.add_column()
                fixed = builder.add_column(upper=0)
                more = max(0, resource.left(moment)) - counted
                row = builder.add_row([(free, 1), (fixed, -1), *before], more, more)
                found.counts[-1].append(Count(row, free, -1))
                self.fixed_parts[row] = fixed
                before = [(free, -1)]
                counted += more
            since = step
        return found
