"""A chain needs time: after a late delivery, and after the schedule if nothing is on its way.

Each task is timed by one of its inputs, the one that new material reaches last. Its amount is then at most what was
on hand for it upstream, plus what can pass through the chain in the time that is left.
"""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from wearplan.model.algebra import along, listed
from wearplan.model.closed import open_starts
from wearplan.model.core import CoreModel

LONGEST_CHAIN = 50
MOST_ROWS = 3000
LAST_DELIVERIES = 3  # of a state in a period
Inequality = tuple[dict[int, float], float]


@dataclass(eq=False)
class Stage:
    """New material can reach the task after `lead` steps, from `feeders`: (stage, this task's amount for one of its,
    its release). One amount of a state in `stock`, or of a task in `made`, can feed so much of the task anyway."""

    task: str
    lead: int = 0
    feeders: list[tuple[Stage, float, int]] = field(default_factory=list)
    stock: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    made: dict[str, float] = field(default_factory=lambda: defaultdict(float))


def add_lead_times(model: CoreModel) -> None:
    arrays = model.arrays
    recipes = _Recipes(model)
    rows = [
        row for stage in _Timing(recipes, None).stages() for row in recipes.rows(stage, None, arrays.scheduled_steps)
    ]
    arrivals = defaultdict[tuple[int, str], set[int]](set)
    for supply in model.plant.supplies:
        if supply.step > arrays.scheduled_steps:
            arrivals[(supply.step - 1) // arrays.period_steps, arrays.states[supply.state]].add(supply.step)
    stages = cache(lambda state: _Timing(recipes, state).stages())
    for (_, state), steps in sorted(arrivals.items()):
        for step in {min(steps), *sorted(steps)[-LAST_DELIVERIES:]} if len(rows) < MOST_ROWS else ():
            rows += [row for stage in stages(state) for row in recipes.rows(stage, state, step)]
    if rows:
        index = pd.RangeIndex(len(rows), name="chain")
        made = listed(model.linopy, index, [entries for entries, _ in rows])
        model.add_constraints(made <= along(index, (limit for _, limit in rows)), "lead_time")


class _Recipes:
    def __init__(self, model: CoreModel) -> None:
        self.arrays = model.arrays
        self.spec = model.spec
        self.awaited = set(self.arrays.states) - model.flow_states  # a component's flow can bring a state at any time
        self.operations = defaultdict[str, list[int]](list)
        self.releases = defaultdict[str, dict[int, tuple[float, int]]](dict)  # by state and operation, with its share
        for number, op in enumerate(self.spec.operations):
            self.operations[op.task].append(number)
            for state, share, release in (output for output in self.spec.releases(op) if output[1]):
                self.releases[state][number] = share, release
        self.supplies = defaultdict[str, list[tuple[int, float]]](list)
        for supply in model.plant.supplies:
            self.supplies[self.arrays.states[supply.state]].append((supply.step, supply.amount))
        self.largest = model.largest_planned.values * self.arrays.usable.values
        self.busy = self.arrays.busy_steps.values
        self.lasts = {task: int(self.arrays.batch_steps.values[own].min()) for task, own in self.operations.items()}
        self.stock, self.amount, self.size = (
            variable.labels.values for variable in (model.end_stock, model.batch_amount, model.batch_size)
        )
        self.starts = cache(lambda unit, busy: np.flatnonzero(open_starts(self.arrays, unit, busy)).tolist())
        self.most = cache(self._most)
        self.through = cache(self._through)

    def rows(self, stage: Stage, source: str | None, since: int) -> Iterator[Inequality]:
        """For new material from this step on, over each span of periods that is short enough to matter."""
        steps = self.arrays.period_steps
        lasts = self.lasts[stage.task]
        begin = (since - (source is not None)) // steps * steps
        for end in range(begin + steps, since + stage.lead + lasts + steps, steps):
            late = stage.stock[source] * self._supplied(source, since - 1, end) if source else math.inf
            if end > steps * len(self.arrays.periods) or (new := self.through(stage, since, end - lasts)) >= late:
                continue
            if new < self.most(stage.task, begin, end - lasts):
                supplied = sum(weight * self._supplied(state, begin, end) for state, weight in stage.stock.items())
                yield self._entries(stage, begin, end), max(0, supplied - (late if source else 0)) + new

    def _entries(self, stage: Stage, begin: int, end: int) -> dict[int, float]:
        steps = self.arrays.period_steps
        span = self.arrays.scheduled_steps
        entries = defaultdict[int, float](float)
        for task, weight in ((stage.task, -1.0), *stage.made.items()):
            for label in self.amount[self.operations[task], (begin - span) // steps : (end - span) // steps].flat:
                entries[label] -= weight
        for state, weight in stage.stock.items():
            entries[self.stock[self.arrays.states.get_loc(state), begin // steps - 1]] -= weight
            for number, (share, release) in self.releases[state].items() if begin == span else ():
                for label in self.size[number, self.arrays.steps.values > span - release]:
                    entries[label] -= weight * share
        return entries

    def _supplied(self, state: str, after: int, until: int) -> float:
        return sum(amount for step, amount in self.supplies[state] if after < step <= until)

    def _through(self, stage: Stage, since: int, last: int) -> float:
        """The most new material in the task's batches that start by the `last` step."""
        fed = sum(ratio * self.through(feeder, since, last - release) for feeder, ratio, release in stage.feeders)
        return min(self.most(stage.task, since + stage.lead, last), fed if stage.feeders else math.inf)

    def _most(self, task: str, first: int, last: int) -> float:
        """The amount of the task's batches that start from the `first` step to the `last`."""
        total = 0.0
        by_unit = defaultdict[str, list[int]](list)
        for number in self.operations[task]:
            by_unit[self.spec.operations[number].unit].append(number)
        for unit, own in by_unit.items():
            busy = int(self.busy[own].min())
            count = 0
            step = first
            starts = self.starts(unit, busy)
            while (place := bisect.bisect_left(starts, step)) < len(starts) and starts[place] <= last:
                count = count + 1
                step = starts[place] + busy
            total += count * self.largest[own].max()
        return total


class _Timing:
    """New material is a delivery of `source`. With no source, it is all that planned batches make."""

    def __init__(self, recipes: _Recipes, source: str | None) -> None:
        self.recipes = recipes
        self.spec = recipes.spec
        self.source = source
        self.known: dict[str, Stage | None] = {}

    def stages(self) -> list[Stage]:
        return [stage for task in self.recipes.operations if (stage := self._stage(task, 0))]

    def _stage(self, task: str, depth: int) -> Stage | None:
        """None for a task that need not wait for new material, and for one that a recycle leads back to."""
        if task not in self.known and depth < LONGEST_CHAIN:
            self.known[task] = None
            inputs = self.spec.tasks[task].inputs
            stocked = (state for state, share in inputs.items() if share and state in self.recipes.awaited)
            options = [stage for state in stocked if (stage := self._timed_by(task, state, depth))]
            self.known[task] = max(options, key=lambda stage: stage.lead, default=None)
        return self.known.get(task)

    def _timed_by(self, task: str, state: str, depth: int) -> Stage | None:
        stage = Stage(task)
        share = self.spec.tasks[task].inputs[state]
        makers: dict[str, tuple[float, int]] = {}
        stage.stock[state] = 1 / share
        for number, output in self.recipes.releases[state].items():
            maker = self.spec.operations[number].task
            makers[maker] = min(output, makers.get(maker, output))
        for maker, (made, release) in makers.items():
            feeder = None if state == self.source else self._stage(maker, depth + 1)
            ratio = made / share
            if feeder is None and self.source:
                stage.made[maker] += ratio
                continue
            stage.feeders.append((feeder := feeder or Stage(maker), ratio, release))
            for ours, theirs in ((stage.stock, feeder.stock), (stage.made, feeder.made)):
                for name, weight in theirs.items():
                    ours[name] += ratio * weight
        stage.lead = min((feeder.lead + release for feeder, _, release in stage.feeders), default=0)
        return stage if stage.feeders or state == self.source else None
