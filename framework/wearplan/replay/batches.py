"""Replay one scheduled or running batch: its setup, its work, its wait and its cleaning."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

from wearplan.replay.ledger import Ledger, Quarantined
from wearplan.replay.utilisation import spread
from wearplan.results.facts import course_of
from wearplan.results.plan import Batch, Phase
from wearplan.spec.operations import Operation, Running

Spans = list[tuple[int, int]]  # each from one step to before another


class Release(NamedTuple):
    """The step at which a job frees its unit, and at which it would `without_wait`."""

    free: int
    without_wait: int


def charge(
    ledger: Ledger, operation: Operation, count: int, amount: float, period: int, where: str, job: Batch | None = None
) -> None:
    """For so many batches, whose amount must be within their limits."""
    least, most = (count * limit for limit in ledger.spec.batch_limits(operation))
    outside = f"{where}: {amount:.10g} of {operation.task} is outside its limits of {least:g} to {most:g}"
    ledger.check(least - ledger.tolerance <= amount <= most + ledger.tolerance, "batch size", outside, job)
    ledger.add_cost("batches", count * operation.fixed_cost + amount * operation.variable_cost, period)


class ReplayedBatch:
    def __init__(self, ledger: Ledger, operation: Operation) -> None:
        self.ledger = ledger
        self.spec = ledger.spec
        self.time = ledger.spec.time
        self.operation = operation
        self.timing = ledger.spec.timing(operation)

    def count(self, batch: Batch) -> Release:
        """One that is past."""
        course = course_of(self.spec, self.ledger.plan, batch)
        emptied = max(course.end, self.time.steps(batch.emptied or 0))
        if batch.setup_start is not None:
            self._set_up(batch, course.start, "")
        self._take_inputs(batch, course.start)
        good = batch.size * (1 if batch.yield_share is None else batch.yield_share)
        for state, share, delay in self.spec.releases(self.operation):
            self._release(
                state, share * good, course.after(delay) if delay else course.start, course.end, emptied, batch
            )
        working = _spans_of(course.steps)
        for wear in (self.ledger.wear[unit] for unit in self.operation.taken if unit in self.ledger.wear):
            for begin, stop in working:
                share = (stop - begin) / len(course.steps) * course.work / self.timing.full_work
                wear.run(self.operation, self.time.at(begin), self.time.at(stop), share)
        return self._note_phases(course.start, working, course.end, emptied)

    def run(self, batch: Batch, where: str) -> Release:
        ledger = self.ledger
        time = self.time
        timing = self.timing
        start = round(batch.start / time.step)
        work = self._work_of(batch, start, where)
        end = timing.after(start, work)
        emptied = end if batch.emptied is None else max(end, time.steps(batch.emptied))
        too_long = (
            f"{where}: {batch.task} may wait in its unit only until {time.show(time.at(end + timing.longest_wait))}"
        )
        ledger.check(emptied <= end + timing.longest_wait, "hold", too_long, batch)
        in_time = bool(time.planned) or emptied <= time.scheduled_steps
        ledger.check(in_time, "horizon", f"{where}: ends after the last period", batch)
        is_open = self._is_open(start, 1 if self.operation.pauses else work)
        is_open &= self.operation.pauses or self._is_open(emptied, timing.cleaning)
        ledger.check(is_open, "closed time", f"{where}: {batch.task} runs in downtime or closed time", batch)
        if batch.setup_start is not None:
            self._set_up(batch, start, where)
        self._take_inputs(batch, start)
        for state, share, delay in self.spec.releases(self.operation):
            self._release(state, share * batch.size, timing.after(start, min(delay, work)), end, emptied, batch)
        for unit in (unit for unit in self.operation.taken if unit in ledger.wear):
            wear = ledger.wear[unit]
            for begin, stop in self._working(start, end):
                wear.run(self.operation, time.at(begin), time.at(stop), (stop - begin) / timing.full_work)
            whose = "wear" if unit == batch.unit else f"the wear of {unit}"
            worn = f"{where}: {whose} passes the threshold by {wear.excess():.4g}; maintain it first"
            ledger.check(wear.is_within(), "wear", worn, batch, unit)
        return self._note_phases(start, self._working(start, end), end, emptied)

    def finish(self, work: Running) -> Release:
        """What is under way at time 0."""
        timing = self.timing
        if work.setup:
            end = self.spec.busy_until(work)
            self._note("setup", self._working(0, end))
            return Release(end, end)
        times = timing.under_way(work)
        chosen = (self.time.steps(row.emptied) for row in self.ledger.plan.under_way if row.unit == work.unit)
        emptied = next(chosen, times.first_emptied)
        is_allowed = times.first_emptied <= emptied <= times.last_emptied
        is_allowed &= emptied == times.first_emptied or self.operation.pauses or self._is_open(emptied, timing.cleaning)
        self.ledger.check(
            is_allowed, "hold", f"{work.unit}: cannot be emptied at {self.time.show(self.time.at(emptied))}"
        )
        for state, share, delay in self.spec.releases(self.operation):
            amount = share * (work.size or 0)
            is_last = delay >= timing.full_work
            if work.waiting and is_last:
                self._add_room(state, amount, 0, emptied)
            elif (left := times.left if is_last else min(delay - times.done, times.left)) > 0:
                self._release(state, amount, timing.after_more(times, left), times.end, emptied)
        return self._note_phases(0, self._working(self.time.steps(self.spec.now), times.end), times.end, emptied)

    def _take_inputs(self, batch: Batch, start: int) -> None:
        for state, share in self.spec.tasks[batch.task].inputs.items():
            self.ledger.add_supply(state, self.time.at(start), -share * batch.size, batch)

    def _work_of(self, batch: Batch, start: int, where: str) -> int:
        """Its steps until the end that it states, or else the nearest that it can have."""
        timing = self.timing
        stated = len(timing.working_steps(start, self.time.steps(batch.end)))
        work = min(max(stated, timing.work_for(batch.size - self.ledger.tolerance)), timing.full_work)
        end = self.time.at(timing.after(start, work))
        self.ledger.check(math.isclose(batch.end, end), "plan", f"{where}: should end at {end:g}")
        return work

    def _set_up(self, batch: Batch, start: int, where: str) -> None:
        """Whether it needs a setup, and for how long, is for the changeovers to say."""
        assert batch.setup_start is not None
        begin = round(batch.setup_start / self.time.step)
        end = start if batch.setup_end is None else round(batch.setup_end / self.time.step)
        spans = self._working(begin, end)
        is_possible = 0 <= begin <= end <= start and all(self._is_open(first, stop - first) for first, stop in spans)
        self.ledger.check(is_possible, "setup", f"{where}: has too little open time before it for its setup", batch)
        self._note("setup", spans)

    def _release(
        self, state: str, amount: float, step: int, end: int, emptied: int, batch: Batch | None = None
    ) -> None:
        arrives = step + self.spec.quarantine(state)
        self.ledger.add_supply(state, self.time.at(arrives), amount, batch)
        if arrives > step:
            self.ledger.quarantined.append(Quarantined(state, amount, self.time.at(step), self.time.at(arrives)))
        if step == end:
            self._add_room(state, amount, arrives, emptied)

    def _add_room(self, state: str, amount: float, begin: int, emptied: int) -> None:
        if begin < emptied:
            self.ledger.room[state][begin] += amount
            self.ledger.room[state][emptied] -= amount

    def _note_phases(self, start: int, working: Spans, end: int, emptied: int) -> Release:
        free = self.timing.after(emptied, self.timing.cleaning)
        for begin, stop in working:
            self._take(begin, stop)
        stops = [start, *(stop for _, stop in working)]
        self._note("pause", [(stop, begin) for stop, (begin, _) in zip(stops, working, strict=False) if stop < begin])
        self._note("wait", [(end, emptied)] * (end < emptied))
        self._note("cleaning", self._working(emptied, free))
        return Release(free, self.timing.after(end, self.timing.cleaning))

    def _note(self, kind: Literal["setup", "pause", "wait", "cleaning"], spans: Spans) -> None:
        unit, task, _ = self.operation.key
        for begin, end in spans:
            self.ledger.phases.append(
                Phase(unit=unit, task=task, kind=kind, start=self.time.at(begin), end=self.time.at(end))
            )
            if kind != "pause":
                self._take(max(0, begin), end)

    def _take(self, begin: int, end: int) -> None:
        spread(self.spec, self.ledger.busy, self.operation.unit, begin, end)
        for tool in self.operation.uses:
            spread(self.spec, self.ledger.lent, tool, begin, end)

    def _working(self, begin: int, end: int) -> Spans:
        if not self.operation.pauses:
            return [(begin, end)] * (begin < end)
        return _spans_of(self.timing.working_steps(begin, end))

    def _is_open(self, begin: int, steps: int) -> bool:
        return self.timing.is_open(begin, steps)


def _spans_of(steps: list[int]) -> Spans:
    spans: Spans = []
    for step in steps:
        first = spans.pop()[0] if spans and spans[-1][1] == step else step
        spans.append((first, step + 1))
    return spans
