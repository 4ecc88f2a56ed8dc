"""The lengths, waits and setups of the jobs in a solution of the model that goes step by step."""

from __future__ import annotations

import numpy as np

from wearplan.model.matrices import Matrices
from wearplan.model.timed.lengths import all_lengths
from wearplan.model.timed.setups import all_changes
from wearplan.model.timed.waits import Waiter, waiters
from wearplan.plant.jobs import Job


def with_times(matrices: Matrices, values: np.ndarray, jobs: list[Job]) -> tuple[list[Job], list[int]]:
    """The jobs, which are in the order of their starts, and when each of the plant's leftovers is emptied."""
    plant = matrices.plant

    def chosen(variable: str) -> np.ndarray:
        is_there = variable in matrices.model.variables
        return values[matrices.columns_of(variable)] > 0.5 if is_there else np.zeros((0, 0), dtype=bool)

    lengths = all_lengths(plant)
    works = {
        (step, lengths[place][0]): lengths[place][1] for place, step in np.argwhere(chosen("length_start")).tolist()
    }
    emptied = dict(zip(waiters(plant), chosen("emptied"), strict=True))
    setups = chosen("setup_start")
    numbers = np.array([change.number for change in all_changes(plant)], dtype=int)
    found = []
    for job, setup in zip(jobs, plant.setups(jobs), strict=True):
        kind = plant.kinds[job.kind]
        work = works.get(job[:2], kind.work_steps)
        wait = int(emptied[Waiter(job.kind)][kind.end(job.start, work) :].argmax()) if kind.longest_wait else 0
        lead = int(setups[numbers == job.kind].any(axis=0)[job.start :: -1].argmax()) if setup and setup[0] else 0
        found.append(job._replace(work=work, lead=lead, wait=wait))
    return found, [int(emptied[Waiter(leftover.kind, leftover)].argmax()) for leftover in plant.leftovers]


def length_columns(matrices: Matrices, jobs: list[Job]) -> list[int]:
    """The `length_start` of each of these jobs that is timed."""
    plant = matrices.plant
    places = {length: place for place, length in enumerate(all_lengths(plant))}
    columns = matrices.columns_of("length_start")
    lengths = ((job, (job.kind, job.work or plant.kinds[job.kind].work_steps)) for job in jobs)
    return [int(columns[places[length], job.start]) for job, length in lengths if length in places]
