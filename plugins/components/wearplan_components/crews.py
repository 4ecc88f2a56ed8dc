from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field
from wearplan import Component, Remedy, Settings, Spec

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay


class Workshop(Settings):
    """What all units' maintenance shares."""

    crews: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    """At most so many units are under maintenance at once. Without it there is no limit."""


def _under_way(spec: Spec) -> list[int]:
    return [spec.busy_until(work) for work in spec.running if work.maintenance]


class Crews(Component):
    """A limited number of maintenance crews."""

    name = "crews"
    dimensions: ClassVar = {}

    maintenance: Workshop
    """What all units' maintenance shares."""

    def declare(self, plant: PlantRules) -> None:
        if self.maintenance.crews is not None:
            plant.add_crews(self.maintenance.crews)

    def build_periods(self, model: PlanModel) -> None:
        plant = model.plant
        crews = self.maintenance.crews
        if crews is not None and len(plant.planned_periods):
            steps = model.planned_maintenance * plant.maintenance_steps
            steps += model.run_over(model.maintenance_start, plant.maintenance_steps)
            model.add_constraints(steps.sum("unit") <= crews * plant.period_steps, "crew_time")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        crews = self.maintenance.crews
        place = ("maintenance", "crews")
        if crews is not None and (lacking := len(spec.wearing) - crews) > 0:
            yield Remedy(
                "resource",
                "crews",
                lambda strength: {place: crews + math.ceil(strength * lacking)},
                words=lambda strength: f"have {crews + math.ceil(strength * lacking)} maintenance crews",
            )

    def replay(self, replay: Replay) -> None:
        spec = replay.spec
        time = replay.spec.time
        crews = self.maintenance.crews
        if crews is None:
            return
        jobs = [range(end) for end in _under_way(spec)]
        jobs += [range(time.steps(job.start), time.steps(job.end)) for job in replay.plan.maintenance]
        for job, row in zip(jobs, [None] * len(_under_way(spec)) + replay.plan.maintenance, strict=True):
            at_once = sum(job.start in other for other in jobs)
            at = time.show(time.at(job.start))
            replay.require(at_once <= crews, f"at {at}: {at_once} units are maintained by {crews} crews", row)
        for period in time.planned:
            units = [row.unit for row in replay.plan.planned_maintenance if row.period == period]
            steps = sum(time.steps(spec.wearing[unit][1].duration) for unit in units)
            steps += sum(max(0, job.stop - (period - 1) * time.steps_per_period) for job in jobs)
            replay.require(
                steps <= crews * time.steps_per_period, f"period {period}: more maintenance than the crews can do"
            )
