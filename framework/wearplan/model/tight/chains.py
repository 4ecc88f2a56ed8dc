"""How soon material can pass through the recipe, and how much of it by then."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import pandas as pd

from wearplan.model.algebra import along, listed
from wearplan.model.closed import open_starts
from wearplan.model.core import CoreModel

LONGEST_CHAIN = 50
Inequality = tuple[dict[int, float], float]  # variables with their coefficients, and the most that they add up to


@dataclass(eq=False)
class Stage:
    """New material can reach the task after `lead` steps, from `feeders`: (stage, this task's amount for one of its,
    its release). One amount of a state in `stock`, or of a task in `made`, can feed so much of the task anyway."""

    task: str
    lead: int = 0
    feeders: list[tuple[Stage, float, int]] = field(default_factory=list)
    stock: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    made: dict[str, float] = field(default_factory=lambda: defaultdict(float))


class Chains:
    """A batch that began in an earlier period is timed by what is left of it at the start of the one that lists it."""

    def __init__(self, model: CoreModel) -> None:
        self.kinds = kinds = model.plant.operation_kinds
        self.timed = model.timed
        self.arrays = model.arrays
        self.spec = model.spec
        self.awaited = set(self.arrays.states) - model.flow_states  # a component's flow can bring a state at any time
        self.awaited -= {state for state in self.awaited if self.spec.quarantine(state) >= self.arrays.period_steps}
        began = [kind.periods_before * self.arrays.period_steps for kind in kinds]
        self.operations = defaultdict[str, list[int]](list)
        self.releases = defaultdict[str, dict[int, tuple[float, int]]](dict)  # by state and operation, with its share
        for number, op in enumerate(self.spec.operations):
            self.operations[op.task].append(number)
            for state, share, release in (output for output in self.spec.releases(op) if output[1]):
                least = max(1, min(release, kinds[number].least_work) - began[number])
                self.releases[state][number] = share, least + self.spec.quarantine(state)
        self.supplies = defaultdict[str, list[tuple[int, float]]](list)
        for supply in model.plant.supplies:
            self.supplies[self.arrays.states[supply.state]].append((supply.step, supply.amount))
        self.largest = model.largest_planned.values * self.arrays.usable.values
        self.busy = self.arrays.least_busy_steps.values
        self.lasts = {task: min(kinds[o].least_work - began[o] for o in own) for task, own in self.operations.items()}
        self.stock, self.amount, self.size = (
            variable.labels.values for variable in (model.end_stock, model.batch_amount, model.batch_size)
        )
        self.starts = cache(lambda unit, busy: np.flatnonzero(open_starts(self.arrays, unit, busy)).tolist())
        self._stages: dict[str | None, dict[str, Stage]] = {}
        self.most = cache(self._most)
        self.through = cache(self._through)

    def stages(self, source: str | None) -> dict[str, Stage]:
        """By task, those that wait for a delivery of this state or, for None, for any planned batch."""
        if source not in self._stages:
            self._stages[source] = {stage.task: stage for stage in Timing(self, source).stages()}
        return self._stages[source]

    def upstream(self, stage: Stage, begin: int, end: int) -> defaultdict[int, float]:
        """Minus what can feed the task between these period ends, with no new material. By variable."""
        entries = defaultdict[int, float](float)
        for task, weight in stage.made.items():
            for label in self.amounts_of(task, begin, end):
                entries[label] -= weight
        for state, weight in stage.stock.items():
            for label, share in self.on_hand(state, begin, end):
                entries[label] -= weight * share
        return entries

    def amounts_of(self, task: str, begin: int, end: int) -> list[int]:
        """The variables of its planned amounts, between these period ends."""
        first, stop = ((step - self.arrays.scheduled_steps) // self.arrays.period_steps for step in (begin, end))
        return self.amount[self.operations[task], first:stop].ravel().tolist()

    def on_hand(self, state: str, begin: int, until: int) -> list[tuple[int, float]]:
        """The variables of its stock at that period's end, and of what scheduled batches release by then."""
        span = self.arrays.scheduled_steps
        steps = self.arrays.steps.values
        found = [(self.stock[self.arrays.states.get_loc(state), begin // self.arrays.period_steps - 1], 1.0)]
        for number, (share, release) in self.releases[state].items() if begin == span else ():
            is_late = (span < steps + release) & (steps + release <= until) & (not self.kinds[number].is_timed)
            found += [(label, share) for label in self.size[number, is_late]]
        return found + [(label, 1.0) for label in self.timed.released_between(state, begin, until)]

    def supplied(self, state: str, after: int, until: int) -> float:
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
            kinds = [self.kinds[number] for number in own]
            starts = self.starts(unit, min(kind.unbroken_steps for kind in kinds))
            while (place := bisect.bisect_left(starts, step)) < len(starts) and starts[place] <= last:
                count = count + 1
                step = starts[place] + busy
            amount = count * self.largest[own].max()
            if pace := min(kind.work_per_size for kind in kinds):
                amount = min(amount, kinds[0].open_time.between(first, last + self.lasts[task]) / pace)
            total += amount
        return total


class Timing:
    """New material is a delivery of `source`. With no source, it is all that planned batches make."""

    def __init__(self, chains: Chains, source: str | None) -> None:
        self.chains = chains
        self.spec = chains.spec
        self.source = source
        self.known: dict[str, Stage | None] = {}

    def stages(self) -> list[Stage]:
        return [stage for task in self.chains.operations if (stage := self._stage(task, 0))]

    def _stage(self, task: str, depth: int) -> Stage | None:
        """None for a task that need not wait for new material, and for one that a recycle leads back to."""
        if task not in self.known and depth < LONGEST_CHAIN:
            self.known[task] = None
            began_earlier = any(self.chains.kinds[number].periods_before for number in self.chains.operations[task])
            inputs = {} if began_earlier else self.spec.tasks[task].inputs
            stocked = (state for state, share in inputs.items() if share and state in self.chains.awaited)
            options = [stage for state in stocked if (stage := self._timed_by(task, state, depth))]
            self.known[task] = max(options, key=lambda stage: stage.lead, default=None)
        return self.known.get(task)

    def _timed_by(self, task: str, state: str, depth: int) -> Stage | None:
        stage = Stage(task)
        share = self.spec.tasks[task].inputs[state]
        makers: dict[str, tuple[float, int]] = {}
        stage.stock[state] = 1 / share
        for number, output in self.chains.releases[state].items():
            maker = self.spec.operations[number].task
            made, release = makers.get(maker, output)
            makers[maker] = max(made, output[0]), min(release, output[1])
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


def add_inequalities(model: CoreModel, rows: list[Inequality], name: str) -> None:
    if rows:
        index = pd.RangeIndex(len(rows), name="row")
        sums = listed(model.linopy, index, [entries for entries, _ in rows])
        model.add_constraints(sums <= along(index, (limit for _, limit in rows)), name)
