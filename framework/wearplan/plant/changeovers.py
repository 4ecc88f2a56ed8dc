"""What a job must wait for, and pay, after another on its unit."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from wearplan.plant.jobs import JobKind
from wearplan.plant.rules import Declared
from wearplan.spec.schema import Spec


class Changeovers:
    """One unit's, by the `tasks` that it runs, which have their numbers in the plant.

    `steps` and `costs` are from the task of a row to that of a column. `first_costs` are for the unit's first batch,
    and `first_starts` are the earliest steps that the batches before time 0 allow.
    """

    def __init__(self, tasks: list[int]) -> None:
        self.tasks = tasks
        self.place = {task: place for place, task in enumerate(tasks)}
        self.steps = np.zeros((len(tasks), len(tasks)), dtype=int)
        self.costs = np.zeros((len(tasks), len(tasks)))
        self.first_costs = np.zeros(len(tasks))
        self.first_starts = np.zeros(len(tasks), dtype=int)

    @property
    def have_costs(self) -> bool:
        return bool(self.costs.any() or self.first_costs.any())

    def saved_by(self, task: int) -> float:
        """The most that a batch of this task saves, if it comes between two others or before the first."""
        between = self.place[task]
        direct = np.vstack([self.costs, self.first_costs])
        return max(0.0, float((direct - direct[:, between, None] - self.costs[between]).max()))

    def waits_after(self, first: JobKind, kinds: Sequence[JobKind]) -> list[int]:
        """The least steps from the start of one job to the start of any later one, of each of these kinds."""
        if first.task is None:
            return [first.busy_steps] * len(kinds)
        steps = self.steps[self.place[first.task]].tolist()
        waits = (0 if kind.task is None else first.end(0) + steps[self.place[kind.task]] for kind in kinds)
        return [max(wait, first.busy_steps) for wait in waits]

    def costs_of(self, second: JobKind, kinds: Sequence[JobKind]) -> list[float]:
        """Of a batch after one of each of these kinds. For the maintenance among them, as the unit's first batch."""
        if second.task is None:
            return []
        later = self.place[second.task]
        costs = self.costs[:, later].tolist()
        return [float(self.first_costs[later]) if kind.task is None else costs[self.place[kind.task]] for kind in kinds]


def changeovers_by_unit(spec: Spec, declared: Declared) -> list[Changeovers]:
    numbers = {name: number for number, name in enumerate(spec.tasks)}
    places = defaultdict[str, dict[str, int]](dict)
    for operation in spec.operations:
        places[operation.unit].setdefault(operation.task, len(places[operation.unit]))
    found = {unit: Changeovers([numbers[task] for task in places[unit]]) for unit in spec.units}
    ends = _last_ends(spec, declared)
    last_task = {unit: task for (unit, task), _ in sorted(ends.items(), key=lambda entry: entry[1])}

    for (unit, first, second), duration in declared.changeover_times.items():
        if (later := places[unit].get(second)) is None:
            continue
        if first in places[unit]:
            found[unit].steps[places[unit][first], later] = spec.time.steps(duration)
        if (unit, first) in ends:
            ready = math.ceil((ends[unit, first] + spec.time.rounded(duration)) / spec.time.step - 1e-9)
            found[unit].first_starts[later] = max(found[unit].first_starts[later], ready)

    after_the_past = [
        (unit, None, second, cost)
        for unit, first, second, cost in declared.changeover_costs
        if first == last_task.get(unit)
    ]
    for unit, earlier, second, cost in (*declared.changeover_costs, *after_the_past, *declared.scheduled_costs):
        if cost <= 0 or (later := places[unit].get(second)) is None:
            continue
        if earlier is None:
            found[unit].first_costs[later] += cost
        elif earlier in places[unit]:
            found[unit].costs[places[unit][earlier], later] += cost
    return list(found.values())


def _last_ends(spec: Spec, declared: Declared) -> dict[tuple[str, str], float]:
    """When each task last ends on each unit, among the past and running batches."""
    running = [(work.unit, work.task, spec.time.rounded(work.remaining)) for work in spec.running if work.task]
    in_order = sorted(declared.past_batches + running, key=lambda batch: batch[2])
    return {(unit, task): end for unit, task, end in in_order}
