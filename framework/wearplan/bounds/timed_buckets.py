"""Buckets for a plant with timed batches, which may also wait, work on, and reach far past the schedule."""

from __future__ import annotations

import bisect
from collections import defaultdict
from collections.abc import Iterator

from wearplan.bounds.buckets import Buckets, Starts
from wearplan.bounds.timed_starts import KeyStart, certain_steps, key_starts, last_emptied
from wearplan.model.matrices import Matrices
from wearplan.plant.jobs import JobKind
from wearplan.plant.windows import Windows, mask_of
from wearplan.solvers.milp_builder import MilpBuilder

Terms = list[tuple[int, float]]


class TimedBuckets(Buckets):
    def __init__(self, outline: Matrices, builder: MilpBuilder, edges: list[int], windows: list[Windows]) -> None:
        super().__init__(outline, builder, edges, windows)
        self._add_room()
        if self.plant.planned_periods:
            self._add_later_effects()

    def _starts(self, number: int, windows: Windows) -> list[Starts]:
        plant = self.plant
        kind = plant.kinds[number]
        if not kind.is_timed:
            return super()._starts(number, windows)
        edges = [*self.edges, *(plant.planned_time.begins + plant.period_steps).tolist()]

        def starts_within(allowed: Windows, work: int = 0) -> list[Starts]:
            works = range(work or kind.least_work, 1 + (work or kind.work_steps))
            keys = key_starts(plant, number, mask_of(allowed, plant.steps), works, edges)
            return [self._new_timed_starts(kind, key) for key in keys]

        parts = starts_within(windows)
        for job in self.required[number]:
            own = starts_within([(job.start, job.start)], job.work)
            self._stand_for[job] += own
            parts += own
        self._add_up(parts, self._in_outline(number, 0, 0))
        return parts

    def _new_timed_starts(self, kind: JobKind, key: KeyStart) -> Starts:
        count = self.builder.add_column(integer=key.is_whole)
        return Starts(key.step, count, self._new_size(count, kind.batch_min, key.most_size), 1, key.work)

    def _add_room(self) -> None:
        """Each batch waits for as long as it may, and is in no other's way."""
        plant = self.plant

        def add(state: int, begin: int, end: int, column: int, amount: float) -> None:
            checkpoints = self.checkpoints[state]
            for step, change in ((begin, amount), (end, -amount)) if begin < end else ():
                if step <= plant.steps:
                    self.builder.add_entry(checkpoints.counts[checkpoints.place_of(step)][-1].room_row, column, -change)

        for kind, starts in self._all_timed_starts():
            for output in (output for output in kind.outputs if output.is_held):
                arrival = int(kind.arrival(output, starts.step, starts.work))
                emptied = int(last_emptied(plant, kind, starts.step, starts.work))
                add(output.state, arrival, emptied, starts.size, output.share * starts.size_factor)
        one = int(self.outline.columns_of("one"))
        for leftover in plant.leftovers:
            for output in (output for output in leftover.outputs if output.is_held):
                add(output.state, leftover.end + output.quarantine, leftover.last, one, output.share * leftover.size)

    def _longer_work(self, unit: int) -> Iterator[tuple[int, int]]:
        needed = defaultdict[tuple[int, int], Terms](list)
        for number in (number for number in self.plant.kinds_taking[unit] if self.plant.kinds[number].has_rate):
            kind = self.plant.kinds[number]
            for starts in self.starts[number]:
                ends = (kind.after(starts.step, certain_steps(kind, work)) for work in (kind.least_work, starts.work))
                first, last = (bisect.bisect_left(self.edges, end) for end in ends)
                needed[first, last].append((starts.number, kind.base_work - kind.least_work))
                needed[first, last].append((starts.size, kind.work_per_size * starts.size_factor))
        for (first, last), entries in needed.items():
            if last < len(self.edges):
                columns = {bucket: self.builder.add_column() for bucket in range(first, last + 1)}
                self.builder.add_row([*entries, *((column, -1) for column in columns.values())], upper=0)
                yield from columns.items()

    def _add_later_effects(self) -> None:
        """What arrives in a planned period may do so at any step of it."""
        plant = self.plant
        outline = self.outline
        timed = outline.model.timed
        arriving = defaultdict[tuple[int, int], Terms](list)
        time_rules = [name for name in ("period_capacity", "downtime_capacity") if name in outline.model.constraints]
        time_rows = [outline.rows_of(name) for name in time_rules]
        for kind, starts in self._all_timed_starts():
            for output in kind.outputs:
                period = plant.spec.time.period_ending(int(kind.arrival(output, starts.step, starts.work)))
                arriving[output.state, period].append((starts.size, output.share * starts.size_factor))
            free = kind.after(starts.step, certain_steps(kind, kind.least_work))
            for place, begin in enumerate(plant.planned_time.begins[plant.planned_time.begins < free].tolist()):
                steps = int(kind.open_time.between(begin, min(free, begin + plant.period_steps)))
                for row in (rows[kind.unit, place] for rows in time_rows if rows[kind.unit, place] >= 0):
                    self.builder.add_entry(int(row), starts.number, steps)
        for state in timed.states:
            for period in plant.spec.time.planned:
                labels = timed.released_between(state, (period - 1) * plant.period_steps, period * plant.period_steps)
                released = [(int(column), -1.0) for column in outline.column_of[labels]]
                if released:
                    self.builder.add_row([*released, *arriving[plant.states[state], period]], 0, 0)

    def _all_timed_starts(self) -> Iterator[tuple[JobKind, Starts]]:
        for number in self.plant.timed:
            for starts in self.starts[number]:
                yield self.plant.kinds[number], starts
