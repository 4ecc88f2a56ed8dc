from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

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

    def _costs(self, spec: Spec, operations: Sequence[Any]) -> np.ndarray:
        """The energy cost of one batch, by operation and starting step."""
        times = np.arange(spec.time.steps_per_period) * spec.time.step
        prices = np.full(len(times), self.energy.price)
        for peak in self.energy.peaks:
            prices[(times >= peak.start) & (times < peak.end)] = peak.price
        prices = np.tile(prices, spec.time.scheduled)
        lengths = [spec.timing(operation).full_work for operation in operations]
        paid = [sum(np.roll(prices, -lag) for lag in range(steps)) for steps in lengths]
        return np.array(paid) * spec.time.step * [[self.energy.power.get(op.unit, 0)] for op in operations]

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        costs = xr.DataArray(
            self._costs(model.spec, model.spec.operations), coords=[model.plant.operations, model.plant.steps]
        )
        model.add_cost("energy", model.batch_start * costs)
        model.add_cost("energy", model.batch_count * costs.mean("step"))

    def replay(self, replay: Replay) -> None:
        spec = replay.spec
        operations = [operation.in_band(band) for operation in spec.operations for band in operation.open_bands()]
        costs = dict(zip(((*own.key, own.band) for own in operations), self._costs(spec, operations), strict=True))
        for batch in replay.plan.batches:
            step = spec.time.steps(batch.start)
            own = costs[batch.unit, batch.task, batch.mode, batch.band or 0]
            replay.add_cost("energy", own[step], spec.time.period_of(step))
        for row in replay.plan.planned_batches:
            replay.add_cost("energy", row.count * costs[row.unit, row.task, row.mode, row.band or 0].mean(), row.period)
