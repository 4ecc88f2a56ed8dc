from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.planned_changeovers import PlannedChangeovers

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, Replay

Ends = dict[tuple[str, str], float]


class Changeover(Settings):
    """A wait and a cost between two tasks on a unit."""

    matrix: ClassVar[tuple[str, ...]] = ("duration", "cost")

    unit: str | None = None
    """The unit. By default, each that runs both tasks."""
    earlier: Annotated[str, Field(alias="from")]
    """The task that ran before."""
    to: str
    """The task that must wait."""
    duration: NonNegative = 0
    """The least time from the end of any batch of `from` to the start of a batch of `to`."""
    cost: NonNegative = 0
    """Paid when `to` is the unit's very next batch after `from`, with or without maintenance between."""


class Finished(Settings):
    """When a task last ended on a unit, before time 0."""

    unit: str
    """The unit."""
    task: str
    """The task."""
    ago: NonNegative
    """How long before time 0 it ended."""


class Changeovers(Component):
    """Waits and costs that depend on the order of tasks."""

    name = "changeovers"
    dimensions: ClassVar = {"changeovers.cost": (0, 1)}

    changeovers: list[Changeover] = Field(default_factory=list)
    """The waits and costs between tasks. A table of them may be a matrix."""
    finished: list[Finished] = Field(default_factory=list)
    """The batches that ended before time 0, for changeovers that are still under way."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        named = [
            ("changeovers", i, row.unit, {"from": row.earlier, "to": row.to}) for i, row in enumerate(self.changeovers)
        ]
        named += [("finished", i, row.unit, {"task": row.task}) for i, row in enumerate(self.finished)]
        for table, index, unit, tasks in named:
            if unit is not None:
                yield from Problem.unknown((table, index, "unit"), unit, spec.units, "unit")
            for key, task in tasks.items():
                yield from Problem.unknown((table, index, key), task, spec.tasks, "task")

    def resolve_keys(self, spec: Spec) -> Self:
        routes = {(operation.unit, operation.task) for operation in spec.operations}
        rules = [
            rule.model_copy(update={"unit": unit})
            for rule in self.changeovers
            for unit in ([rule.unit] if rule.unit else spec.units)
            if rule.unit or {(unit, rule.earlier), (unit, rule.to)} <= routes
        ]
        return self.model_copy(update={"changeovers": rules})

    def give_advice(self, spec: Spec) -> Iterator[str]:
        costs = dict[tuple[str | None, str, str], float]()
        for rule in self.changeovers:
            key = rule.unit, rule.earlier, rule.to
            costs[key] = costs.get(key, 0) + rule.cost
        empty = [op for op in spec.operations if not spec.batch_limits(op)[0]]
        for (unit, first, second), cost in (item for item in costs.items() if item[1]):
            for op in (op for op in empty if op.unit == unit):
                if op.fixed_cost + costs.get((unit, first, op.task), 0) + costs.get((unit, op.task, second), 0) < cost:
                    dodge = f"an empty batch of {op.task} between {first} and {second} costs less than their changeover"
                    yield f"On {unit}, {dodge}. Give it a batch_min, or changeover costs of its own."
                    return

    def find_stakes(self, spec: Spec) -> Iterator[tuple[None, float, float]]:
        yield None, 0, 2 * max((rule.cost for rule in self.changeovers), default=0)

    def _ahead(self, spec: Spec) -> PlannedChangeovers | None:
        rules = [(rule.unit or "", rule.earlier, rule.to, rule.duration, rule.cost) for rule in self.changeovers]
        return PlannedChangeovers(spec, rules) if spec.time.planned and spec.time.planning == "tight" else None

    def _last_tasks(self, ends: Ends) -> dict[str, str]:
        return {unit: task for (unit, task), _ in sorted(ends.items(), key=lambda entry: entry[1])}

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
        last = self._last_tasks(ends)
        for rule in (rule for rule in self.changeovers if rule.cost and rule.unit):
            for first in (rule.earlier, *[None] * (last.get(rule.unit or "") == rule.earlier)):
                model.add_changeover_cost(rule.unit or "", first, rule.to, rule.cost)
        earliest = plant.by_operation(self._earliest(spec, ends, op.unit, op.task) for op in spec.operations)
        model.add_constraints(
            model.batch_start <= 0, "changeover_under_way", where=plant.step * spec.time.step < earliest
        )

        if ahead := self._ahead(spec):
            ahead.build(model)

        # Between two ends lie a cleaning and a batch, so a window that long holds at most one end. Each rule's wait
        # is tiled with such windows, and an end in any of them excludes the start.
        windows = []
        for rule in self.changeovers:
            earlier, later = (
                [(op.unit, op.task) == (rule.unit, task) for op in spec.operations] for task in (rule.earlier, rule.to)
            )
            if any(earlier) and any(later):
                wait, width = (
                    min(spec.time.steps(rule.duration), len(plant.steps)),
                    plant.batch_steps.values[earlier].min()
                    + (plant.busy_steps - plant.batch_steps).values[earlier].min(),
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
        ends, time = self._ends(replay.spec), replay.spec.time
        last, rules = self._last_tasks(ends), defaultdict[tuple[str | None, ...], list[Changeover]](list)
        for rule in self.changeovers:
            rules[rule.unit, rule.earlier, rule.to].append(rule)
        if any(rule.cost for rule in self.changeovers):
            replay.add_cost("changeovers", 0)
            if ahead := self._ahead(replay.spec):
                ahead.charge(replay)
        for batch in sorted(replay.plan.batches, key=lambda batch: batch.start):
            waited = batch.start >= self._earliest(replay.spec, ends, batch.unit, batch.task)
            replay.require(
                waited, f"{batch.unit} at {time.show(batch.start)}: the changeover to {batch.task} is cut short", batch
            )
            for rule in rules[batch.unit, last.get(batch.unit), batch.task]:
                if rule.cost:
                    replay.add_cost("changeovers", rule.cost, time.period_of(time.steps(batch.start)))
                if rule.cost or rule.duration:
                    length = time.rounded(rule.duration) or time.step / 2
                    replay.add_mark(batch.unit, max(0, batch.start - length), batch.start or length, "changeover")
            ends[batch.unit, batch.task], last[batch.unit] = batch.end, batch.task

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def shortened(strength: float) -> dict[Any, object]:
            """The whole list, since a user's rule for every unit has become one for each."""
            rules = [
                rule.model_copy(
                    update={"duration": max(0, rule.duration - spec.time.rounded(strength * rule.duration))}
                )
                for rule in self.changeovers
            ]
            return {
                ("changeovers",): [
                    rule.model_dump(exclude_defaults=True) for rule in rules if rule.duration or rule.cost
                ]
            }

        if units := list(dict.fromkeys(rule.unit or "" for rule in self.changeovers if rule.duration)):
            yield Remedy(self.name, ", ".join(units), shortened)

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"finished": []})

    def advance(self, replay: Replay) -> Self:
        time = replay.spec.time
        done = ((batch.unit, batch.task, batch.end) for batch in replay.plan.batches if batch.end <= time.period + 1e-9)
        longest = max((time.rounded(rule.duration) for rule in self.changeovers), default=0)
        ends, units = self._ends(replay.spec, done), {rule.unit for rule in self.changeovers}
        last = self._last_tasks(ends) if any(rule.cost for rule in self.changeovers) else {}
        finished = [
            Finished(unit=unit, task=task, ago=max(0, round(time.period - end, 12)))
            for (unit, task), end in ends.items()
            if unit in units and (time.period - end < longest or last.get(unit) == task)
        ]
        return self.model_copy(update={"finished": finished})
