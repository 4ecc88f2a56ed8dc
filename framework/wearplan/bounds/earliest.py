"""How soon a batch can start, given all the work that must come before it."""

from __future__ import annotations

import math
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from wearplan.plant.jobs import JobKind
from wearplan.plant.plant import Plant
from wearplan.plant.stock import arrivals_by_state
from wearplan.plant.windows import Windows, clipped

MOST_TASKS = 600  # each is followed all the way upstream
LEAST_PART = 1e-6


def fed_windows(plant: Plant) -> list[Windows]:
    """The plant's windows, less the steps before even the smallest batch of each task can be fed."""
    if len(plant.tasks) > MOST_TASKS:
        return plant.unfrozen_windows
    earliest = _EarliestStarts(plant).starts
    return [
        clipped(windows, earliest.get(kind.task, 0) if kind.task is not None else 0, plant.steps)
        for kind, windows in zip(plant.kinds, plant.unfrozen_windows, strict=True)
    ]


class _EarliestStarts:
    """Only states with a single maker are followed, since that one must then run."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.given = [sum(own.values()) for own in arrivals_by_state(plant)]
        self.kinds = defaultdict[int, list[JobKind]](list)
        makers = defaultdict[int, dict[int, float]](dict)
        for kind in plant.kinds:
            if kind.task is not None and not kind.band:  # a band is no quicker, and yields no more
                self.kinds[kind.task].append(kind)
                for output in kind.outputs:
                    makers[output.state][kind.task] = output.share
        self.maker = {state: next(iter(own.items())) for state, own in makers.items() if len(own) == 1}
        feeders = {
            task: [self.maker[feed.state][0] for feed in kinds[0].inputs if feed.state in self.maker]
            for task, kinds in self.kinds.items()
        }
        try:
            self.order = list(TopologicalSorter(feeders).static_order())
        except CycleError:
            self.order = []
        self.starts: dict[int, int] = {}
        for task in self.order:
            self.starts[task] = self._earliest(task)

    def _earliest(self, task: int) -> int:
        amounts = self._work_before(task)
        after = [self.starts[other] + self._lead(other) for other in amounts]
        # By unit or resource: the steps of it that are needed, and the earliest start of any task that needs them.
        load = defaultdict[tuple[str, int], float](float)
        since = defaultdict[tuple[str, int], int](lambda: self.plant.steps)
        for other, amount in amounts.items():
            batches = math.ceil(amount / max(kind.batch_max for kind in self.kinds[other]) - LEAST_PART)
            for shared, steps in self._steps_of_a_batch(other).items():
                load[shared] += batches * steps
                since[shared] = min(since[shared], self.starts[other])
        return max([0, *after, *(since[shared] + math.ceil(steps - LEAST_PART) for shared, steps in load.items())])

    def _work_before(self, task: int) -> dict[int, float]:
        """By task, the least amount that gives its output before the smallest batch of this one starts."""
        amounts = {task: min(kind.batch_min for kind in self.kinds[task])}
        taken = defaultdict[int, float](float)
        for user in reversed(self.order):
            for feed in self.kinds[user][0].inputs if user in amounts else ():
                taken[feed.state] -= feed.share * amounts[user]
                if feed.state in self.maker and (lacking := taken[feed.state] - self.given[feed.state]) > LEAST_PART:
                    maker, share = self.maker[feed.state]
                    amounts[maker] = max(amounts.get(maker, 0), lacking / share)
        del amounts[task]
        return amounts

    def _lead(self, task: int) -> int:
        return min(kind.soonest(output) for kind in self.kinds[task] for output in kind.outputs)

    def _steps_of_a_batch(self, task: int) -> dict[tuple[str, int], float]:
        """Of what it needs on any of its units, until its first output, as steps of all that there is of it."""
        lead = min(min(output.delay, kind.least_work) for kind in self.kinds[task] for output in kind.outputs)
        options = []
        for kind in self.kinds[task]:
            needs = defaultdict[tuple[str, int], float](float, {("unit", kind.unit): lead})
            for hold in kind.holds:
                if capacity := self.plant.resources[hold.resource].capacity:
                    needs["resource", hold.resource] += hold.of(kind.batch_min) * min(hold.steps, lead) / capacity
            options.append(needs)
        return {shared: min(needs.get(shared, 0) for needs in options) for shared in options[0]}
