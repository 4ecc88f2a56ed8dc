"""The constructive start for the planned periods: count lots into one period after another."""

from __future__ import annotations

import math
import random
from collections.abc import Callable

import numpy as np

from wearplan.model.planned import mode_groups
from wearplan.plant.jobs import Job
from wearplan.plant.wear import after_planned_maintenance
from wearplan.search.activity import Activity
from wearplan.search.lots import Guide, Impossible, Lot, LotBatch, pull
from wearplan.search.problem import SearchProblem

# For each draw of a period, the chance that a unit runs in its fastest mode and not in its gentlest.
HASTE = (0, 0.3, 0.6, 1, 1, 1, 1, 1)


class PeriodFilling:
    """After these `scheduled` jobs, which leave this `stock`. `guides` has one for each planned period.

    Wear is kept as it is, and in each of its unit's roundings.
    """

    def __init__(
        self, problem: SearchProblem, guides: list[Guide], scheduled: list[Job], stock: np.ndarray, seed: int
    ) -> None:
        matrices = problem.matrices
        self.plant = plant = problem.plant
        self.kinds = plant.kinds
        self.recipes = problem.recipes
        self.columns: list[list[int]] = matrices.counts.tolist()
        self.work_columns: list[list[int]] = matrices.works.tolist()
        self.guides = guides
        self.rng = random.Random(seed)
        self.stock = stock
        self.activity = Activity(problem.decisions)
        self.modes: dict[int, list[list[int]]] = {}
        for members in mode_groups(plant.spec).values():
            self.modes.setdefault(self.kinds[members[0]].unit, []).append(members)

        self.wear = [[level] for level in plant.wear.initial.tolist()]
        self.per_batch = [[kind.wear] for kind in self.kinds]
        for unit, roundings in matrices.model.roundings.items():
            self.wear[unit] += [rounding.initial for rounding in roundings]
            for place, number in enumerate(plant.wear.loads_on[unit][: len(plant.kinds_on[unit]) - 1]):
                self.per_batch[number] += [float(rounding.per_run[place]) for rounding in roundings]
        for job in scheduled:
            for column in matrices.columns_for(job):
                self.activity.add(column, 1)
            unit = self.kinds[job.kind].unit
            if self.kinds[job.kind].is_maintenance:
                self.wear[unit] = [plant.wear.reset[unit]] * len(self.wear[unit])
            else:
                self._add_wear(job.kind, self.kinds[job.kind].share_of(job.work))
        least = problem.decisions.lower
        for column in matrices.counts[least[matrices.counts] > 0]:
            self.activity.add(column, least[column])

        for kind in plant.at_a_rate:
            for column, count in zip(self.work_columns[kind], self.columns[kind], strict=True):
                self.activity.add(column, least[count] * self.kinds[kind].most_work)
        self.period = 0
        self.jobs: list[tuple[int, int]] = []  # the kinds that this period has so far, each with its work
        self.used = [0] * len(plant.units)  # the steps of those
        self.barred: set[int] = set()
        self.wanted: list[float] = []

    def fill(self, enough: Callable[[], bool], stop: Callable[[], bool]) -> tuple[np.ndarray, np.ndarray]:
        """A sketch's counts and works. After `enough`, each period that is left gets a single, hasty draw."""
        for period in range(self.plant.planned_periods):
            self.period = period
            demand = self.recipes.due[:, period + 1]
            opening = self.stock + self.recipes.delivered[:, period + 1]
            best: tuple[list[tuple[int, int]], np.ndarray] = [], opening
            least = math.inf
            for haste in HASTE[-1:] if enough() else HASTE:
                self._cut_back(0)
                stock = opening.copy()
                if (missing := self._draw(stock, demand, haste, stop)) < least:
                    best = list(self.jobs), stock
                    least = missing
                if not missing or enough():
                    break
            if self.jobs != best[0]:
                self._cut_back(0)
                for job in best[0]:
                    self._add(*job)
            self.stock = np.maximum(best[1] - demand, 0)
            self.wear = [self._wear_at_end(unit) for unit in range(len(self.wear))]
            self.jobs = []
            self.used = [0] * len(self.used)
        values = self.activity.values
        return values[np.array(self.columns, dtype=int)], values[np.array(self.work_columns, dtype=int)]

    def _draw(self, stock: np.ndarray, demand: np.ndarray, haste: float, stop: Callable[[], bool]) -> float:
        """Returns how much is missing."""
        guide = self.guides[self.period]
        self.wanted = guide.amounts
        self.barred = set()
        for modes in self.modes.values():
            measure = "busy_steps" if self.rng.random() < haste else "wear"
            chosen = min(modes, key=lambda own: sum(getattr(self.kinds[kind], measure) for kind in own) / len(own))
            self.barred.update(kind for own in modes if own is not chosen for kind in own)

        def add_lot(state: int, amount: float) -> None:
            lot = Lot(self.recipes, stock, demand, self.wanted, self.rng)
            length = len(self.jobs)
            try:
                for batch in lot.make(state, amount):
                    self._place(batch)
            except Impossible:
                return self._cut_back(length)
            stock[:] = lot.stock
            self.wanted = lot.wanted

        missing = pull(stock, demand, add_lot, np.zeros(len(stock)), self.rng, stop).sum()
        if not missing:
            pull(stock, demand + guide.end_stock, add_lot, np.zeros(len(stock)), self.rng, stop)
        return missing

    def _place(self, batch: LotBatch) -> None:
        """On the unit that is then least busy, give or take some noise."""
        kinds = self.kinds
        options = [kind for kind in self.recipes.fitting(*batch) if kind not in self.barred]
        options = [kind for kind in options if not self._spans_periods(kind)]
        options.sort(key=lambda kind: self.used[kinds[kind].unit] + kinds[kind].busy_steps * (1 + self.rng.random()))
        for kind in options:
            length = len(self.jobs)
            unit = kinds[kind].unit
            fits = self._try(kind, kinds[kind].work_for(batch.size))
            if fits and not self._is_within_limit(unit):
                fits = self._try(self.plant.maintenance_of(unit), 0) and self._is_within_limit(unit)
            if fits:
                return
            self._cut_back(length)
        raise Impossible

    def _spans_periods(self, kind: int) -> bool:
        """Such a batch is left to the annealer, since a lot here lies within one period."""
        later = (self.recipes.periods_in_quarantine[output.state] for output in self.kinds[kind].outputs)
        return bool(self.kinds[kind].periods_before or any(later))

    def _is_within_limit(self, unit: int) -> bool:
        return max(self._wear_at_end(unit)) <= self.plant.wear.limit[unit] + 1e-9

    def _wear_at_end(self, unit: int) -> list[float]:
        maintenances = int(self.activity.values[self.columns[self.plant.maintenance_of(unit)][self.period]])
        limits = self.plant.wear
        levels = self.wear[unit]
        for _ in range(maintenances):
            levels = [after_planned_maintenance(level, limits.limit[unit], limits.reset[unit]) for level in levels]
        return levels

    def _try(self, kind: int, work: int) -> bool:
        """The job is added even if it does not fit."""
        self._add(kind, work)
        return all(self.activity.holds(column) for column, _ in self._decisions(kind, work))

    def _add(self, kind: int, work: int) -> None:
        self.jobs.append((kind, work))
        self._count(kind, work, 1)

    def _cut_back(self, length: int) -> None:
        while len(self.jobs) > length:
            self._count(*self.jobs.pop(), -1)

    def _decisions(self, kind: int, work: int) -> list[tuple[int, int]]:
        """The columns of one such job in this period, each with what it adds."""
        found = [(self.columns[kind][self.period], 1)]
        return [*found, (self.work_columns[kind][self.period], work)] if self.kinds[kind].has_rate else found

    def _count(self, kind: int, work: int, sign: int) -> None:
        own = self.kinds[kind]
        for column, value in self._decisions(kind, work):
            self.activity.add(column, sign * value)
        self.used[own.unit] += sign * ((work or own.work_steps) + own.cleaning)
        if not own.is_maintenance:
            self._add_wear(kind, sign * own.share_of(work))

    def _add_wear(self, kind: int, batches: float) -> None:
        unit = self.kinds[kind].unit
        self.wear[unit] = [
            level + batches * more for level, more in zip(self.wear[unit], self.per_batch[kind], strict=True)
        ]
