from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Settings, Spec

if TYPE_CHECKING:
    from wearplan import PlanModel, Replay


class Peak(Settings):
    """A span of every period with a price of its own."""

    start: float
    end: float
    price: float


class Tariff(Settings):
    """What energy costs, and who uses it."""

    power: dict[str, float]
    """For each unit, the energy that a batch uses per time unit."""
    price: float
    """The price of energy outside the peaks."""
    peaks: list[Peak] = Field(default_factory=list)
    """The spans with another price."""


class EnergyCost(Component):
    """A time-of-use energy cost. A planned batch has no time yet, so it pays the period's average price."""

    name = "energy"

    energy: Tariff
    """The tariff, which repeats every period."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for unit in self.energy.power:
            yield from Problem.unknown(("energy", "power", unit), unit, spec.units, "unit")
        for index, operation in enumerate(spec.operations):
            if operation.unit in self.energy.power and (operation.pauses or operation.duration_per_size):
                cure = f"take {operation.unit} out of energy.power"
                yield Problem(("operations", index), f"energy is priced only for batches of a fixed length; {cure}")

    def _costs(self, spec: Spec) -> np.ndarray:
        """The energy cost of one batch, by operation and starting step."""
        times = np.arange(spec.time.steps_per_period) * spec.time.step
        prices = np.full(len(times), self.energy.price)
        for peak in self.energy.peaks:
            prices[(times >= peak.start) & (times < peak.end)] = peak.price
        prices = np.tile(prices, spec.time.scheduled)
        lengths = [spec.timing(operation).full_work for operation in spec.operations]
        paid = [sum(np.roll(prices, -lag) for lag in range(steps)) for steps in lengths]
        return np.array(paid) * spec.time.step * [[self.energy.power.get(op.unit, 0)] for op in spec.operations]

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        costs = xr.DataArray(self._costs(model.spec), coords=[model.plant.operations, model.plant.steps])
        model.add_cost("energy", model.batch_start * costs)
        model.add_cost("energy", model.batch_count * costs.mean("step"))

    def replay(self, replay: Replay) -> None:
        spec = replay.spec
        costs = dict(zip((operation.key for operation in spec.operations), self._costs(spec), strict=True))
        for batch in replay.plan.batches:
            step = spec.time.steps(batch.start)
            replay.add_cost("energy", costs[batch.unit, batch.task, batch.mode][step], spec.time.period_of(step))
        for row in replay.plan.planned_batches:
            replay.add_cost("energy", row.count * costs[row.unit, row.task, row.mode].mean(), row.period)
