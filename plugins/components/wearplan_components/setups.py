"""Replay the setups of a plan: which batches need one, for how long and at what cost."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from wearplan_components.runs import Run, Runs

if TYPE_CHECKING:
    from wearplan import Replay

Terms = Mapping[tuple[str, str, str], tuple[float, float]]  # by unit, from and to: a duration and a cost


class Setups:
    """`last_tasks` are those before time 0, by unit. The units in `maintained` have been maintained since."""

    def __init__(self, replay: Replay, terms: Terms, last_tasks: Mapping[str, str], maintained: set[str]) -> None:
        self.replay = replay
        self.spec = replay.spec
        self.terms = terms
        self.last_tasks = dict(last_tasks)
        self.first_tasks = dict(last_tasks)
        self.runs = Runs(self.spec, {unit: task for unit, task in last_tasks.items() if unit not in maintained})

    def replay_schedule(self) -> None:
        plan = self.replay.plan
        jobs: list[Any] = [*plan.batches, *plan.maintenance]
        opened = []
        for job in sorted(jobs, key=lambda job: job.start):
            run = self.runs.follow(job)
            if run is None:
                continue
            if run.first is job:
                self._set_up(run)
                opened.append(run)
            run.owes -= job.size
            self.last_tasks[job.unit] = job.task
        for run in opened:
            self._end(run)

    def charge_planned_periods(self) -> None:
        """Each task that runs pays its cheapest setup, but one on each unit may go on from the period before."""
        time = self.spec.time
        tasks = defaultdict[tuple[str, int], set[str]](set)
        for batch in self.replay.plan.batches:
            tasks[batch.unit, time.scheduled].add(batch.task)
        for row in (row for row in self.replay.plan.planned_batches if row.count):
            tasks[row.unit, row.period].add(row.task)
        for (unit, period), own in tasks.items():
            if period > time.scheduled:
                costs = {task: self._least_cost(unit, task) for task in own}
                saved = max((costs[task] for task in own & tasks.get((unit, period - 1), set())), default=0)
                self.replay.add_cost("changeovers", sum(costs.values()) - saved, period)

    def _set_up(self, run: Run) -> None:
        batch = run.first
        time = self.spec.time
        operation = self.spec.operation_of(batch)
        if not operation.setup:
            return
        duration, cost = self._terms_after(self.last_tasks.get(batch.unit), operation)
        begin = batch.start if batch.setup_start is None else batch.setup_start
        end = batch.start if batch.setup_end is None else batch.setup_end
        steps = self.spec.timing(operation).working_steps(round(begin / time.step), time.steps(end))
        lacks = (
            f"{batch.unit} at {time.show(batch.start)}: {batch.task} needs a setup of {time.rounded(duration):g} first"
        )
        self.replay.require(len(steps) >= time.steps(duration), lacks, batch)
        self.replay.add_cost("changeovers", cost, time.period_of(max(0, round(begin / time.step))))
        run.owes = operation.setup.min_run

    def _end(self, run: Run) -> None:
        if run.owes > 10 * self.replay.tolerance:
            where = f"{run.first.unit} at {self.spec.time.show(run.first.start)}"
            self.replay.require(
                False, f"{where}: the run of {run.first.task} is {run.owes:.6g} below its min_run", run.first
            )

    def _terms_after(self, earlier: str | None, operation: Any) -> tuple[float, float]:
        own = operation.setup.duration, operation.setup.cost
        return self.terms.get((operation.unit, earlier or "", operation.task), own)

    def _least_cost(self, unit: str, task: str) -> float:
        operations = self.spec.operations_on(unit)
        others = {operation.task for operation in operations} - {task} or {self.first_tasks.get(unit, "")}
        modes = [operation for operation in operations if operation.task == task]
        return min(self._terms_after(earlier, mode)[1] if mode.setup else 0 for mode in modes for earlier in others)
