"""Give a hand-made schedule the setups and the waits that it needs and does not state."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from wearplan.plant.jobs import Job, JobKind
from wearplan.plant.open_time import NEVER
from wearplan.plant.plant import Plant
from wearplan.results.plan import Batch, Maintenance

Row = Batch | Maintenance


def with_setups(plant: Plant, rows: list[Row]) -> list[Row]:
    """The rows are in the order of their starts."""
    if not (plant.with_setup or plant.timed):
        return rows
    time = plant.spec.time
    jobs = [Job(time.steps(row.start), kind_of(plant, row)) for row in rows]
    free = np.maximum(plant.free_from, plant.at_start.stopped_until).tolist()
    held = defaultdict[tuple[int, int], float](float)
    found = []
    for row, job, setup in zip(rows, jobs, plant.setups(jobs), strict=True):
        kind = plant.kinds[job.kind]
        end = time.steps(row.end)
        emptied = end if (first := int(kind.first_emptied(end))) == NEVER else first
        times = {"emptied": time.at(emptied) if emptied > end else None, "setup_start": None}
        if isinstance(row, Batch) and setup:
            stated = [] if row.setup_start is None else [round(row.setup_start / time.step)]
            first = max(free[unit] for unit in kind.taken)
            begin = _setup_start(plant, kind, setup[0], stated or [*range(first, job.start + 1)], job.start, held)
            times |= {"setup_start": time.at(begin), "setup_end": time.at(int(kind.after(begin, setup[0])))}
        for unit in kind.stopped:
            free[unit] = max(free[unit], int(kind.after(emptied, kind.cleaning)))
        found.append(row.model_copy(update=times) if isinstance(row, Batch) else row)
    return found


def kind_of(plant: Plant, row: Row) -> int:
    if isinstance(row, Batch):
        return plant.operations[row.unit, row.task, row.mode, row.band or 0]
    return plant.maintenance_of(plant.units[row.unit])


def _setup_start(
    plant: Plant, kind: JobKind, steps: int, choices: list[int], start: int, held: dict[tuple[int, int], float]
) -> int:
    """The first choice that ends in time, if possible with its resources, which are then `held` by step."""
    assert kind.setup
    holds = kind.setup.holds

    def uses(begin: int) -> list[tuple[int, int, float]]:
        spans = ((hold, span) for hold in holds for span in kind.spans(begin, min(steps, hold.steps)))
        return [(hold.resource, step, hold.amount) for hold, (first, last) in spans for step in range(first, last + 1)]

    def has_resources(begin: int) -> bool:
        return all(
            held[resource, step] + amount <= plant.resources[resource].left(step)
            for resource, step, amount in uses(begin)
        )

    possible = [
        begin
        for begin in choices
        if kind.after(begin, steps) <= start and (kind.pauses or kind.open_time.is_open_for(begin, steps))
    ]
    otherwise = choices if len(choices) == 1 else [kind.last_begin(start, steps)]
    begin = next(filter(has_resources, possible), (possible or otherwise)[-1])
    for resource, step, amount in uses(begin):
        held[resource, step] += amount
    return begin
