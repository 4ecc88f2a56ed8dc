"""A chain needs time: after a late delivery, and after the schedule if nothing is on its way.

Each task is timed by one of its inputs, the one that new material reaches last. Its amount is then at most what was
on hand for it upstream, plus what can pass through the chain in the time that is left.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator

from wearplan.model.core import CoreModel
from wearplan.model.tight.chains import Chains, Inequality, Stage, add_inequalities
from wearplan.model.tight.due_times import add_due_times

MOST_ROWS = 3000
LAST_DELIVERIES = 3  # of a state in a period


def add_lead_times(model: CoreModel) -> None:
    arrays = model.arrays
    chains = Chains(model)
    rows = [row for stage in chains.stages(None).values() for row in _rows(chains, stage, None, arrays.scheduled_steps)]
    arrivals = defaultdict[tuple[int, str], set[int]](set)
    for supply in model.plant.supplies:
        if supply.step > arrays.scheduled_steps:
            arrivals[(supply.step - 1) // arrays.period_steps, arrays.states[supply.state]].add(supply.step)
    for (_, state), steps in sorted(arrivals.items()):
        for step in {min(steps), *sorted(steps)[-LAST_DELIVERIES:]} if len(rows) < MOST_ROWS else ():
            rows += [row for stage in chains.stages(state).values() for row in _rows(chains, stage, state, step)]
    add_inequalities(model, rows, "lead_time")
    add_due_times(model, chains)


def _rows(chains: Chains, stage: Stage, source: str | None, since: int) -> Iterator[Inequality]:
    """For new material from this step on, over each span of periods that is short enough to matter."""
    steps = chains.arrays.period_steps
    lasts = chains.lasts[stage.task]
    begin = (since - (source is not None)) // steps * steps
    for end in range(begin + steps, since + stage.lead + lasts + steps, steps):
        late = stage.stock[source] * chains.supplied(source, since - 1, end) if source else math.inf
        if end > steps * len(chains.arrays.periods) or (new := chains.through(stage, since, end - lasts)) >= late:
            continue
        if new < chains.most(stage.task, begin, end - lasts):
            entries = chains.upstream(stage, begin, end)
            for label in chains.amounts_of(stage.task, begin, end):
                entries[label] += 1
            supplied = sum(weight * chains.supplied(state, begin, end) for state, weight in stage.stock.items())
            yield entries, max(0, supplied - (late if source else 0)) + new
