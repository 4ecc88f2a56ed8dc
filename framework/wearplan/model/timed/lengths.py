"""Timed batches step by step: a variable for each length that one can have, and each start."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Entries, along, terms
from wearplan.model.core import CoreModel
from wearplan.plant.jobs import JobKind
from wearplan.plant.plant import Plant


class Length(NamedTuple):
    """Batches of the operation `number` with so much `work`. `starts` and `sizes` are their variables, by step."""

    number: int
    kind: JobKind
    work: int
    starts: np.ndarray
    sizes: np.ndarray


def all_lengths(plant: Plant) -> list[tuple[int, int]]:
    """Each is an operation and its steps of work."""
    kinds = ((number, plant.kinds[number]) for number in plant.timed)
    return [(number, work) for number, kind in kinds for work in range(kind.least_work, kind.work_steps + 1)]


def lengths_of(model: CoreModel) -> Iterator[Length]:
    """With -1 for the variables of a start that is not possible."""
    if "length_start" not in model.variables:
        return
    start = model.variables["length_start"]
    is_possible = start.upper.values > 0
    starts, sizes = (np.where(is_possible, own.labels.values, -1) for own in (start, model.variables["length_size"]))
    for place, (number, work) in enumerate(all_lengths(model.plant)):
        yield Length(number, model.plant.kinds[number], work, starts[place], sizes[place])


def add_lengths(model: CoreModel) -> None:
    """A timed batch has one length, in which its size can be made."""
    plant = model.plant
    arrays = model.arrays
    lengths = all_lengths(plant)
    index = pd.RangeIndex(len(lengths), name="length")
    possible = xr.DataArray(_possible(plant, lengths) * 1, [index, arrays.steps])
    start = terms(model.add_variables("length_start", [index, arrays.steps], upper=possible, integer=True))
    size = terms(model.add_variables("length_size", [index, arrays.steps]))
    most = along(index, (plant.kinds[number].most_size(work) for number, work in lengths))
    model.add_constraints(size <= start * most, "length_size")

    timed = pd.Index(plant.timed, name="operation")
    operation = along(index, (number for number, _ in lengths), int)
    model.add_constraints(start.grouped(operation, timed) == terms(model.batch_start).onto(timed), "one_length")
    model.add_constraints(size.grouped(operation, timed) == terms(model.batch_size).onto(timed), "one_size")
    if model.timed.scheduled_work is not None:
        work = (start * along(index, (work for _, work in lengths))).grouped(operation, model.timed.at_a_rate)
        model.add_constraints(work == model.timed.scheduled_work, "length_work")
    _add_releases(model)
    _add_leaving(model)


def _possible(plant: Plant, lengths: list[tuple[int, int]]) -> np.ndarray:
    found = np.array([plant.possible_starts(number, work) for number, work in lengths])
    numbers, works = np.transpose(lengths)
    for job in plant.required_jobs:
        if job.work:
            found[np.isin(numbers, plant.bands_of(job.kind)) & (works != job.work), job.start] = False
    return found


def _add_releases(model: CoreModel) -> None:
    timed = model.timed
    if timed.released is None:
        return
    steps = model.arrays.steps.values
    released = Entries(model.linopy, timed.states, timed.moments)
    for length in lengths_of(model):
        for output in length.kind.outputs:
            row = timed.states.get_loc(model.arrays.states[output.state])
            released.add(row, length.kind.arrival(output, steps, length.work), length.sizes, output.share)
    model.add_constraints(released.sum() == timed.released, "release")


def _add_leaving(model: CoreModel) -> None:
    timed = model.timed
    if timed.leaves is None:
        return
    moments = timed.leaves.indexes["moment"]
    leaving = Entries(model.linopy, timed.units, moments)
    for length in lengths_of(model):
        free = np.minimum(length.kind.free(model.arrays.steps.values, length.work), moments[-1])
        leaving.add(timed.units.get_loc(model.arrays.units[length.kind.unit]), free - moments[0], length.starts)
    model.add_constraints(leaving.sum() == timed.leaves, "leaving")
