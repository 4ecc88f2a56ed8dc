"""The constructive start: schedule the first period lot by lot, pulling each lot through its recipe."""

from __future__ import annotations

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from wearplan.search.lots import Batch, Guide, Impossible, Lot, pull
from wearplan.search.recipes import Recipes
from wearplan.search.timetable import TRACE, Entry, Timetable
from wearplan.solvers.rules import Rules

UNFED = 1e15
MOST_PASSES = 15  # over one lot, to line its batches up with its tanks


class Construction:
    """Each draw makes its choices at random, and begins with the products that earlier draws fell short of."""

    def __init__(self, rules: Rules, recipes: Recipes, guide: Guide, seed: int) -> None:
        self.recipes, self.table, self.rng = recipes, Timetable(rules, recipes), random.Random(seed)
        self.guide = guide
        self.priority = np.zeros(len(recipes.demand))
        self.noise, self.wanted = 0.0, self.guide.amounts

    def best_of(self, draws: int, enough: Callable[[], bool], stop: Callable[[], bool]) -> np.ndarray:
        """The starts of the first schedule that meets demand, or else of the nearest. `enough` ends no draw halfway."""
        best, least = self.table.activity.values.copy(), np.inf
        for _ in range(draws):
            self.table.clear()
            self.noise, self.wanted = self.rng.choice([0.1, 0.5, 1.5]), self.guide.amounts
            missing = self._feed_fixed(stop) + self._ship_orders(stop)
            missing += self._meet(self.recipes.demand, stop)
            if missing.sum() < least:
                if not missing.any():
                    self._meet(self.recipes.demand + self.guide.end_stock, enough)
                best, least = self.table.activity.values.copy(), missing.sum()
            if not missing.any() or enough() or stop():
                break
            self.priority = self.priority / 2 + (missing > 0)
        return best

    def _feed_fixed(self, stop: Callable[[], bool]) -> np.ndarray:
        """Stock below 0 is no plan at all, so what is missing here outweighs any shortage."""
        for entry in self.table.fixed:
            self.table.transfer(entry)
            self._meet(np.zeros(len(self.recipes.demand)), stop)
        lowest = self.table.stock.min(axis=1)
        return np.where(lowest < -TRACE, UNFED - lowest, 0)

    def _ship_orders(self, stop: Callable[[], bool]) -> np.ndarray:
        """The earliest due first, give or take some noise. Returns what is missing."""
        table, missing = self.table, np.zeros(len(self.recipes.demand))

        def urgency(entry: tuple[int, Any]) -> float:
            leeway = (
                self.rng.random() * self.noise / 10
                + (entry[1].late_cost is not None) / 10
                - self.priority[entry[0]] / 10
            )
            return entry[1].step + leeway * table.steps

        for state, order in sorted(self.recipes.orders, key=urgency):
            self._meet(np.where(np.arange(len(missing)) == state, order.amount, 0), stop)
            last = order.step if order.late_cost is None else table.steps
            amount = min(order.amount, max(0, table.stock[state, last:].min()))
            table.stock[state, max(order.step, table.available_from(state, amount)) :] -= amount
            missing[state] += order.amount - amount if amount < order.amount - TRACE else 0
        return missing

    def _meet(self, target: np.ndarray, stop: Callable[[], bool]) -> np.ndarray:
        return pull(self.table.stock[:, -1], target, self._add_lot, self.priority, self.rng, stop)

    def _add_lot(self, state: int, amount: float) -> None:
        lot, length = (
            Lot(self.recipes, self.table.stock[:, -1], self.recipes.demand, self.wanted, self.rng),
            len(self.table.entries),
        )
        try:
            batches = lot.make(state, amount)
        except Impossible:
            return
        not_before, noise = [0] * len(batches), [self.rng.random() for _ in range(97)]
        for _ in range(MOST_PASSES):
            placed = self._place(batches, not_before, noise)
            if placed and not self._put_off_overflow(placed, not_before):
                self.wanted = lot.wanted
                return
            self.table.cut_back(length)
            if not placed:
                return

    def _place(self, batches: list[Batch], not_before: list[int], noise: list[float]) -> list[Entry]:
        """Each batch goes where it ends first, give or take some noise. Empty if one cannot end within the period."""
        table, recipes, busy, placed = self.table, self.recipes, self.table.rules.busy_steps, []
        for (task, size), release in zip(batches, not_before, strict=True):
            fed = max((table.available_from(s, share * size) for s, share in recipes.inputs[task].items()), default=0)
            options = []
            for job in recipes.fitting(task, size):
                lasts = max(recipes.releases[job].values(), default=0)
                entries = table.earliest(job, max(fed, release - lasts), size)
                if entries and entries[-1].start + lasts <= table.steps:
                    end = entries[-1].start + busy[job] * (1.5 + self.noise * noise[job % len(noise)])
                    options.append((end, entries))
            if not options:
                return []
            *maintenance, batch = min(options)[1]
            placed.append(batch._replace(size=size))
            for entry in (*maintenance, placed[-1]):
                table.add(entry)
        return placed

    def _put_off_overflow(self, placed: list[Entry], not_before: list[int]) -> bool:
        """A batch whose output would overfill a tank must end when there is room. Returns whether any does."""
        recipes, found = self.recipes, False
        for state in {state for entry in placed for state in recipes.releases[entry.job]}:
            over = self.table.stock[state, :-1] > recipes.capacity[state] + TRACE
            arrivals = [
                (entry.start + recipes.releases[entry.job][state], place)
                for place, entry in enumerate(placed)
                if state in recipes.releases[entry.job]
            ]
            over[: min(arrivals)[0]] = False
            if over.any():
                first = int(over.argmax())
                release, place = max(arrival for arrival in arrivals if arrival[0] <= first)
                room = first + int(np.append(over[first:], False).argmin())
                end = placed[place].start + max(recipes.releases[placed[place].job].values())
                not_before[place], found = max(not_before[place], end + room - release), True
        return found
