"""What timed batches add to a plan's decisions, whether or not the model goes step by step.

A `moment` is a step that may lie past the schedule. Only what a job does is here, so that the search can write it.
"""

from __future__ import annotations

from typing import Any

import linopy
import numpy as np
import pandas as pd

from wearplan.model.algebra import Entries, Sum, along, terms
from wearplan.model.arrays import PlantArrays
from wearplan.model.health.wearing import Host
from wearplan.plant.plant import Plant


class TimedVariables:
    """Each is None where the plant has no use for it.

    `released` is what scheduled timed batches bring to a state's stock, and `leaves` is 1 where one frees its unit
    after the schedule, if it does not wait. `planned_work` and `scheduled_work` are the steps of batches at a rate.
    """

    def __init__(
        self, host: Host, plant: Plant, arrays: PlantArrays, batch_count: linopy.Variable, by_step: bool
    ) -> None:
        self.host = host
        self.plant = plant
        self.arrays = arrays
        kinds = [plant.kinds[number] for number in plant.timed]
        last = min(plant.last_moment, len(arrays.periods) * plant.period_steps)
        later = pd.RangeIndex(plant.steps + 1, last + 1, name="moment")
        self.moments = pd.RangeIndex(last + 1, name="moment") if by_step else later
        self.states = arrays.states[sorted({output.state for kind in kinds for output in kind.outputs})]
        self.units = arrays.units[sorted({kind.unit for kind in kinds})]
        self.at_a_rate = pd.Index(plant.at_a_rate, name="operation", dtype=int)
        full = along(self.at_a_rate, arrays.batch_steps.values[plant.at_a_rate])
        most_work = batch_count.upper.sel(operation=self.at_a_rate) * full
        self.released = self._add("released", [self.states, self.moments])
        self.leaves = self._add("leaves", [self.units, later], upper=1, integer=True)
        self.planned_work = self._add("batch_work", most_work.indexes.values(), upper=most_work, integer=True)
        self.scheduled_work = self._add("scheduled_work", [self.at_a_rate, arrays.steps])

    def _add(self, name: str, coords: Any, **bounds: Any) -> Sum | None:
        if not all(map(len, coords)):
            return None
        return terms(self.host.add_variables(name, list(coords), **bounds))

    def work(self, batches: Sum, at_a_rate: Sum | None) -> Sum:
        """By operation, the steps of work of these batches, given those of the ones at a rate."""
        arrays = self.arrays
        work = batches * (arrays.batch_steps * ~arrays.has_rate)
        return work if at_a_rate is None else work + at_a_rate.onto(arrays.operations)

    def runs(self, batches: Sum, at_a_rate: Sum | None) -> Sum:
        """The same in full batches, as wear counts them."""
        return batches if at_a_rate is None else self.work(batches, at_a_rate) * (1 / self.arrays.batch_steps)

    def running_over(self, counts_closed: bool) -> Sum | None:
        """By unit and planned period, the open or else the closed steps for which scheduled batches keep the unit."""
        if self.leaves is None:
            return None
        plant = self.plant
        arrays = self.arrays
        begins = plant.planned_time.begins[:, None]
        until = np.clip(self.leaves.indexes["moment"].values, begins, begins + plant.period_steps)
        taken = Entries(self.leaves.model, arrays.units, arrays.planned_periods)
        for name, labels in zip(self.units, self.leaves.labels[..., 0], strict=True):
            unit = plant.units[name]
            open_steps = plant.kinds[plant.maintenance_of(unit)].open_time.between(begins, until)
            steps = until - begins - open_steps if counts_closed else open_steps
            taken.add(unit, np.arange(len(begins))[:, None], labels, steps)
        return taken.sum()

    def released_between(self, state: str, after: int, until: int) -> list[int]:
        """The variables of what arrives after the one step, up to the other."""
        if self.released is None or state not in self.states:
            return []
        is_inside = (after < self.moments) & (self.moments <= until)
        return self.released.labels[self.states.get_loc(state), is_inside, 0].tolist()
