"""A schedule under construction, which takes one job after another and can give the last ones back."""

from __future__ import annotations

import bisect
from functools import cache

import numpy as np

from wearplan.plant.jobs import Job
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
        self.pinned = [Job(job.start, job.kind, job.least) for job in problem.decisions.required]
        self._add_pinned()

    def _add_pinned(self) -> None:
        for job in self.pinned:
            self._book(job, 1)
        for unit in self.plant.units.values():
            jobs = self.on_unit[unit]
            if self.plant.wear.worn_out[unit] and not (jobs and self.plant.kinds[jobs[0].kind].is_maintenance):
                maintenance = self.plant.maintenance_of(unit)
                if (start := self._first_start(maintenance, 0, self.plant.steps)) is not None:
                    self._book(Job(start, maintenance), 1)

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
        for change in self.plant.kinds[job.kind].stock_changes(job.start, sign * job.size):
            self.change_stock(*change)

    def change_stock(self, state: int, step: int, amount: float) -> None:
        if step <= self.plant.steps:
            self.stock[state].add(step, amount)
            self.end_stock[state] += amount

    def earliest(self, kind: int, ready: int, size: float) -> list[Job]:
        """A batch at its first possible start, after a maintenance if it needs one. Empty if there is no room."""
        plant = self.plant
        unit = plant.kinds[kind].unit
        jobs = self.on_unit[unit]
        room = plant.wear.limit[unit] - plant.kinds[kind].wear + WEAR_TOLERANCE
        free = 0
        for place, wear in enumerate(self._cycle_wear(unit)):
            last = jobs[place].start - self.wait(kind, jobs[place].kind) if place < len(jobs) else plant.steps
            if wear <= room and last >= max(free, ready):
                start = self._first_start(kind, max(free, ready), last, size)
                if start is not None:
                    return [Job(start, kind, size)]
            if place < len(jobs):
                free = max(free, jobs[place].start + self.wait(jobs[place].kind, kind))
        maintenance = plant.maintenance_of(unit)
        after = plant.kinds[jobs[-1].kind].free(jobs[-1].start) if jobs else 0
        if wear <= room or plant.wear.reset[unit] > room:
            return []
        if (begins := self._first_start(maintenance, after, plant.steps)) is None:
            return []
        start = self._first_start(kind, max(free, ready, plant.kinds[maintenance].free(begins)), plant.steps, size)
        return [] if start is None else [Job(begins, maintenance), Job(start, kind, size)]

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
            wear = limits.after(kind, wear)
            gaps += 1
        return found + [wear] * gaps

    def _first_start(self, kind: int, first: int, last: int, size: float = 0) -> int | None:
        holds = self.plant.kinds[kind].holds
        start = next_start(self.windows[kind], first)
        while start is not None and start <= last:
            fits: int | None = start
            for hold in holds:
                needs = sum(own.of(size) for own in holds if own.resource == hold.resource and own.steps >= hold.steps)
                fits = None if fits is None else self.free[hold.resource].first_fit(fits, hold.steps, needs)
            if fits == start:
                return start
            start = None if fits is None else next_start(self.windows[kind], fits)
        return None

    def _book(self, job: Job, sign: int) -> None:
        """Give the job its unit and its resources, or take them back."""
        kind = self.plant.kinds[job.kind]
        if sign > 0:
            bisect.insort(self.on_unit[kind.unit], job)
        else:
            self.on_unit[kind.unit].remove(job)
        for hold in kind.holds:
            self.free[hold.resource].add(job.start, -sign * hold.of(job.size))
            self.free[hold.resource].add(job.start + hold.steps, sign * hold.of(job.size))
