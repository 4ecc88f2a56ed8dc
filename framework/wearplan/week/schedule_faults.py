"""Every rule that a schedule breaks, each with its row."""

from __future__ import annotations

import bisect
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wearplan.files.names import list_rows
from wearplan.model.building import build_model
from wearplan.model.health.upkeep import choose_formulation
from wearplan.model.matrices import Matrices
from wearplan.model.pins import by_step
from wearplan.planning.caution import regions_admitting
from wearplan.plant.plant import Plant
from wearplan.plugins.values import OwnRows
from wearplan.replay.bands import in_their_bands
from wearplan.replay.replay import replay_plan
from wearplan.results.extraction import frozen_until
from wearplan.results.plan import Batch, Excess, Maintenance, Plan, Work
from wearplan.results.schedules import MAINTENANCE, NO_OPERATION, Log, sizes_in
from wearplan.results.timed_rows import end_of, work_of
from wearplan.results.week import Fault
from wearplan.spec.schema import Spec, context_of
from wearplan.week.breaches import least_breaches
from wearplan.week.setup_times import kind_of, with_setups

MOST_TRACED = 30  # faults that name no job, each of which takes several replays to place
COLUMNS = ["unit", "operation", "start", "end", "setup_start", "size"]
Job = Batch | Maintenance


class Schedule:
    """`jobs` are by row, in order of time. A size that is not given is NaN.

    `own_rows` are the components' decisions that suit the schedule best, once the model has chosen them.
    """

    def __init__(self, spec: Spec, read: Log) -> None:
        self.spec = spec
        self.jobs: dict[int, Job] = {}
        self.misplaced: list[Fault] = []
        rows = read.rows.assign(size=sizes_in(read.table)).sort_values("start", kind="stable")
        time = spec.time
        stated_ends = []
        for row, unit, number, start, end, setup_start, size in rows[COLUMNS].itertuples():
            step = round(start / time.step)
            where = f"{unit} at {time.show(start)}"
            if number == NO_OPERATION:
                what = " ".join(filter(None, (read.table.text(key)[row] for key in ("task", "mode"))))
                self._misplace(
                    row, "operation", f'{where}: the spec has no "{what}" on this unit, or it needs its mode'
                )
            elif not 0 <= step < time.scheduled_steps:
                span = f"{time.show(0)} to {time.show(time.at(time.scheduled_steps))}"
                self._misplace(row, "horizon", f"{where}: starts outside the schedule, {span}; see time.scheduled")
            else:
                if abs(start / time.step - step) > 1e-4:
                    self._misplace(
                        row,
                        "grid",
                        f"{where}: is not on the grid of time.step; the nearest start is {time.show(time.at(step))}",
                    )
                self.jobs[row] = self._job(unit, number, step, end, setup_start, size)
                stated_ends.append(end)
        self.own_rows: OwnRows = {}
        self.regions = regions_admitting(spec, self.work)
        jobs = in_their_bands(
            spec, self.regions, [*self.jobs.values()], lambda at, job: self._ended(job, stated_ends[at])
        )
        self.jobs = dict(zip(self.jobs, jobs, strict=True))
        ends = zip(self.jobs.items(), stated_ends, strict=True)
        other = [row for (row, job), end in ends if abs(end - job.end) >= time.step * (1 - 1e-9)]
        what = "the `end` is not used, since a job lasts as long as the spec says"
        self.warnings = [f"{read.table.source}, {list_rows(pd.Index(sorted(other)))}: {what}."] * bool(other)
        self.plant = Plant(spec, self.regions)
        self.unsized = any(isinstance(job, Batch) and math.isnan(job.size) for job in self.jobs.values())

    def _misplace(self, row: int, rule: str, message: str) -> None:
        self.misplaced.append(Fault(row=row, rule=rule, message=message))

    def _job(self, unit: str, number: int, step: int, end: float, setup_start: float, size: float) -> Job:
        time = self.spec.time
        if number == MAINTENANCE:
            end = time.at(step + time.steps(self.spec.wearing[unit][1].duration))
            return Maintenance(unit=unit, start=time.at(step), end=end)
        op = self.spec.operations[number]
        start = time.at(step)
        batch = Batch(unit=unit, task=op.task, mode=op.mode, start=start, end=start)
        setup = time.at(round(setup_start / time.step)) if op.setup and setup_start <= start else None
        return self._ended(batch.model_copy(update={"size": size, "setup_start": setup}), end)

    def _ended(self, batch: Batch, stated_end: float) -> Batch:
        spec = self.spec
        op = spec.operation_of(batch)
        work = work_of(spec, op, batch.start, stated_end, batch.size) if batch.size >= 0 else spec.timing(op).least_work
        return batch.model_copy(update={"end": end_of(spec, op, batch.start, work)})

    @property
    def work(self) -> Work:
        return Work(**_by_kind(list(self.jobs.values())))

    def plain_faults(self) -> list[Fault]:
        """Those that show without a model. Sizes and components' decisions that it would choose may mend some."""
        jobs = {row: self._sized(job, None) for row, job in self.jobs.items()}
        found = [fault for fault in self._replayed(jobs) if fault.row is not None or fault.rule == "worn out"]
        found = [fault for fault in found if not self._may_be_mended(fault)]
        return self.misplaced + [fault for fault in found if not (self.unsized and fault.rule == "stock")]

    def _may_be_mended(self, fault: Fault) -> bool:
        """A component's fault may be owed to the sizes of a run, or to when the setups take their resources."""
        setups = [setup for kind in self.plant.kinds if (setup := kind.setup)]
        is_open = any(setup.holds or (setup.min_run and self.unsized) for setup in setups)
        return is_open and any(fault.rule == component.name for component in context_of(self.spec).components)

    def all_faults(self) -> list[Fault]:
        """The model chooses the sizes that are lacking, and knows the rules that a plugin does not replay."""
        matrices = Matrices(build_model(self.spec, self.regions, choose_formulation(self.regions, None)))
        given = by_step(matrices.model, frozen_until(self.spec, self.work, keeps_bands=True).jobs)
        sizes, self.own_rows, broken = least_breaches(matrices, given)
        jobs = {row: self._sized(job, sizes) for row, job in self.jobs.items()}
        faults = self.misplaced + self._traced(jobs, {matrices.model.owners[n] for n in _names(matrices, broken)})
        named = {fault.rule for fault in faults}
        faults += [fault for fault in self._in_the_model(matrices, broken) if fault.rule not in named]
        return sorted(dict.fromkeys(faults), key=lambda fault: (fault.row is None, fault.row or 0))

    def _sized(self, job: Job, sizes: np.ndarray | None) -> Job:
        if isinstance(job, Maintenance) or not math.isnan(job.size):
            return job
        operation = self.spec.operation_of(job)
        least, most = self.spec.batch_limits(operation)
        size = least if sizes is None else sizes[kind_of(self.plant, job), self.spec.time.steps(job.start)]
        size = min(max(least, float(size)), most)
        end = end_of(self.spec, operation, job.start, work_of(self.spec, operation, job.start, math.nan, size))
        return job.model_copy(update={"size": size, "end": end})

    def _replayed(self, jobs: dict[int, Job]) -> list[Fault]:
        """All demand is left unmet and no order ships, which no rule forbids, so that only batches can lack stock."""
        spec = self.spec
        jobs = dict(zip(jobs, with_setups(self.plant, list(jobs.values())), strict=True))
        row_of = {id(job): row for row, job in jobs.items()}
        unmet = [
            Excess(state=state, period=period, amount=spec.demand_in(state, period))
            for state in spec.demand
            for period in range(1, spec.time.periods + 1)
        ]
        plan = Plan(objective=0, shortages=unmet, rows=self.own_rows, **_by_kind(list(jobs.values())))
        ledger = replay_plan(spec, self.regions, plan)
        worn = {fault.unit for fault in ledger.faults if fault.rule == "wear"}
        faults = (fault for fault in ledger.faults if not (fault.rule == "worn out" and fault.unit in worn))
        return [Fault(row=row_of.get(id(fault.job)), rule=fault.rule, message=fault.message) for fault in faults]

    def _traced(self, jobs: dict[int, Job], broken: set[str]) -> list[Fault]:
        """A component's fault that names no job goes to the row with which it first appears.

        One that an empty schedule has too may be about the later periods, so it counts only if the model agrees.
        """
        faults = self._replayed(jobs)
        rows = list(jobs)
        components = {own.name for own in context_of(self.spec).components}
        found = [fault for fault in faults if fault.row is not None or fault.rule == "worn out"]

        def has(fault: Fault, count: int) -> bool:
            return fault in self._replayed({row: jobs[row] for row in rows[:count]})

        for fault in [fault for fault in faults if fault.row is None and fault.rule in components][:MOST_TRACED]:
            if count := bisect.bisect_left(range(len(rows)), True, key=partial(has, fault)):
                found.append(fault.model_copy(update={"row": rows[count - 1]}))
            elif fault.rule in broken:
                found.append(fault)
        return found

    def _in_the_model(self, matrices: Matrices, broken: np.ndarray) -> Iterator[Fault]:
        columns = matrices.columns
        time = self.spec.time
        row_at = {}
        for line, job in self.jobs.items():
            own = kind_of(self.plant, job) if isinstance(job, Batch) else -1
            row_at[own, matrices.plant.units[job.unit], time.steps(job.start)] = line
        for number, name in zip(broken, _names(matrices, broken), strict=True):
            inside = matrices.milp.matrix[[number]].indices
            places = zip(columns.operation[inside], columns.unit[inside], columns.step[inside], strict=True)
            row = max(
                (row_at[place] for place in places if place in row_at), key=lambda r: self.jobs[r].start, default=None
            )
            where = "the schedule" if row is None else f"{self.jobs[row].unit} at {time.show(self.jobs[row].start)}"
            yield Fault(row=row, rule=matrices.model.owners[name], message=f'{where}: breaks the constraint "{name}"')


def _names(matrices: Matrices, rows: np.ndarray) -> list[str]:
    return [matrices.rows.names[number] for number in matrices.rows.name[rows]]


def _by_kind(jobs: list[Job]) -> dict[str, Any]:
    return {
        "batches": [job for job in jobs if isinstance(job, Batch)],
        "maintenance": [job for job in jobs if isinstance(job, Maintenance)],
    }
