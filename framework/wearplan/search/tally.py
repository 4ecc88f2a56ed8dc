"""The constructive start for the planned periods: count lots into one period after another."""

from __future__ import annotations

import random
from collections.abc import Callable

import numpy as np

from wearplan.model.plan_model import PlanModel
from wearplan.model.planned import mode_groups
from wearplan.search.activity import Activity
from wearplan.search.lots import Batch, Guide, Impossible, Lot, pull
from wearplan.search.recipes import Recipes
from wearplan.solvers.rules import Rules

# For each draw of a period, the chance that a unit runs in its fastest mode and not in its gentlest.
HASTE = (0, 0.3, 0.6, 1, 1, 1, 1, 1)


class Tally:
    """`values` is a valid plan, whose schedule is kept. `guides` has one for each period, from the scheduled one."""

    def __init__(self, rules: Rules, recipes: Recipes, guides: list[Guide], values: np.ndarray, seed: int) -> None:
        matrices, plant = rules.matrices, rules.matrices.plant
        self.rules, self.recipes, self.guides, self.rng = rules, recipes, guides, random.Random(seed)
        self.unit_of, self.busy = rules.unit_of.tolist(), rules.busy_steps.tolist()
        self.strain, self.maintenance = plant._health.per_run.values.tolist(), len(plant.operations)
        self.limit, self.reset = plant._health.limit.values, plant._health.reset.values
        self.wear, self.per_batch = _measures(matrices.model)
        self.activity = Activity(rules)
        self.modes: dict[int, list[list[int]]] = {}
        for members in mode_groups(plant).values():
            self.modes.setdefault(self.unit_of[members[0]], []).append(members)

        self.stock = values[matrices.columns_of("end_stock")[:, recipes.inner]]
        for step, job in np.argwhere(values[rules.starts.T] > 0.5).tolist():
            unit = self.unit_of[job]
            self.activity.add(rules.starts[job, step], 1)
            self.wear[unit] = self.reset[unit] if job >= self.maintenance else self.wear[unit] + self.per_batch[job]
        for column in rules.counts[rules.lower[rules.counts] > 0]:
            self.activity.add(column, rules.lower[column])
        self.period, self.jobs, self.barred, self.wanted = 0, list[int](), set[int](), list[float]()
        self.load, self.used = 0 * self.wear, np.zeros(len(self.wear))  # by unit, the wear and the steps of `jobs`

    def values(self, enough: Callable[[], bool], stop: Callable[[], bool]) -> np.ndarray:
        """The decisions of the whole plan. After `enough`, each period that is left gets a single, hasty draw."""
        for period in range(self.rules.counts.shape[1]):
            self.period = period
            demand = self.recipes.due[:, self.period + 1]
            opening = self.stock + self.recipes.delivered[:, self.period + 1]
            best, least = (list[int](), opening), np.inf
            for haste in HASTE[-1:] if enough() else HASTE:
                stock = opening.copy()
                if (missing := self._draw(stock, demand, haste, stop)) < least:
                    best, least = (list(self.jobs), stock), missing
                self._cut_back(0)
                if not missing or enough():
                    break
            for job in best[0]:
                self._add(job)
            self.stock, self.wear = np.maximum(best[1] - demand, 0), np.array([*map(self._wear, range(len(self.wear)))])
            self.jobs, self.load, self.used = [], 0 * self.load, 0 * self.used
        return self.activity.values

    def _draw(self, stock: np.ndarray, demand: np.ndarray, haste: float, stop: Callable[[], bool]) -> float:
        """Returns how much is missing."""
        self.barred, self.wanted = set(), self.guides[self.period + 1].amounts
        for modes in self.modes.values():
            measure = self.busy if self.rng.random() < haste else self.strain
            chosen = min(modes, key=lambda jobs: np.mean([measure[job] for job in jobs]))
            self.barred.update(job for jobs in modes if jobs is not chosen for job in jobs)

        def add_lot(state: int, amount: float) -> None:
            lot, length = Lot(self.recipes, stock, demand, self.wanted, self.rng), len(self.jobs)
            try:
                for batch in lot.make(state, amount):
                    self._place(batch)
                stock[:], self.wanted = lot.stock, lot.wanted
            except Impossible:
                self._cut_back(length)

        missing = pull(stock, demand, add_lot, np.zeros(len(stock)), self.rng, stop).sum()
        if not missing:
            pull(stock, demand + self.guides[self.period + 1].end_stock, add_lot, np.zeros(len(stock)), self.rng, stop)
        return missing

    def _place(self, batch: Batch) -> None:
        """On the unit that is then least busy, give or take some noise."""
        options = [job for job in self.recipes.fitting(*batch) if job not in self.barred]
        options.sort(key=lambda job: self.used[self.unit_of[job]] + self.busy[job] * (1 + self.rng.random()))
        for job in options:
            length, unit = len(self.jobs), self.unit_of[job]
            fits = self._try(job)
            if fits and self._wear(unit).max() > self.limit[unit] + 1e-9:
                fits = self._try(self.maintenance + unit) and self._wear(unit).max() <= self.limit[unit] + 1e-9
            if fits:
                return
            self._cut_back(length)
        raise Impossible

    def _wear(self, unit: int) -> np.ndarray:
        wear = self.wear[unit] + self.load[unit]
        if self.activity.values[self.rules.counts[self.maintenance + unit, self.period]]:
            return self.reset[unit] + np.maximum(0, wear - self.limit[unit])
        return wear

    def _try(self, job: int) -> bool:
        if fits := self.activity.allows(self.rules.counts[job, self.period]):
            self._add(job)
        return fits

    def _add(self, job: int) -> None:
        self.jobs.append(job)
        self._count(job, 1)

    def _cut_back(self, length: int) -> None:
        while len(self.jobs) > length:
            self._count(self.jobs.pop(), -1)

    def _count(self, job: int, sign: int) -> None:
        self.activity.add(self.rules.counts[job, self.period], sign)
        self.used[self.unit_of[job]] += sign * self.busy[job]
        if job < self.maintenance:
            self.load[self.unit_of[job]] += sign * self.per_batch[job]


def _measures(model: PlanModel) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's opening wear and each operation's, as it is and then in each of the unit's roundings."""
    plant, count = model.plant, 1 + max(map(len, model._roundings.values()), default=0)
    initial, per_batch = (np.tile(x.values[:, None], count) for x in (plant._health.initial, plant._health.per_run))
    for unit, roundings in model._roundings.items():
        for number, rounding in enumerate(roundings, 1):
            per_batch[plant.unit_of.values == plant.units[unit], number], initial[unit, number] = rounding
    return initial, per_batch
