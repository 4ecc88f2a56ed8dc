from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import PlanModel, Replay

Ends = dict[tuple[str, str], float]


class Changeover(Settings):
    """A wait between two tasks on a unit. It holds in the scheduled period."""

    unit: str
    """The unit."""
    earlier: Annotated[str, Field(alias="from")]
    """The task that ran before."""
    to: str
    """The task that must wait."""
    duration: NonNegative
    """The least time from the end of any batch of `from` to the start of a batch of `to`."""


class Finished(Settings):
    """When a task last ended on a unit, before time 0."""

    unit: str
    """The unit."""
    task: str
    """The task."""
    ago: NonNegative
    """How long before time 0 it ended."""


class Changeovers(Component):
    """Waits that depend on the order of tasks."""

    name = "changeovers"

    changeovers: list[Changeover] = Field(default_factory=list)
    """The waits between tasks."""
    finished: list[Finished] = Field(default_factory=list)
    """The batches that ended before time 0, for changeovers that are still under way."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        named = [
            ("changeovers", i, row.unit, {"from": row.earlier, "to": row.to}) for i, row in enumerate(self.changeovers)
        ]
        named += [("finished", i, row.unit, {"task": row.task}) for i, row in enumerate(self.finished)]
        for table, index, unit, tasks in named:
            yield from Problem.unknown((table, index, "unit"), unit, spec.units, "unit")
            for key, task in tasks.items():
                yield from Problem.unknown((table, index, key), task, spec.tasks, "task")

    def _ends(self, spec: Spec, more: Iterable[tuple[str, str, float]] = ()) -> Ends:
        """When each task last ends on each unit, among the finished and running batches and `more`."""
        ends = [(row.unit, row.task, -row.ago) for row in self.finished]
        ends += [(work.unit, work.task, spec.time.rounded(work.remaining)) for work in spec.running if work.task]
        return {(unit, task): end for unit, task, end in sorted([*ends, *more], key=lambda entry: entry[2])}

    def _earliest(self, spec: Spec, ends: Ends, unit: str, task: str) -> float:
        rules = (rule for rule in self.changeovers if (rule.unit, rule.to) == (unit, task))
        return (
            max((ends.get((unit, r.earlier), -math.inf) + spec.time.rounded(r.duration) for r in rules), default=0)
            - 1e-9
        )

    def build(self, model: PlanModel) -> None:
        import xarray as xr

        spec, plant, ends = model.spec, model.plant, self._ends(model.spec)
        earliest = plant.by_operation(self._earliest(spec, ends, op.unit, op.task) for op in spec.operations)
        model.add_constraints(
            model.batch_start <= 0, "changeover_under_way", where=plant.step * spec.time.step < earliest
        )

        # Two batches cannot end within one batch's length of each other, so a window that long holds at most one
        # end. Each rule's wait is tiled with such windows, and an end in any of them excludes the start.
        windows = []
        for rule in self.changeovers:
            earlier, later = (
                [(op.unit, op.task) == (rule.unit, task) for op in spec.operations] for task in (rule.earlier, rule.to)
            )
            if any(earlier) and any(later):
                wait, width = (
                    min(spec.time.steps(rule.duration), len(plant.steps)),
                    plant.busy_steps.values[earlier].min(),
                )
                windows += [(earlier, later, lag, min(width, wait - lag)) for lag in range(0, wait, width)]
        if windows:
            coords = {"changeover": np.arange(len(windows)), "operation": plant.operations}
            first, second, lags, widths = (
                xr.DataArray(column, dict(list(coords.items())[: column.ndim]))
                for column in map(np.array, zip(*windows, strict=True))
            )
            ended = model.weighted_sum(model.delayed(model.batch_start, plant.batch_steps), first)
            recent = model.occupancy(model.delayed(ended, lags), widths)
            model.add_constraints(recent + model.weighted_sum(model.batch_start, second) <= 1, "changeover")

    def replay(self, replay: Replay) -> None:
        ends = self._ends(replay.spec)
        for batch in sorted(replay.plan.batches, key=lambda batch: batch.start):
            waited = batch.start >= self._earliest(replay.spec, ends, batch.unit, batch.task)
            replay.require(waited, f"{batch.unit} at {batch.start:g}: the changeover to {batch.task} is cut short")
            ends[batch.unit, batch.task] = batch.end

    def advance(self, replay: Replay) -> Self:
        time = replay.spec.time
        done = ((batch.unit, batch.task, batch.end) for batch in replay.plan.batches if batch.end <= time.period + 1e-9)
        longest = max((time.rounded(rule.duration) for rule in self.changeovers), default=0)
        finished = [
            Finished(unit=unit, task=task, ago=max(0, round(time.period - end, 12)))
            for (unit, task), end in self._ends(replay.spec, done).items()
            if time.period - end < longest
        ]
        return self.model_copy(update={"finished": finished})
