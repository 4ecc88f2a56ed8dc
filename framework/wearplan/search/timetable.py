"""A scheduled period under construction, which takes one job after another and can give the last ones back."""

from __future__ import annotations

import bisect
from typing import NamedTuple

import numpy as np

from wearplan.search.activity import Activity
from wearplan.search.recipes import Recipes
from wearplan.solvers.rules import Rules

TRACE = 1e-6


class Entry(NamedTuple):
    start: int
    job: int
    size: float = 0


class Timetable:
    """`stock` is by state and step, up to the period's end before demand is taken."""

    def __init__(self, rules: Rules, recipes: Recipes) -> None:
        plant = rules.matrices.plant
        self.rules, self.recipes, self.steps = rules, recipes, len(plant.steps)
        self.first_maintenance = len(plant.operations)
        self.unit_of, self.wear = rules.unit_of.tolist(), plant._health.per_run.values.tolist()
        self.limit, self.reset, self.initial = (
            array.values.tolist() for array in (plant._health.limit, plant._health.reset, plant._health.initial)
        )
        self.allowed = [np.flatnonzero(steps).tolist() for steps in rules.allowed]
        self.activity, self.entries = Activity(rules), list[Entry]()
        self.on_unit: list[list[Entry]] = [[] for _ in self.limit]
        self.stock = recipes.supply.cumsum(axis=1)
        self.sizes = rules.matrices.columns_of("batch_size")
        self.fixed = self._fixed()
        self.clear()

    def clear(self) -> None:
        """Start again from what the rules demand: fixed work, still empty, and maintenance that cannot wait."""
        self.cut_back(0)
        self.stock[:] = self.recipes.supply.cumsum(axis=1)
        worn_out = set(np.flatnonzero(self.rules.matrices.plant.worn_out.values).tolist())
        for entry in self.fixed:
            unit = self.unit_of[entry.job]
            if entry.job < self.first_maintenance and (
                unit in worn_out or self._cycle_wear(unit)[-1] + self.wear[entry.job] > self.limit[unit] + 1e-9
            ):
                self._maintain(unit)
            worn_out.discard(unit)
            self.add(entry._replace(size=0))
        for unit in sorted(worn_out):
            self._maintain(unit)

    def _maintain(self, unit: int) -> None:
        job, entries = self.first_maintenance + unit, self.on_unit[unit]
        for entry in self.earliest(job, entries[-1].start if entries else 0):
            self.add(entry)

    def _fixed(self) -> list[Entry]:
        """In the order of time, each batch at its least size."""
        rules, milp = self.rules, self.rules.matrices.milp
        if not (pins := np.argwhere(rules.lower[rules.starts.T] > 0).tolist()):
            return []
        least = milp.bounds_with(np.flatnonzero(np.diff(milp.matrix.indptr) == 1))[0][self.sizes]
        return [
            Entry(
                start, job, max(least[job, start], self.recipes.batch_min[job]) if job < self.first_maintenance else 0
            )
            for start, job in pins
        ]

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        bisect.insort(self.on_unit[self.unit_of[entry.job]], entry)
        self._count(entry, 1)

    def cut_back(self, length: int) -> None:
        while len(self.entries) > length:
            entry = self.entries.pop()
            self.on_unit[self.unit_of[entry.job]].remove(entry)
            self._count(entry, -1)

    def available_from(self, state: int, amount: float) -> int:
        """The first step from which so much can be taken for good."""
        lacking = np.flatnonzero(self.stock[state] < amount - TRACE)
        return int(lacking[-1]) + 1 if len(lacking) else 0

    def earliest(self, job: int, ready: int, size: float = 0) -> list[Entry]:
        """The job at its first possible start, after a maintenance if it needs one. Empty if there is no room."""
        unit, waits = self.unit_of[job], self.rules.waits
        entries, free = self.on_unit[unit], 0
        for following, wear in zip([*entries, None], self._cycle_wear(unit), strict=True):
            last = self.steps - 1 if following is None else following.start - waits[job][following.job]
            fresh_enough = job >= self.first_maintenance or wear + self.wear[job] <= self.limit[unit] + 1e-9
            if (
                fresh_enough
                and last >= ready
                and (start := self._first_start(job, max(free, ready), last, size)) is not None
            ):
                return [Entry(start, job)]
            if following is not None:
                free = following.start + waits[following.job][job]
        maintenance = self.first_maintenance + unit
        after = entries[-1].start + waits[entries[-1].job][maintenance] if entries else 0
        if fresh_enough or (begins := self._first_start(maintenance, after, self.steps - 1)) is None:
            return []
        start = self._first_start(job, max(free, ready, begins + waits[maintenance][job]), self.steps - 1, size)
        return [] if start is None else [Entry(begins, maintenance), Entry(start, job)]

    def _cycle_wear(self, unit: int) -> list[float]:
        """For each gap between the unit's jobs, the wear at the end of the maintenance cycle that it is in."""
        wear, gaps, found = self.initial[unit], 1, list[float]()
        for entry in self.on_unit[unit]:
            if entry.job >= self.first_maintenance:
                found += [wear] * gaps
                wear, gaps = self.reset[unit], 1
            else:
                wear, gaps = wear + self.wear[entry.job], gaps + 1
        return found + [wear] * gaps

    def _first_start(self, job: int, first: int, last: int, size: float = 0) -> int | None:
        allowed = self.allowed[job]
        starts = allowed[bisect.bisect_left(allowed, first) : bisect.bisect_right(allowed, last)]
        return next((start for start in starts if self.activity.allows(self.rules.starts[job, start], size)), None)

    def _count(self, entry: Entry, sign: int) -> None:
        self.activity.add(self.rules.starts[entry.job, entry.start], sign, entry.size)
        self.transfer(entry, sign)

    def transfer(self, entry: Entry, sign: int = 1) -> None:
        """Count a batch's inputs and outputs."""
        if entry.job < self.first_maintenance:
            task = self.recipes.task_of[entry.job]
            for state, share in self.recipes.inputs[task].items():
                self.stock[state, entry.start :] -= sign * share * entry.size
            for state, release in self.recipes.releases[entry.job].items():
                self.stock[state, entry.start + release :] += sign * self.recipes.outputs[task][state] * entry.size
