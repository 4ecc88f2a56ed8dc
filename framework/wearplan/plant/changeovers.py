"""What a job must wait for, and pay, after another on its unit."""

from __future__ import annotations

import copy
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
    and `first_starts` are the earliest steps that the batches before time 0 allow. None of these is for a batch with a
    setup. That has `setup_terms`, by the earlier task or None at first, and by its own. At time 0 the unit may be
    `set_up_for` a task.
    """

    def __init__(self, tasks: list[int]) -> None:
        self.tasks = tasks
        self.place = {task: place for place, task in enumerate(tasks)}
        self.steps = np.zeros((len(tasks), len(tasks)), dtype=int)
        self.costs = np.zeros((len(tasks), len(tasks)))
        self.first_costs = np.zeros(len(tasks))
        self.first_starts = np.zeros(len(tasks), dtype=int)
        self.setup_terms: dict[tuple[int | None, int], tuple[int, float]] = {}
        self.set_up_for: int | None = None

    @property
    def have_costs(self) -> bool:
        return bool(self.costs.any() or self.first_costs.any())

    def saved_by(self, task: int) -> float:
        """The most that a batch of this task saves, if it comes between two others or before the first."""
        between = self.place[task]
        direct = np.vstack([self.costs, self.first_costs])
        return max(0.0, float((direct - direct[:, between, None] - self.costs[between]).max()))

    def waits_after(self, first: JobKind, kinds: Sequence[JobKind]) -> list[int]:
        """The least steps from when one job is emptied to the start of any later one, of each of these kinds."""
        if first.task is None:
            return [0] * len(kinds)
        steps = self.steps[self.place[first.task]].tolist()
        return [0 if kind.task is None or kind.setup else steps[self.place[kind.task]] for kind in kinds]

    def first_start(self, kind: JobKind) -> int:
        return 0 if kind.task is None or kind.setup else int(self.first_starts[self.place[kind.task]])

    def setup_after(self, earlier: int | None, kind: JobKind) -> tuple[int, float]:
        """The steps and the cost of its setup, if the unit's last batch was of that task or, for None, is past."""
        assert kind.setup and kind.task is not None
        return self.setup_terms.get((earlier, kind.task), kind.setup[:2])

    def least_setup(self, kind: JobKind) -> tuple[int, float]:
        """The same after any other task, each at its least."""
        others: list[int | None] = [task for task in self.tasks if task != kind.task]
        steps, costs = zip(*(self.setup_after(earlier, kind) for earlier in others or [None]), strict=True)
        return min(steps), min(costs)

    def with_setups(self, kinds: Sequence[JobKind]) -> Changeovers:
        """With the least that a change to each task costs among these, the unit's operations, setups included."""
        least = copy.deepcopy(self)
        for later, task in enumerate(self.tasks):
            own = [kind for kind in kinds if kind.task == task]
            if all(kind.setup for kind in own):
                costs = [min(self.setup_after(earlier, kind)[1] for kind in own) for earlier in (*self.tasks, None)]
                least.costs[:, later] += np.where(np.equal(self.tasks, task), 0, costs[:-1])
                least.first_costs[later] += costs[-1] * (task != self.set_up_for)
        return least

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

    with_setup = {(operation.unit, operation.task) for operation in spec.operations if operation.setup}
    costs = [row for row in declared.changeover_costs if (row[0], row[2]) not in with_setup]
    after_the_past = [(unit, None, second, cost) for unit, first, second, cost in costs if first == last_task.get(unit)]
    for unit, earlier, second, cost in (*costs, *after_the_past, *declared.scheduled_costs):
        if cost <= 0 or (later := places[unit].get(second)) is None:
            continue
        if earlier is None:
            found[unit].first_costs[later] += cost
        elif earlier in places[unit]:
            found[unit].costs[places[unit][earlier], later] += cost
    for (unit, first, second), (duration, cost) in declared.first_changeovers.items():
        if (unit, second) in with_setup:
            for before in [numbers[first]] + [None] * (first == last_task.get(unit)):
                found[unit].setup_terms[before, numbers[second]] = spec.time.steps(duration), cost
    maintained = declared.maintained - {work.unit for work in spec.running if work.task}
    maintained |= {work.unit for work in spec.running if work.maintenance}
    for unit in last_task.keys() - maintained:
        found[unit].set_up_for = numbers[last_task[unit]]
    return list(found.values())


def _last_ends(spec: Spec, declared: Declared) -> dict[tuple[str, str], float]:
    """When each task is last emptied on each unit, at the earliest, among the past and running batches."""
    running = []
    for work in spec.running:
        if work.task:
            timing = spec.timing(spec.operation_of(work))
            running.append((work.unit, work.task, spec.time.at(timing.under_way(work).first_emptied)))
    in_order = sorted(declared.past_batches + running, key=lambda batch: batch[2])
    return {(unit, task): end for unit, task, end in in_order}
