"""Empty each batch as soon as its tanks have room. A solver lets it wait for any time, since that is free."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wearplan.plant.jobs import JobKind, Transfer
from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution

STOCK_TOLERANCE = 1e-5


class Wait(NamedTuple):
    """A batch could be emptied from the step `first` on."""

    kind: JobKind
    outputs: Sequence[Transfer]
    size: float
    end: int
    first: int
    emptied: int

    def rooms(self) -> Iterator[tuple[int, slice, float]]:
        """Each held state, with the steps in which it has room in the unit, and how much."""
        for output in (output for output in self.outputs if output.is_held):
            yield output.state, slice(self.end + output.quarantine, self.emptied), output.share * self.size


def with_shortest_waits(plant: Plant, solution: Solution, stock: Mapping[int, np.ndarray]) -> Solution:
    """`stock` has each held state's level at every step of the schedule, and at its end."""
    waits = {}
    for place, job in enumerate(solution.jobs):
        if job.wait:
            kind = plant.kinds[job.kind]
            end = int(kind.end(job.start, job.work))
            waits[place] = Wait(kind, kind.outputs, job.size, end, int(kind.first_emptied(end)), end + job.wait)
    for place, (own, emptied) in enumerate(zip(plant.leftovers, solution.emptied, strict=True), len(solution.jobs)):
        waits[place] = Wait(plant.kinds[own.kind], own.outputs, own.size, own.end, own.first, emptied)

    spare = {state: plant.capacity[state] - levels for state, levels in stock.items()}
    for state, steps, amount in (room for wait in waits.values() for room in wait.rooms()):
        spare[state][steps] += amount
    for place, wait in sorted(waits.items(), key=lambda entry: entry[1].end):
        waits[place] = _shortened(wait, spare)

    jobs = [
        job._replace(wait=waits[k].emptied - waits[k].end) if job.wait else job for k, job in enumerate(solution.jobs)
    ]
    return replace(solution, jobs=jobs, emptied=[wait.emptied for k, wait in waits.items() if k >= len(jobs)])


def _shortened(wait: Wait, spare: dict[int, np.ndarray]) -> Wait:
    """Takes the room that it gives up from what is `spare`."""
    emptied = wait.first
    for state, steps, amount in wait.rooms():
        needed = np.flatnonzero(spare[state][steps] < amount - STOCK_TOLERANCE)
        emptied = max(emptied, steps.start + needed[-1] + 1 if len(needed) and amount > STOCK_TOLERANCE else 0)
    while wait.first < emptied < wait.emptied and not wait.kind.may_clean(emptied):
        emptied += 1
    for state, steps, amount in wait.rooms():
        spare[state][max(emptied, steps.start) : steps.stop] -= amount
    return wait._replace(emptied=int(emptied))
