"""A schedule under construction, which takes one job after another and can give the last ones back."""

from __future__ import annotations

import bisect
from functools import cache

import numpy as np

from wearplan.plant.jobs import Hold, Job, JobKind, PinnedJob
from wearplan.plant.windows import next_start
from wearplan.search.levels import Levels
from wearplan.search.problem import SearchProblem

WEAR_TOLERANCE = 1e-9


class Timetable:
    """It begins with what the rules demand: pinned jobs that move no stock yet, and maintenance that cannot wait.

    `stock` is by state, and `end_stock` is what that has come to by the schedule's end, before demand is taken.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.plant = plant = problem.plant
        self.windows = problem.decisions.windows
        self.wait = cache(plant.wait)
        self.possible_starts = cache(plant.possible_starts)
        self.jobs: list[Job] = []
        self.on_unit: list[list[Job]] = [[] for _ in plant.units]
        self.stock = [Levels(0) for _ in plant.states]
        self.end_stock = np.zeros(len(plant.states))
        for state, arrivals in enumerate(problem.recipes.arrivals):
            for step, amount in arrivals.items():
                self.change_stock(state, step, amount)
        self.free = [Levels(resource.left(0)) for resource in plant.resources]
        for free, resource in zip(self.free, plant.resources, strict=True):
            for steps, amount in resource.under_way:
                free.add(steps, amount)
        self.pinned = [self._pinned(job) for job in problem.decisions.required]
        self._add_pinned()

    def _pinned(self, job: PinnedJob) -> Job:
        return Job(job.start, job.kind, job.least, job.work or self.plant.kinds[job.kind].work_for(job.least))

    def _add_pinned(self) -> None:
        for job in self.pinned:
            self._book(job, 1)
        for unit in self.plant.units.values():
            jobs = self.on_unit[unit]
            if self.plant.wear.worn_out[unit] and not (jobs and self.plant.kinds[jobs[0].kind].is_maintenance):
                maintenance = self._placed(Job(0, self.plant.maintenance_of(unit)), self.plant.steps)
                if maintenance:
                    self._book(maintenance, 1)

    def all_jobs(self) -> list[Job]:
        return sorted(job for jobs in self.on_unit for job in jobs)

    def add(self, job: Job) -> None:
        self.jobs.append(job)
        self._book(job, 1)
        self.transfer(job)

    def cut_back(self, length: int) -> None:
        while len(self.jobs) > length:
            job = self.jobs.pop()
            self._book(job, -1)
            self.transfer(job, -1)

    def transfer(self, job: Job, sign: int = 1) -> None:
        """Count a batch's inputs and outputs."""
        for change in self.plant.kinds[job.kind].stock_changes(job._replace(size=sign * job.size)):
            self.change_stock(*change)

    def change_stock(self, state: int, step: int, amount: float) -> None:
        if step <= self.plant.steps:
            self.stock[state].add(step, amount)
            self.end_stock[state] += amount

    def earliest(self, number: int, ready: int, size: float) -> list[Job]:
        """A batch at its first possible start, after a maintenance if it needs one. Empty if there is no room."""
        plant = self.plant
        kind = plant.kinds[number]
        jobs = self.on_unit[kind.unit]
        work = kind.work_for(size)
        room = plant.wear.limit[kind.unit] - kind.wear * kind.share_of(work) + WEAR_TOLERANCE
        free = 0
        before = None
        for after, wear in zip([*jobs, None], self._cycle_wear(kind.unit), strict=True):
            if wear <= room and (after is None or after.start > ready):
                last = plant.steps if after is None else after.start - work - kind.cleaning
                job = self._placed(Job(max(free, ready), number, size, work), last, before)
                if job and (after is None or self._leaves_room(job, after)):
                    return [job]
            if after:
                before = after
                free = max(free, self._ready_after(after, number))
        if wear <= room or plant.wear.reset[kind.unit] > room:
            return []
        upkeep = plant.maintenance_of(kind.unit)
        maintenance = self._placed(Job(self._ready_after(before, upkeep) if before else 0, upkeep), plant.steps)
        if maintenance is None:
            return []
        first = max(free, ready, self._ready_after(maintenance, number))
        job = self._placed(Job(first, number, size, work), plant.steps, maintenance)
        return [maintenance, job] if job else []

    def _ready_after(self, job: Job, number: int) -> int:
        """The first start of a later job of this kind, but for its setup."""
        kind = self.plant.kinds[job.kind]
        emptied = kind.first_emptied(kind.end(job.start, job.work))
        return int(max(kind.after(emptied, kind.cleaning), emptied + self.wait(job.kind, number)))

    def _setup_steps(self, before: Job | None, number: int) -> int:
        kind = self.plant.kinds[number]
        changeovers = self.plant.changeovers[kind.unit]
        earlier = self.plant.kinds[before.kind].task if before else None
        is_needed = kind.setup and kind.task != (earlier if before else changeovers.set_up_for)
        return changeovers.setup_after(earlier, kind)[0] if is_needed else 0

    def _leaves_room(self, job: Job, after: Job) -> bool:
        """It may not come between a setup and its batch, nor break a run."""
        kind = self.plant.kinds[after.kind]
        if (
            kind.setup
            and kind.task != self.plant.kinds[job.kind].task
            and self._setup_steps(job, after.kind) > after.lead
        ):
            return False
        return self._ready_after(job, after.kind) <= after.start - after.lead

    def _cycle_wear(self, unit: int) -> list[float]:
        """For each gap between the unit's jobs, the wear at the end of the maintenance cycle that it is in."""
        limits = self.plant.wear
        wear = np.inf if limits.worn_out[unit] else float(limits.initial[unit])
        gaps = 1
        found: list[float] = []
        for job in self.on_unit[unit]:
            kind = self.plant.kinds[job.kind]
            if kind.is_maintenance:
                found += [wear] * gaps
                gaps = 0
            wear = limits.after(kind, wear, job.work)
            gaps += 1
        return found + [wear] * gaps

    def _placed(self, job: Job, last: int, before: Job | None = None) -> Job | None:
        """At the first step from its start to `last` at which it can run, right after its setup if it needs one."""
        kind = self.plant.kinds[job.kind]
        setup = self._setup_steps(before, job.kind)
        free = self._ready_after(before, job.kind) if before and setup else int(self.plant.free_from[kind.unit])
        start = next_start(self.windows[job.kind], job.start)
        while start is not None and start <= last:
            job = job._replace(start=start, lead=start - kind.last_begin(start, setup) if setup else 0)
            chance = (
                self._next_chance(job) if self._is_open(kind, job, setup) and start - job.lead >= free else start + 1
            )
            if chance == start:
                return job
            start = None if chance is None else next_start(self.windows[job.kind], chance)
        return None

    def _is_open(self, kind: JobKind, job: Job, setup: int) -> bool:
        if setup and not (kind.pauses or kind.open_time.is_open_for(job.start - setup, setup)):
            return False
        return not kind.has_rate or bool(self.possible_starts(job.kind, job.work)[job.start])

    def _next_chance(self, job: Job) -> int | None:
        """Its start if it finds its resources then, or else a later one at which it might."""
        held = self._held(job)
        for hold, begin, end in held:
            needs = sum(
                own.of(job.size)
                for own, first, stop in held
                if own.resource == hold.resource and first == begin <= end <= stop
            )
            fits = self.free[hold.resource].first_fit(begin, end - begin, needs)
            if fits != begin:
                return None if fits is None else job.start + (1 if self.plant.kinds[job.kind].pauses else fits - begin)
        return job.start

    def _held(self, job: Job) -> list[tuple[Hold, int, int]]:
        """Each of its holds, with the steps from and before which it has it."""
        kind = self.plant.kinds[job.kind]
        parts = [(hold, job.start, job.work or kind.work_steps) for hold in kind.holds]
        if kind.setup and job.lead:
            steps = int(kind.open_time.between(job.start - job.lead, job.start))
            parts += [(hold, job.start - job.lead, steps) for hold in kind.setup.holds]
        spans = ((hold, span) for hold, begin, steps in parts for span in kind.spans(begin, min(steps, hold.steps)))
        return [(hold, first, last + 1) for hold, (first, last) in spans]

    def _book(self, job: Job, sign: int) -> None:
        """Give the job its unit and its resources, or take them back."""
        kind = self.plant.kinds[job.kind]
        if sign > 0:
            bisect.insort(self.on_unit[kind.unit], job)
        else:
            self.on_unit[kind.unit].remove(job)
        for hold, begin, end in self._held(job):
            self.free[hold.resource].add(begin, -sign * hold.of(job.size))
            self.free[hold.resource].add(end, sign * hold.of(job.size))
