from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import PlanModel, Replay


class Span(Settings):
    """A span with no batch or cleaning on a unit. Maintenance may use it."""

    unit: str
    """The unit."""
    start: NonNegative
    """When it begins, rounded down to the grid."""
    end: NonNegative
    """When it ends, rounded up to the grid."""

    def steps(self, spec: Spec) -> range:
        return range(math.floor(self.start / spec.time.step + 1e-9), spec.time.steps(self.end))


class Downtime(Component):
    """Outages, holidays and shifts that are not worked."""

    name = "downtime"

    downtime: list[Span] = Field(default_factory=list)
    """The spans in which a unit cannot run."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, span in enumerate(self.downtime):
            yield from Problem.unknown(("downtime", index, "unit"), span.unit, spec.units, "unit")
            if span.end <= span.start:
                yield Problem(("downtime", index, "end"), f"must be after the start of {span.start:g}")

    def _down(self, spec: Spec, unit: str) -> np.ndarray:
        """For every step of the horizon, with room for cleaning that outlasts the last period."""
        down = np.zeros((spec.time.periods + 2) * spec.time.steps_per_period, dtype=bool)
        for span in (span.steps(spec) for span in self.downtime if span.unit == unit):
            down[span.start : span.stop] = True
        return down

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        plant, steps = model.plant, len(model.plant.steps)
        down = np.array([self._down(model.spec, unit) for unit in plant.units])
        before = xr.DataArray(np.pad(down.cumsum(axis=1), ((0, 0), (1, 0))), {"unit": plant.units}, ["unit", "time"])

        def between(start: xr.DataArray | int, end: xr.DataArray, **where: xr.DataArray) -> xr.DataArray:
            counted = before.sel(where).drop_vars("unit") if where else before
            return counted.isel(time=end) - counted.isel(time=start)

        clash = between(plant.step, plant.step + plant.busy_steps, unit=plant.unit_of) > 0
        model.add_constraints(model.batch_start <= 0, "downtime", where=clash)
        if len(plant.planned_periods):
            # Work that runs over has its time counted already, so the downtime that it covers costs nothing more.
            period = xr.DataArray(plant.planned_periods)
            begins = np.maximum((period - 1) * steps, plant.free_from).clip(max=period * steps)
            covered = between(steps, (plant.step + plant.maintenance_steps).clip(min=steps))
            used = model.planned_steps() - (model.maintenance_start * covered).sum("step") * (period == 2)
            lost = between(begins, period * steps)
            model.add_constraints(used <= period * steps - begins - lost, "downtime_capacity", where=lost > 0)

    def replay(self, replay: Replay) -> None:
        spec, time, steps = replay.spec, replay.spec.time, replay.spec.time.steps_per_period
        for span in self.downtime:
            replay.add_outage(span.unit, time.at(span.steps(spec).start), time.rounded(span.end), "downtime")
        for unit in {span.unit for span in self.downtime}:
            down = self._down(spec, unit)
            for batch in (batch for batch in replay.plan.batches if batch.unit == unit):
                free = time.steps(batch.end) + time.steps(spec.operation(unit, batch.task, batch.mode).cleaning)
                replay.require(
                    not down[time.steps(batch.start) : free].any(), f"{unit} at {batch.start:g}: runs in downtime"
                )
            for period in range(2, time.periods + 1):
                lost = down[max((period - 1) * steps, time.steps(replay.free_at[unit])) : period * steps].sum()
                fits = time.steps(replay.busy[unit, period]) + lost <= steps
                replay.require(fits, f"{unit} in period {period}: its work does not fit beside its downtime")

    def advance(self, replay: Replay) -> Self:
        period = replay.spec.time.period
        spans = [
            Span(unit=span.unit, start=max(0, round(span.start - period, 12)), end=round(span.end - period, 12))
            for span in self.downtime
            if span.end > period + 1e-9
        ]
        return self.model_copy(update={"downtime": spans})
