from collections.abc import Iterator
from typing import Annotated

import numpy as np
from pydantic import Field
from wearplan import Problem, Region, Settings, Spec, UnitWear

from wearplan_uncertainty_sets.box import Box

Number = Annotated[float, Field(ge=-1e9, le=1e9)]


class Term(Settings):
    """One operation's part in a constraint."""

    task: str
    """The task. For a tool, the term has its wear on each unit that runs the task with it."""
    mode: str = "default"
    """The mode."""
    coefficient: Number
    """What this operation's wear per batch is multiplied by."""


class Constraint(Settings):
    """The sum of the terms is at most `max`."""

    unit: str
    """The unit whose operations the terms name."""
    terms: Annotated[list[Term], Field(min_length=1)]
    """The terms of the sum."""
    max: Number
    """The largest value of the sum."""


class Polyhedral(Box):
    """The box, cut by linear constraints on the wear of a unit's operations."""

    name = "polyhedral"

    constraints: list[Constraint] = Field(default_factory=list)
    """The cuts through the box."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        yield from super().check(spec)
        for index, row in enumerate(self.constraints):
            yield from Problem.unknown(("constraints", index, "unit"), row.unit, spec.wearing, "wearing unit")
            known = [f"{operation.task} / {operation.mode}" for operation in spec.operations_taking(row.unit)]
            for number, term in enumerate(row.terms if row.unit in spec.wearing else ()):
                place = ("constraints", index, "terms", number)
                yield from Problem.unknown(place, f"{term.task} / {term.mode}", known, f"operation on {row.unit}:")

    def region(self, unit: UnitWear) -> Region:
        box = super().region(unit)
        rows = [row for row in self.constraints if row.unit == unit.name]
        matrix = np.zeros((len(rows), len(unit.operations)))
        for index, row in enumerate(rows):
            for term in row.terms:
                matrix[index, [key == (term.task, term.mode) for key in unit.operations]] += term.coefficient
        return Region(box.lower, box.upper, matrix, np.array([row.max for row in rows]))
