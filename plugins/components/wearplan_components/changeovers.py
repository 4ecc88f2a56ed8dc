from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.planned_changeovers import PlannedChangeovers

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay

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
                    dodge = f"a tiny batch of {op.task} between {first} and {second} costs less than their changeover"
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

    def declare(self, plant: PlantRules) -> None:
        for rule in self.changeovers:
            plant.add_changeover(rule.unit or "", rule.earlier, rule.to, rule.duration, rule.cost)
        for row in self.finished:
            plant.add_past_batch(row.unit, row.task, row.ago)

    def build_periods(self, model: PlanModel) -> None:
        if ahead := self._ahead(model.spec):
            ahead.build(model)

    def replay(self, replay: Replay) -> None:
        ends = self._ends(replay.spec)
        time = replay.spec.time
        last = self._last_tasks(ends)
        rules = defaultdict[tuple[str | None, ...], list[Changeover]](list)
        waits = defaultdict[tuple[str | None, str], list[tuple[str, float]]](list)
        for rule in self.changeovers:
            rules[rule.unit, rule.earlier, rule.to].append(rule)
            waits[rule.unit, rule.to].append((rule.earlier, time.rounded(rule.duration)))
        if any(rule.cost for rule in self.changeovers):
            replay.add_cost("changeovers", 0)
            if ahead := self._ahead(replay.spec):
                ahead.charge(replay)
        for batch in sorted(replay.plan.batches, key=lambda batch: batch.start):
            waited = all(
                batch.start >= ends.get((batch.unit, earlier), -math.inf) + wait - 1e-9
                for earlier, wait in waits[batch.unit, batch.task]
            )
            replay.require(
                waited, f"{batch.unit} at {time.show(batch.start)}: the changeover to {batch.task} is cut short", batch
            )
            for rule in rules[batch.unit, last.get(batch.unit), batch.task]:
                if rule.cost:
                    replay.add_cost("changeovers", rule.cost, time.period_of(time.steps(batch.start)))
                if rule.cost or rule.duration:
                    length = time.rounded(rule.duration) or time.step / 2
                    replay.add_mark(batch.unit, max(0, batch.start - length), batch.start or length, "changeover")
            ends[batch.unit, batch.task] = batch.end
            last[batch.unit] = batch.task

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

        def in_words(strength: float) -> str:
            return f"shorten the changeovers on {units} by {math.ceil(100 * strength)}%"

        if units := ", ".join(dict.fromkeys(rule.unit or "" for rule in self.changeovers if rule.duration)):
            yield Remedy(self.name, units, shortened, words=in_words)

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"finished": []})

    def advance(self, replay: Replay) -> Self:
        time = replay.spec.time
        done = ((batch.unit, batch.task, batch.end) for batch in replay.plan.batches if batch.end <= time.period + 1e-9)
        longest = max((time.rounded(rule.duration) for rule in self.changeovers), default=0)
        ends = self._ends(replay.spec, done)
        units = {rule.unit for rule in self.changeovers}
        last = self._last_tasks(ends) if any(rule.cost for rule in self.changeovers) else {}
        finished = [
            Finished(unit=unit, task=task, ago=max(0, round(time.period - end, 12)))
            for (unit, task), end in ends.items()
            if unit in units and (time.period - end < longest or last.get(unit) == task)
        ]
        return self.model_copy(update={"finished": finished})
