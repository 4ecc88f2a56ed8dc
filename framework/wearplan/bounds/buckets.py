"""The schedule in buckets of time, with stock counted at their edges and each unit's time summed within them.

Between two of a job's key starts, its effect on every bucket is a blend of theirs. So every schedule has a
counterpart here that costs no more, however fine its grid is.
"""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from wearplan.bounds.timed_starts import certain_steps
from wearplan.model.checkpoints import ScheduledStock
from wearplan.model.matrices import Matrices
from wearplan.plant.jobs import Job, JobKind, PinnedJob
from wearplan.plant.windows import Windows, clipped, last_start, mask_of, next_start, windows_where
from wearplan.solvers.milp_builder import MilpBuilder


class Starts(NamedTuple):
    """The columns of the jobs that start at about this `step`: their `number`, and their `size` in `size_factor`s.

    Their outputs come as after so much `work`, and they take their unit for the least that they could.
    """

    step: int
    number: int
    size: int
    size_factor: float
    work: int = 0


class Buckets:
    """`edges` are the steps at which the buckets end, the periods' ends among them. `starts` are by kind of job."""

    def __init__(self, outline: Matrices, builder: MilpBuilder, edges: list[int], windows: list[Windows]) -> None:
        self.outline = outline
        self.plant = plant = outline.plant
        self.builder = builder
        self.edges = edges
        self.begins = [0, *edges[:-1]]
        self.stock = ScheduledStock(outline, builder)
        self.checkpoints = [self.stock.add(state, edges) for state in plant.states.values()]
        self.sizes = outline.columns_of("batch_size")
        self.required = defaultdict(list)
        self._stand_for = defaultdict[PinnedJob, list[Starts]](list)
        for job in plant.required_jobs:
            for number in plant.bands_for(job) or [job.kind]:
                self.required[number].append(job)
        self.starts = [self._starts(number, own) for number, own in enumerate(windows)]
        for job, parts in self._stand_for.items():
            builder.add_row([(part.number, 1) for part in parts], 1, 1)
            builder.add_row([(part.size, part.size_factor) for part in parts], job.least, max(job.least, job.most))
        for kind, own in zip(plant.kinds, self.starts, strict=True):
            for starts in own:
                self._add_transfers(kind, starts)
        for unit in plant.units.values():
            self._add_unit_time(unit, windows)
        self._add_resources()

    def _starts(self, number: int, windows: Windows) -> list[Starts]:
        """The outline has columns for the starts that run over, and for the sum of all others."""
        outline = self.outline
        own_from = outline.first_own_step(number)
        required = self.required[number]
        found = []
        for step in range(own_from, self.plant.steps):
            starts = self._in_outline(number, step, outline.place_of(number, step))
            if outline.milp.upper[starts.number] > 0:
                found.append(starts)
        for job in (job for job in required if job.start >= own_from):
            self._stand_for[job].append(self._in_outline(number, job.start, outline.place_of(number, job.start)))

        total = self._in_outline(number, 0, 0)
        required = [job for job in required if job.start < own_from]
        keys = self._key_starts(self.plant.kinds[number], clipped(windows, 0, own_from - 1))
        if len(keys) == 1 and not required:
            return [total._replace(step=next(iter(keys))), *found]
        parts = [self._new_starts(self.plant.kinds[number], step, is_exact) for step, is_exact in keys.items()]
        for job in required:
            count = self.builder.add_column(upper=1)
            parts.append(Starts(job.start, count, self._new_size(count, job.least, max(job.least, job.most)), 1))
            self._stand_for[job].append(parts[-1])
        self._add_up(parts, total)
        return parts + found

    def _add_up(self, parts: list[Starts], total: Starts) -> None:
        self.builder.add_row([(total.number, -1), *((part.number, 1) for part in parts)], 0, 0)
        if total.size_factor:
            self.builder.add_row([(total.size, -1), *((part.size, part.size_factor) for part in parts)], 0, 0)

    def _in_outline(self, number: int, step: int, place: int) -> Starts:
        count = int(self.outline.starts[number, place])
        if self.plant.kinds[number].is_maintenance:
            return Starts(step, count, count, 0)
        return Starts(step, count, int(self.sizes[number, place]), 1)

    def _new_starts(self, kind: JobKind, step: int, is_exact: bool) -> Starts:
        count = self.builder.add_column(upper=1 if is_exact else np.inf, integer=is_exact)
        if kind.batch_min == kind.batch_max:
            return Starts(step, count, count, kind.batch_max)
        return Starts(step, count, self._new_size(count, kind.batch_min, kind.batch_max), 1)

    def _new_size(self, count: int, least: float, most: float) -> int:
        size = self.builder.add_column()
        self.builder.add_row([(size, 1), (count, -most)], upper=0)
        if least:
            self.builder.add_row([(size, 1), (count, -least)], lower=0)
        return size

    def _key_starts(self, kind: JobKind, windows: Windows) -> dict[int, bool]:
        """The starts on either side of each change in a job's effect, and whether each stands for no other start."""
        if not windows:
            return {}
        lags = {0, kind.busy_steps, *(hold.steps for hold in kind.holds)}
        # A transfer belongs to the next edge if it comes a step after this one, and so does a start on a period's end.
        sides = {lag for transfer in kind.transfers for lag in (transfer.delay, transfer.delay - 1)}
        turns = {edge - lag for edge in self.edges for lag in lags | sides}
        turns |= {end - 1 for end in self.plant.period_ends} | {windows[0][0], windows[-1][1]}
        nearest = {step for turn in turns for step in (last_start(windows, turn), next_start(windows, turn))}
        steps = sorted(step for step in nearest if step is not None)

        found: dict[tuple[object, ...], int] = {}
        is_exact = {}
        for step in steps:
            same = found.setdefault(self._effect(kind, step), step)
            beside = last_start(windows, step - 1), next_start(windows, step + 1)
            is_exact[same] = same == step and all(other is None or other in nearest for other in beside)
        return is_exact

    def _effect(self, kind: JobKind, step: int) -> tuple[object, ...]:
        spans = [
            tuple(self._overlaps(step, steps)) for steps in (kind.busy_steps, *(hold.steps for hold in kind.holds))
        ]
        return *spans, *(bisect.bisect_left(self.edges, step + transfer.delay) for transfer in kind.transfers)

    def _overlaps(self, start: int, steps: int) -> Iterator[tuple[int, int]]:
        """Each bucket that a span meets, and for how many steps."""
        bucket = bisect.bisect_right(self.edges, start)
        while bucket < len(self.edges) and self.begins[bucket] < start + steps:
            yield bucket, min(self.edges[bucket], start + steps) - max(self.begins[bucket], start)
            bucket += 1

    def _working_overlaps(self, kind: JobKind, start: int, steps: int) -> list[tuple[int, int]]:
        """The same for so many steps of a job's work."""
        return [own for first, last in kind.spans(start, steps) for own in self._overlaps(first, last + 1 - first)]

    def _add_transfers(self, kind: JobKind, starts: Starts) -> None:
        for state, step, amount in kind.stock_changes(Job(starts.step, 0, starts.size_factor, starts.work)):
            if step <= self.plant.steps:
                checkpoints = self.checkpoints[state]
                self.builder.add_entry(checkpoints.counts[checkpoints.place_of(step)][-1].row, starts.size, -amount)

    def _add_unit_time(self, unit: int, windows: list[Windows]) -> None:
        """All work fits in its bucket, batches fit in the steps that one can cover, and one job at most runs over."""
        plant = self.plant
        work = defaultdict[int, list[tuple[int, float]]](list)
        batch_work = defaultdict[int, list[tuple[int, float]]](list)
        last_jobs = []
        covered = np.zeros(plant.steps, dtype=bool)
        for number in plant.kinds_taking[unit]:
            kind = plant.kinds[number]
            if not kind.is_maintenance:
                spans = windows[number] + [(job.start, job.start) for job in self.required[number]]
                busy = [(first, kind.after(last, kind.busy_steps) - 1) for first, last in spans]
                covered |= mask_of(busy, plant.steps) & kind.open_time.is_open[: plant.steps]
            for starts in self.starts[number]:
                if starts.step >= self.outline.first_own_step(number):
                    last_jobs.append((starts.number, 1.0))
                for bucket, steps in self._working_overlaps(kind, starts.step, certain_steps(kind, kind.least_work)):
                    work[bucket].append((starts.number, steps))
                    batch_work[bucket] += [] if kind.is_maintenance else [(starts.number, steps)]
        for bucket, column in self._longer_work(unit):
            work[bucket].append((column, 1))
            batch_work[bucket].append((column, 1))
        unusable = self._steps_within(windows_where(~covered))
        under_way = self._steps_within([(0, int(plant.free_from[unit]) - 1)])
        for bucket, entries in work.items():
            length = self.edges[bucket] - self.begins[bucket]
            self.builder.add_row(entries, upper=length - under_way[bucket])
            if unusable[bucket] > under_way[bucket]:
                self.builder.add_row(batch_work[bucket], upper=length - unusable[bucket])
        if last_jobs:
            self.builder.add_row(last_jobs, upper=1)
        for kind, own in zip(plant.kinds, self.starts, strict=True):
            if kind.stops == unit and unit not in kind.taken:
                self._add_stop(kind, own, batch_work)

    def _add_stop(
        self, kind: JobKind, all_starts: list[Starts], batch_work: Mapping[int, list[tuple[int, float]]]
    ) -> None:
        """A part's maintenance fits beside the batches of its whole."""
        stopped = defaultdict[int, list[tuple[int, float]]](list)
        for starts in all_starts:
            for bucket, steps in self._overlaps(starts.step, kind.work_steps):
                stopped[bucket].append((starts.number, steps))
        for bucket, entries in stopped.items():
            length = self.edges[bucket] - self.begins[bucket]
            self.builder.add_row([*entries, *batch_work.get(bucket, ())], upper=length)

    def _longer_work(self, unit: int) -> Iterable[tuple[int, int]]:
        """Each bucket with a column of the steps that the unit's batches have there beyond their least."""
        return ()

    def _steps_within(self, spans: Windows) -> list[int]:
        """By bucket."""
        found = [0] * len(self.edges)
        for first, last in spans:
            for bucket, steps in self._overlaps(first, last + 1 - first):
                found[bucket] += steps
        return found

    def _add_resources(self) -> None:
        held = defaultdict[tuple[int, int], list[tuple[int, float]]](list)
        for kind, own in zip(self.plant.kinds, self.starts, strict=True):
            for hold in kind.holds:
                for starts in own:
                    for bucket, steps in self._working_overlaps(kind, starts.step, min(hold.steps, kind.least_work)):
                        held[hold.resource, bucket].append((starts.number, hold.amount * steps))
                        held[hold.resource, bucket].append((starts.size, hold.per_size * starts.size_factor * steps))
        for (resource, bucket), entries in held.items():
            available = self.plant.resources[resource].left_between(self.begins[bucket], self.edges[bucket])
            self.builder.add_row(entries, upper=available)
