"""The jobs of a log as the rows of a plan."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wearplan.past.log_rows import LogRow, rows_until
from wearplan.past.until import Cut
from wearplan.replay.bands import in_their_bands
from wearplan.results.changes import changes_between
from wearplan.results.facts import after_stalls, with_running_ends
from wearplan.results.plan import Batch, Maintenance, Plan, RunningEnd, Work
from wearplan.results.schedules import Log
from wearplan.results.timed_rows import work_of
from wearplan.spec.operations import Running
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec

Job = Batch | Maintenance
SAME_TIME = 1e-3  # of a step


class LoggedWork:
    """`plan` is the earlier plan. A row that agrees with one of its jobs is that job, with its setup and its wait."""

    def __init__(self, spec: Spec, plan: Plan, log: Log, cut: Cut, warnings: list[str]) -> None:
        self.spec = spec
        self.plan = plan
        self.cut = cut
        self.source = log.table.source
        self.warnings = warnings
        self.rows = rows_until(spec, log, cut, warnings)

    def work(self, regions: Regions) -> Work:
        ends, rows = self._running_ends()
        earlier = self._logged_earlier()
        repairs = [self._maintenance(row) for row in rows if row.is_maintenance]
        batches = self._with_sizes([batch for row in rows if not row.is_maintenance for batch in self._batches(row)])
        planned = {(row.unit, row.task, row.mode, self._tick(row.start)): row for row in self.plan.batches}

        def completed(place: int, batch: Batch) -> Batch:
            if place < len(earlier):
                return batch
            same = planned.get((batch.unit, batch.task, batch.mode, self._tick(batch.start)))
            return (
                same.model_copy(update={"actual": True}) if same and self._agrees(same, batch) else self._ended(batch)
            )

        spec = with_running_ends(self.spec, Work(running_ends=ends))
        jobs = sorted(
            in_their_bands(spec, regions, [*earlier, *batches, *repairs], completed), key=lambda job: job.start
        )
        return Work(
            batches=[job for job in jobs if isinstance(job, Batch)],
            maintenance=[job for job in jobs if isinstance(job, Maintenance)],
            running_ends=ends,
        )

    def _tick(self, time: float) -> int:
        return round(time / (SAME_TIME * self.spec.time.step))

    def _warn(self, row: LogRow, text: str) -> None:
        self.warnings.append(f"{self.source}, row {row.line}: {text}.")

    def _running_ends(self) -> tuple[list[RunningEnd], list[LogRow]]:
        """Of the work that was under way at time 0, and the rows that are other work."""
        spec = self.spec
        known = {row.unit: row for row in self.plan.running_ends}
        rows = list(self.rows)
        for work, so_far in zip(spec.running, with_running_ends(spec, self.plan).running, strict=True):
            if work.cleaning or work.waiting:
                continue
            end = running_end(spec, so_far)
            first = next((row for row in rows if set(row.taken).intersection(spec.taken_by(work))), None)
            if first and first.start <= SAME_TIME * spec.time.step and self._is_row_of(work, first):
                rows.remove(first)
                if first.count > 1:  # the others of its run come after it
                    rest = replace(first, start=min(end, first.end - spec.time.step), count=first.count - 1)
                    rows.append(replace(rest, size=first.size - (work.size or 0)))
                    continue
                end = max(end, self._end_of_open(work)) if first.is_open else first.end
                size = None if work.size is None else work.size * (1 if math.isnan(first.good) else first.good)
                known[work.unit] = RunningEnd(unit=work.unit, end=end, size=size)
            elif first and first.start < end - 1e-9:
                self._warn(first, f"the work that was under way on {work.unit} is taken to have ended as this starts")
                known[work.unit] = RunningEnd(unit=work.unit, end=max(0, first.start), size=so_far.size)
        usual = {(work.unit, running_end(spec, work), work.size) for work in spec.running}
        ends = [row for row in known.values() if (row.unit, row.end, row.size) not in usual]
        return ends, sorted(rows, key=lambda row: row.start)

    def _end_of_open(self, work: Running) -> float:
        spec = self.spec
        if not work.task:
            return self.cut.time + spec.time.step
        operation = spec.operation_of(work)
        times = spec.timing(operation).under_way(work)
        ends = (after_stalls(spec, operation, *own) for own in ((times.resumes, times.left), (self.cut.step, 1)))
        return spec.time.at(max(ends))

    def _is_row_of(self, work: Running, row: LogRow) -> bool:
        if row.is_maintenance:
            return work.maintenance and work.unit == row.unit
        return work.is_batch and self.spec.operations[row.operation].key[:2] == (work.unit, work.task)

    def _logged_earlier(self) -> list[Job]:
        """A log may go on from an earlier freeze. What that knew stays, up to each unit's first row."""
        until = self.plan.frozen_until or 0
        firsts = {unit: row for row in reversed(self.rows) for unit in row.taken}
        begins = min((row.start for row in self.rows), default=math.inf)
        jobs: list[Job] = [*self.plan.batches, *self.plan.maintenance]
        kept: list[Job] = []
        for job in jobs:
            first = firsts[job.unit].start if job.unit in firsts else math.inf
            is_before = (job.start + min(job.end, until)) / 2 < first and (job.actual or job.start < begins)
            if job.start < until - 1e-9 and self.cut.has_begun(job.start) and is_before:
                kept.append(job.model_copy(update={"end": min(job.end, first)}))
        return kept

    def _maintenance(self, row: LogRow) -> Maintenance:
        time = self.spec.time
        usual = row.start + time.rounded(self.spec.wearing[row.unit][1].duration)
        end = max(usual, self.cut.time + time.step) if row.is_open else row.end
        # One that takes no time still comes before the batch that starts with it.
        return Maintenance(unit=row.unit, start=min(row.start, end - 1e-6 * time.step), end=end, actual=True)

    def _batches(self, row: LogRow) -> Iterator[Batch]:
        """Their sizes and ends are NaN where the log has none."""
        _, task, mode = self.spec.operations[row.operation].key
        good = None if math.isnan(row.good) or row.good == 1 else row.good
        batch = Batch(
            unit=row.unit, task=task, mode=mode, start=row.start, end=row.start, actual=True, yield_share=good
        )
        turns = self._turns(row) if row.count > 1 else [row.start, row.end]
        for start, end in zip(turns[::2], turns[1::2], strict=True):
            yield batch.model_copy(update={"start": start, "end": end, "size": row.size / row.count})
        if row.count > 1:
            begun = f", of which {len(turns) // 2} have begun" * (len(turns) < 2 * row.count)
            self._warn(row, f"is too large for one batch, and is taken as a run of {row.count}{begun}")

    def _turns(self, row: LogRow) -> list[float]:
        """The start and the end of each batch of a run that has begun. They share its open time evenly."""
        time = self.spec.time
        operation = self.spec.operations[row.operation]
        timing = self.spec.timing(operation)
        until = row.end
        if row.is_open:
            usual = row.start + time.at(row.count * timing.work_for(row.size / row.count))
            until = max(usual, self.cut.time + time.step)
        edges = np.unique([row.start, until, *map(time.at, range(max(0, time.steps(row.start)), time.steps(until)))])
        is_open = np.array([timing.is_open(max(0, time.whole_steps(edge)), 1) for edge in edges[:-1]])
        worked = np.append(0, np.cumsum(np.diff(edges) * (is_open | ~is_open.any())))
        shares = np.linspace(0, worked[-1], row.count + 1)
        nudge = 1e-9 * worked[-1]
        starts = np.interp(shares[:-1] + nudge, worked, edges).round(6)
        ends = np.interp(shares[1:] - nudge, worked, edges).round(6).clip(min=1e-6 * time.step)
        spans = zip(starts.tolist(), ends.tolist(), strict=True)
        return [at for number, span in enumerate(spans) if not number or self.cut.has_begun(span[0]) for at in span]

    def _with_sizes(self, batches: list[Batch]) -> list[Batch]:
        """A batch whose size is not logged has that of the planned batch that it stands for, or else is full."""
        bare = [
            Work(batches=[row.model_copy(update={"size": 0}) for row in own]) for own in (self.plan.batches, batches)
        ]
        changes = (own for own in changes_between(bare[0], bare[1]) if own.change != "removed")
        meant = {(own.unit, own.start): (own.unit_before, own.start_before) for own in changes}
        planned = {(row.unit, round(row.start, 6)): row.size for row in self.plan.batches}
        found = []
        guessed = 0
        for batch in batches:
            if math.isnan(size := batch.size):
                least, most = self.spec.batch_limits(self.spec.operation_of(batch))
                place: Any = meant.get((batch.unit, batch.start), (batch.unit, batch.start))
                size = min(max(least, planned.get(place, most)), most)
                guessed += place not in planned
            found.append(batch.model_copy(update={"size": size}))
        if guessed:
            self.warnings.append(
                f"{guessed} logged batch(es) have no size and are not in the plan, so they are taken as full."
            )
        return found

    def _agrees(self, planned: Batch, logged: Batch) -> bool:
        in_time = planned.end > self.cut.time if math.isnan(logged.end) else self._tick(logged.end - planned.end) == 0
        same_size = math.isclose(planned.size, logged.size, rel_tol=1e-6, abs_tol=1e-6 * self.spec.amount_scale)
        is_stalled = math.isnan(logged.end) and self._ended(logged).end > planned.end
        return in_time and same_size and planned.yield_share == logged.yield_share and not is_stalled

    def _ended(self, batch: Batch) -> Batch:
        """One with no end is still under way, so it lasts for at least a step more."""
        spec = self.spec
        time = spec.time
        operation = spec.operation_of(batch)
        work = work_of(spec, operation, batch.start, math.nan, batch.size)
        update = {"work": time.at(work)} if operation.duration_per_size else {}
        if math.isnan(batch.end):
            first = time.whole_steps(batch.start)
            usual = batch.start + time.at(after_stalls(spec, operation, first, work) - first)
            update["end"] = round(max(usual, time.at(after_stalls(spec, operation, self.cut.step, 1))), 9)
        return batch.model_copy(update=update)


def running_end(spec: Spec, work: Running) -> float:
    return spec.time.at(
        spec.timing(spec.operation_of(work)).under_way(work).end if work.task else spec.busy_until(work)
    )
