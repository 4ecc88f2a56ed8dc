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
            (rises if transfer.share > 0 else falls)[transfer.state] += 1 + transfer.is_held
        for hold in (*kind.holds, *(kind.setup.holds if kind.setup else ())):
            rises[len(plant.states) + hold.resource] += 1
            falls[len(plant.states) + hold.resource] += 1
    return LEAST_SPARE + SPARE_PER_TURN * np.minimum(rises, falls)


class Balances(Extended):
    """`checkpoints` is by state and then by resource, with None for those that are not counted here.

    `spare` says, likewise, how many counts each may have between two checkpoints. For the jobs of one schedule that
    is `exact`, every transfer is a checkpoint, so that the LP prices lateness and overflow to the step.
    `fixed_parts` has, for a resource's row, the column of what its jobs hold at any size. The same goes for the
    `runs`, which count by unit how far each run is above its least amount.
    """

    def __init__(self, matrices: Matrices, spare: np.ndarray, exact: Sequence[Job] | None = None) -> None:
        self.plant = plant = matrices.plant
        self.spare = spare
        self.is_exact = exact is not None
        self.checkpoints: list[Checkpoints | None] = [None] * len(spare)
        self.fixed_parts: dict[int, int] = {}
        self.runs: list[list[Count]] = [[] for _ in plant.units]
        is_timed = plant.timed or plant.with_setup  # the model's own rows on those are not in terms of single jobs
        if matrices.by_step and not is_timed:
            super().__init__(matrices)
            return
        builder = MilpBuilder(matrices.milp)
        stock = None if matrices.by_step else self._count_stocks(ScheduledStock(matrices, builder), exact or ())
        for resource in {hold.resource for kind in plant.kinds for hold in kind.holds if hold.per_size}:
            self.checkpoints[len(plant.states) + resource] = self._count_resource(builder, resource)
        for unit in plant.units.values():
            self.runs[unit] = [self._count_free(builder, [], 0) for _ in range(_most_runs(plant, unit))]
        super().__init__(matrices, builder.build(), stock)

    def all_counts(self) -> list[Count]:
        counts = [count for own in self.checkpoints if own for between in own.counts for count in between]
        return counts + [count for own in self.runs for count in own]

    def _count_stocks(self, stock: ScheduledStock, exact: Sequence[Job]) -> ScheduledStock:
        plant = self.plant
        # Goods that are worth keeping over a period's end leave a step later.
        fresh_starts = {0, *(end + 1 for end in plant.period_ends[:-1])} if self.is_exact else set()
        moments = [set(fresh_starts) for _ in plant.states]
        for job in exact:
            for state, step, _ in plant.kinds[job.kind].stock_changes(job):
                moments[state].add(min(step, plant.steps))
        for state in plant.held_states if self.is_exact else ():  # the annealer chooses the waits anew
            moments[state].update(range(plant.steps))
        for state in plant.states.values():
            self.checkpoints[state] = self._count_stock(stock, state, moments[state])
        return stock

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
        last = self.plant.last_shared
        found = Checkpoints(sorted({min(steps, last) for steps, _ in resource.under_way} | {last}))
        before: list[tuple[int, float]] = []
        counted = 0.0
        since = 0
        for step, spare in self._spare_before(len(self.plant.states) + number, found.steps).items():
            found.counts.append([])
            for moment in [since] * spare + [step]:
                more = max(0, resource.left(moment)) - counted
                found.counts[-1].append(self._count_free(builder, before, more))
                before = [(found.counts[-1][-1].stock, -1)]
                counted += more
            since = step
        return found

    def _count_free(self, builder: MilpBuilder, before: list[tuple[int, float]], more: float) -> Count:
        free = builder.add_column()
        fixed = builder.add_column(upper=0)
        row = builder.add_row([(free, 1), (fixed, -1), *before], more, more)
        self.fixed_parts[row] = fixed
        return Count(row, free, -1)


def _most_runs(plant: Plant, unit: int) -> int:
    """So many that no two runs which reach their least amounts can start in the same share of the schedule."""
    kinds = [plant.kinds[number] for number in plant.kinds_on[unit]]
    lengths = []
    for kind in kinds:
        if kind.setup and kind.setup.min_run:
            pace = min(own.work_per_size or own.busy_steps / own.batch_max for own in kinds if own.task == kind.task)
            lengths.append(max(kind.least_busy, math.floor(pace * kind.setup.min_run)))
    return math.ceil(plant.steps / min(lengths)) if lengths else 0
