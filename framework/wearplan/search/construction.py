"""The constructive start: fill the schedule lot by lot, pulling each lot through its recipe."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from wearplan.plant.jobs import Job
from wearplan.plant.plant import Order
from wearplan.search.levels import STOCK_TOLERANCE
from wearplan.search.lots import Guide, Impossible, Lot, LotBatch, pull
from wearplan.search.problem import SearchProblem
from wearplan.search.timetable import Timetable

UNFED = 1e15
MOST_PASSES = 15  # over one lot, to line its batches up with its tanks


class Construction:
    """Each draw makes its choices at random, and begins with the products that earlier draws fell short of."""

    def __init__(self, problem: SearchProblem, guide: Guide, seed: int) -> None:
        self.problem = problem
        self.plant = problem.plant
        self.recipes = problem.recipes
        self.guide = guide
        self.rng = random.Random(seed)
        self.demand = self.recipes.due[:, 0]
        self.priority = np.zeros(len(self.demand))
        self.table = Timetable(problem)
        self.noise = 0.0
        self.wanted = guide.amounts

    def best_of(self, draws: Iterable[int], enough: Callable[[], bool], stop: Callable[[], bool]) -> Timetable:
        """The first schedule that meets demand, or else the nearest. `enough` ends no draw halfway."""
        best = self.table
        least = math.inf
        for _ in draws:
            self.noise = self.rng.choice([0.1, 0.5, 1.5])
            self.wanted = self.guide.amounts
            missing = self._feed_pinned(stop) + self._ship_orders(stop)
            missing += self._meet(self.demand, stop)
            if missing.sum() < least:
                if not missing.any():
                    self._meet(self.demand + self.guide.end_stock, enough)
                best = self.table
                least = missing.sum()
            if not missing.any() or enough() or stop():
                break
            self.priority = self.priority / 2 + (missing > 0)
            self.table = Timetable(self.problem)
        return best

    def _feed_pinned(self, stop: Callable[[], bool]) -> np.ndarray:
        """Stock below 0 is no plan at all, so what is missing here outweighs any shortage."""
        for job in self.table.pinned:
            self.table.transfer(job)
            self._meet(np.zeros(len(self.demand)), stop)
        lowest = np.array([stock.lowest_from(0) for stock in self.table.stock])
        return np.where(lowest < -STOCK_TOLERANCE, UNFED - lowest, 0)

    def _ship_orders(self, stop: Callable[[], bool]) -> np.ndarray:
        """The earliest due first, give or take some noise. Returns what is missing."""
        steps = self.plant.steps
        missing = np.zeros(len(self.demand))

        def urgency(entry: tuple[int, Order]) -> float:
            state, order = entry
            leeway = self.rng.random() * self.noise + (order.late_cost is not None) - self.priority[state]
            return order.step + leeway * steps / 10

        for state, order in sorted(self.recipes.orders, key=urgency):
            self._meet(np.where(np.arange(len(missing)) == state, order.amount, 0), stop, order.step)
            stock = self.table.stock[state]
            amount = min(order.amount, max(0, stock.lowest_from(order.step if order.late_cost is None else steps)))
            self.table.change_stock(state, max(order.step, stock.available_from(amount) or 0), -amount)
            missing[state] += order.amount - amount if amount < order.amount - STOCK_TOLERANCE else 0
        return missing

    def _meet(self, target: np.ndarray, stop: Callable[[], bool], due: int | None = None) -> np.ndarray:
        add_lot = partial(self._add_lot, due=self.plant.steps if due is None else due)
        return pull(self.table.end_stock, target, add_lot, self.priority, self.rng, stop)

    def _add_lot(self, state: int, amount: float, due: int) -> None:
        lot = Lot(self.recipes, self.table.end_stock, self.demand, self.wanted, self.rng)
        length = len(self.table.jobs)
        try:
            batches = lot.make(state, amount)
        except Impossible:
            return
        not_before = [0] * len(batches)
        noise = [self.rng.random() for _ in range(97)]
        for _ in range(MOST_PASSES):
            placed = self._place(batches, not_before, noise)
            spoils = self._put_off_spoilage(placed, not_before, state, due)
            if placed and not spoils and not self._put_off_overflow(placed, not_before):
                self.wanted = lot.wanted
                return
            self.table.cut_back(length)
            if not placed:
                return

    def _place(self, batches: list[LotBatch], not_before: list[int], noise: list[float]) -> list[Job]:
        """Each batch goes where it ends first, give or take some noise. Empty if one cannot end within the schedule."""
        table = self.table
        placed = []
        for (task, size), release in zip(batches, not_before, strict=True):
            feeds = [
                table.stock[state].available_from(share * size) for state, share in self.recipes.inputs[task].items()
            ]
            fed = max((self.plant.steps if step is None else step for step in feeds), default=0)
            options = []
            for number in self.recipes.fitting(task, size):
                kind = self.plant.kinds[number]
                work = kind.work_for(size)
                jobs = table.earliest(number, max(fed, kind.last_start(release - 1, work) + 1), size)
                if jobs and kind.last_arrival(jobs[-1].start, work) <= self.plant.steps:
                    end = jobs[-1].start + (work + kind.cleaning) * (1.5 + self.noise * noise[number % len(noise)])
                    options.append((end, jobs))
            if not options:
                return []
            for job in min(options)[1]:
                table.add(job)
            placed.append(table.jobs[-1])
        return placed

    def _put_off_spoilage(self, placed: list[Job], not_before: list[int], product: int, due: int) -> bool:
        """A batch whose output would spoil before the lot uses it, or it is due, must end later. True if any."""
        kinds = self.plant.kinds
        lives = self.plant.shelf_lives
        found = False
        for place, job in enumerate(placed):
            for output in (output for output in kinds[job.kind].outputs if output.state in lives):
                users = (
                    own for own in placed[place + 1 :] if output.state in self.recipes.inputs[kinds[own.kind].task or 0]
                )
                needed = next((own.start for own in users), due if output.state == product else 0)
                end = kinds[job.kind].last_arrival(job.start, job.work)
                if (
                    early := needed - lives[output.state] - int(kinds[job.kind].arrival(output, job.start, job.work))
                ) > 0:
                    not_before[place] = max(not_before[place], end + early)
                    found = True
        return found

    def _put_off_overflow(self, placed: list[Job], not_before: list[int]) -> bool:
        """A batch whose output would overfill a tank must end when there is room. Returns whether any does."""
        kinds = self.plant.kinds
        arrivals: dict[int, list[tuple[int, int]]] = {}
        for place, job in enumerate(placed):
            for state, step, amount in kinds[job.kind].stock_changes(job):
                if amount > 0 and math.isfinite(self.recipes.capacity[state]):
                    arrivals.setdefault(state, []).append((step, place))
        found = False
        for state, own in arrivals.items():
            excess = self.table.stock[state].first_excess(min(own)[0], self.plant.steps, self.recipes.capacity[state])
            if excess is not None:
                first, room = excess
                release, place = max(arrival for arrival in own if arrival[0] <= first)
                end = kinds[placed[place].kind].last_arrival(placed[place].start, placed[place].work)
                not_before[place] = max(not_before[place], end + room - release)
                found = True
        return found
