"""For how long timed batches and setups keep their units."""

from __future__ import annotations

from typing import Any

import numpy as np

from wearplan.model.algebra import Entries, Sum, terms
from wearplan.model.core import CoreModel
from wearplan.model.timed.lengths import lengths_of
from wearplan.model.timed.setups import changes_of
from wearplan.model.timed.waits import emptyings


def taken_by_timed(model: CoreModel) -> Sum:
    """By unit and step. It is a balance of what takes a unit and what frees it."""
    plant = model.plant
    arrays = model.arrays
    steps = arrays.steps.values
    change = Entries(model.linopy, arrays.units, arrays.steps)

    def add(number: int, moments: Any, labels: np.ndarray, sign: int) -> None:
        for unit in plant.kinds[number].taken:
            change.add(unit, moments, labels, sign)

    for length in lengths_of(model):
        add(length.number, steps, length.starts, 1)
    for leftover in plant.leftovers:  # until then it counts as work under way
        kind = plant.kinds[leftover.kind]
        add(leftover.kind, kind.after(leftover.first, kind.cleaning), model.one.labels.values, 1)
    for number, moments, labels in emptyings(model):
        kind = plant.kinds[number]
        add(number, kind.after(moments, kind.cleaning), labels, -1)
    for setup, labels in changes_of(model):
        add(setup.number, steps, labels, 1)
    for place, number in enumerate(plant.with_setup):
        add(number, steps, model.variables["opens_run"].labels.values[place], -1)
    taken = terms(model.add_variables("unit_taken", [arrays.units, arrays.steps], upper=1))
    model.add_constraints(taken - taken.previous("step") == change.sum(), "unit_taken")
    return taken
