"""For how long timed batches and setups keep their units."""

from __future__ import annotations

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
    for length in lengths_of(model):
        change.add(length.kind.unit, steps, length.starts)
    for leftover in plant.leftovers:  # until then it counts as work under way
        kind = plant.kinds[leftover.kind]
        change.add(kind.unit, kind.after(leftover.first, kind.cleaning), model.one.labels.values)
    for number, moments, labels in emptyings(model):
        kind = plant.kinds[number]
        change.add(kind.unit, kind.after(moments, kind.cleaning), labels, -1)
    for setup, labels in changes_of(model):
        change.add(plant.kinds[setup.number].unit, steps, labels)
    for place, number in enumerate(plant.with_setup):
        change.add(plant.kinds[number].unit, steps, model.variables["opens_run"].labels.values[place], -1)
    taken = terms(model.add_variables("unit_taken", [arrays.units, arrays.steps], upper=1))
    model.add_constraints(taken - taken.previous("step") == change.sum(), "unit_taken")
    return taken
