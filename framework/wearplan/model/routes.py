"""The operations of some units, taken together by task."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.model.algebra import Sum
from wearplan.model.core import CoreModel


class Routes:
    """A route is a task on a unit, in any mode. It goes by the number of its first operation."""

    def __init__(self, model: CoreModel, units: list[int]) -> None:
        self.model = model
        self.operations: dict[tuple[int, int | None], list[int]] = {}
        for number in model.arrays.operations:
            kind = model.plant.kinds[number]
            if kind.unit in units:
                self.operations.setdefault((kind.unit, kind.task), []).append(number)
        self.place = {route: place for place, route in enumerate(self.operations)}
        self.index = pd.Index([own[0] for own in self.operations.values()], name="operation")

    def summed(self, by_operation: Sum) -> Sum:
        rows = [place for place, own in enumerate(self.operations.values()) for _ in own]
        members = [number for own in self.operations.values() for number in own]
        return by_operation.combine("operation", self.index, rows, members)

    def of_units(self, by_unit: Sum) -> Sum:
        """For each route, the entry of its unit."""
        return by_unit.combine("unit", self.index, range(len(self.index)), [unit for unit, _ in self.place])

    def places_on(self, unit: int) -> np.ndarray:
        """In the order of the unit's changeovers."""
        return np.array([self.place[unit, task] for task in self.model.plant.changeovers[unit].tasks])
