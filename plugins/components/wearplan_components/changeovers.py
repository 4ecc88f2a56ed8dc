from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative
from wearplan_components.planned_changeovers import PlannedChangeovers
from wearplan_components.runs import Runs
from wearplan_components.setups import Setups

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay

Ends = dict[tuple[str, str], float]


class Changeover(Settings):
    """A wait and a cost between two tasks on a unit. For an operation with a `setup`, they are its setup's instead."""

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
    maintained: bool | None = None
    """True if the unit has been maintained since, or its tool has left it, so that even this task needs a new setup."""


class Changeovers(Component):
    """Waits and costs that depend on the order of tasks."""

    name = "changeovers"
    dimensions: ClassVar = {"changeovers.cost": (0, 1)}

    changeovers: list[Changeover] = Field(default_factory=list)
    """The waits and costs between tasks. A table of them may be a matrix."""
    finished: list[Finished] = Field(default_factory=list)
    """The batches that ended before time 0, for changeovers that are still under way. A unit is set up for its last."""

    @classmethod
    def is_called_for(cls, spec: Spec) -> bool:
        return any(operation.setup for operation in spec.operations)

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
        with_setup = _with_setup(spec)
        for rule in (rule for rule in self.changeovers if (rule.unit, rule.to) not in with_setup):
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
        with_setup = _with_setup(spec)
        waits = (rule for rule in self.changeovers if (rule.unit, rule.to) not in with_setup)
        rules = [(rule.unit or "", rule.earlier, rule.to, rule.duration, rule.cost) for rule in waits]
        return PlannedChangeovers(spec, rules) if spec.time.planned and spec.time.planning == "tight" else None

    def _last_tasks(self, ends: Ends) -> dict[str, str]:
        return {unit: task for (unit, task), _ in sorted(ends.items(), key=lambda entry: entry[1])}

    def _ends(self, replay: Replay) -> Ends:
        """When each task is last emptied on each unit, among the finished and running batches."""
        spec = replay.spec
        chosen = {row.unit: row.emptied for row in replay.plan.under_way}
        ends = [(row.unit, row.task, spec.now - row.ago) for row in self.finished]
        for work in (work for work in spec.running if work.task):
            times = spec.timing(spec.operation_of(work)).under_way(work)
            ends.append((work.unit, work.task or "", chosen.get(work.unit, spec.time.at(times.first_emptied))))
        return _latest(ends)

    def _maintained(self, spec: Spec) -> set[str]:
        """The units whose last job before time 0, or at it, is a maintenance."""
        last = {row.unit: row for row in sorted(self.finished, key=lambda row: -row.ago)}
        found = {unit for unit, row in last.items() if row.maintained}
        return found - {own.unit for own in spec.running if own.task} | {
            own.unit for own in spec.running if own.maintenance
        }

    def declare(self, plant: PlantRules) -> None:
        for rule in self.changeovers:
            plant.add_changeover(rule.unit or "", rule.earlier, rule.to, rule.duration, rule.cost)
        for row in self.finished:
            plant.add_past_batch(row.unit, row.task, row.ago - plant.spec.now)
        for unit in self._maintained(plant.spec):
            plant.add_past_maintenance(unit)

    def build_periods(self, model: PlanModel) -> None:
        if ahead := self._ahead(model.spec):
            ahead.build(model)

    def replay(self, replay: Replay) -> None:
        self._replay_waits(replay)
        if not self.is_called_for(replay.spec):
            return
        terms = {
            (rule.unit or "", rule.earlier, rule.to): (rule.duration, rule.cost) for rule in self.changeovers[::-1]
        }
        setups = Setups(replay, terms, self._last_tasks(self._ends(replay)), self._maintained(replay.spec))
        replay.add_cost("changeovers", 0)
        setups.replay_schedule()
        if replay.spec.time.is_tight:
            setups.charge_planned_periods()

    def _replay_waits(self, replay: Replay) -> None:
        ends = self._ends(replay)
        time = replay.spec.time
        last = self._last_tasks(ends)
        with_setup = _with_setup(replay.spec)
        set_up = {operation.key for operation in replay.spec.operations if operation.setup}
        rules = defaultdict[tuple[str | None, ...], list[Changeover]](list)
        waits = defaultdict[tuple[str | None, str], list[tuple[str, float]]](list)
        for rule in self.changeovers:
            rules[rule.unit, rule.earlier, rule.to] += [rule] * ((rule.unit, rule.to) not in with_setup)
            waits[rule.unit, rule.to].append((rule.earlier, time.rounded(rule.duration)))
        if any(rule.cost for rule in self.changeovers):
            replay.add_cost("changeovers", 0)
            if ahead := self._ahead(replay.spec):
                ahead.charge(replay)
        for batch in sorted(replay.plan.batches, key=lambda batch: batch.start):
            waited = (batch.unit, batch.task, batch.mode) in set_up or all(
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
            ends[batch.unit, batch.task] = batch.emptied or batch.end
            last[batch.unit] = batch.task

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        with_setup = _with_setup(spec)

        def shortened(strength: float) -> dict[Any, object]:
            """The whole list, since a user's rule for every unit has become one for each."""
            rules = [
                rule.model_copy(
                    update={"duration": max(0, rule.duration - spec.time.rounded(strength * rule.duration))}
                )
                for rule in self.changeovers
            ]
            kept = (rule for rule in rules if rule.duration or rule.cost or (rule.unit, rule.to) in with_setup)
            return {("changeovers",): [rule.model_dump(exclude_defaults=True) for rule in kept]}

        def in_words(strength: float) -> str:
            return f"shorten the changeovers on {units} by {math.ceil(100 * strength)}%"

        if units := ", ".join(dict.fromkeys(rule.unit or "" for rule in self.changeovers if rule.duration)):
            yield Remedy(self.name, units, shortened, words=in_words)

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"finished": []})

    def at_freeze(self, replay: Replay) -> Self:
        return self.advance(replay)

    def advance(self, replay: Replay) -> Self:
        """A row is kept while a wait from it lasts, or while its task is the last on a unit where that matters."""
        spec = replay.spec
        ends = self._ends_until(replay, replay.now)
        last = self._last_tasks(ends)
        maintained = self._no_longer_set_up(replay, last)
        longest = max((spec.time.rounded(rule.duration) for rule in self.changeovers), default=0)
        has_costs = any(rule.cost for rule in self.changeovers)
        with_rules = {rule.unit for rule in self.changeovers}
        with_setup = {unit for unit, _ in _with_setup(spec)}
        finished = []
        for (unit, task), end in ends.items():
            is_last = last[unit] == task
            is_set_up = is_last and unit in with_setup and unit not in maintained
            has_rule = unit in with_rules and (
                replay.now - end < longest or (is_last and (has_costs or unit in with_setup))
            )
            if is_set_up or has_rule:
                since = (unit in with_setup and unit in maintained) or None
                finished.append(
                    Finished(unit=unit, task=task, ago=max(0, round(replay.now - end, 12)), maintained=since)
                )
        return self.model_copy(update={"finished": finished})

    def _no_longer_set_up(self, replay: Replay, last_tasks: dict[str, str]) -> set[str]:
        """The units whose run has been ended by a maintenance, or by a tool's going elsewhere."""
        spec = replay.spec
        first_tasks = self._last_tasks(self._ends(replay))
        runs = Runs(spec, {unit: task for unit, task in first_tasks.items() if unit not in self._maintained(spec)})
        jobs: list[Any] = [*replay.plan.batches, *replay.committed, *replay.plan.maintenance]
        for job in sorted(jobs, key=lambda job: job.start):
            runs.follow(job)
        in_a_run = {operation.unit for operation in spec.operations if runs.goes_on(operation)}
        return last_tasks.keys() - in_a_run

    def _ends_until(self, replay: Replay, until: float) -> Ends:
        """A setup that is done counts as a batch that has ended, since the unit is then set up as after one."""
        ends = [(unit, task, end) for (unit, task), end in self._ends(replay).items()]
        ends += [(batch.unit, batch.task, batch.emptied or batch.end) for batch in replay.plan.batches]
        ends += [(batch.unit, batch.task, batch.setup_end) for batch in replay.committed if batch.setup_end is not None]
        return _latest(end for end in ends if end[2] <= until + 1e-9)


def _latest(ends: Iterable[tuple[str, str, float]]) -> Ends:
    return {(unit, task): end for unit, task, end in sorted(ends, key=lambda entry: entry[2])}


def _with_setup(spec: Spec) -> set[tuple[str, str]]:
    """Each unit and task with a setup in any mode."""
    return {(operation.unit, operation.task) for operation in spec.operations if operation.setup}
