"""Work out a lot: one batch of a product, and the batches that feed it or take its by-products away."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wearplan.search.levels import STOCK_TOLERANCE
from wearplan.search.recipes import Recipes

MOST_BATCHES = 80
MOST_MISSES = 6  # lots of one product that did not fit


class LotBatch(NamedTuple):
    task: int
    size: float


class Guide(NamedTuple):
    """What a relaxation would do in a period: the amount of each task, and the stock that it leaves."""

    amounts: list[float]
    end_stock: np.ndarray


class Impossible(Exception):
    """These choices of tasks and sizes do not fit together."""


class Lot:
    """`batches` has each batch after those that feed it.

    `stock` is what is free of each state. `wanted` is how much more of each task the period is thought to need:
    tasks are chosen in proportion to it, and batches are filled up to it where the tanks allow.
    """

    def __init__(
        self, recipes: Recipes, stock: np.ndarray, demand: np.ndarray, wanted: list[float], rng: random.Random
    ) -> None:
        self.recipes = recipes
        self.stock = stock.tolist()
        self.wanted = list(wanted)
        self.rng = rng
        self.demand = demand
        self.batches: list[LotBatch] = []
        self._operations: dict[int, int] = {}
        self._makers: dict[int, int | None] = {}
        self._sizes: dict[int, tuple[float, float]] = {}

    def make(self, state: int, amount: float) -> list[LotBatch]:
        """Up to `amount` of the state, or more where no smaller batch can run. Raises `Impossible`."""
        recipes = self.recipes
        task = self._maker(state, ())
        if task is None:
            raise Impossible
        least, most = self._size_range(task, ())
        self._run(task, _share_of(amount / recipes.outputs[task][state], least, most), ())
        while (full := self._overfull()) is not None:
            if not recipes.users[full]:
                raise Impossible
            user = self._choose(recipes.users[full], recipes.inputs, full)
            least, most = self._size_range(user, ())
            size = self.stock[full] / recipes.inputs[user][full]
            self._run(user, max(least, min(most, size)), ())
        return self.batches

    def _overfull(self) -> int | None:
        recipes = self.recipes
        made = (state for batch in self.batches for state in recipes.outputs[batch.task])
        return next((s for s in made if self.stock[s] > recipes.capacity[s] + self.demand[s] + STOCK_TOLERANCE), None)

    def _choose(self, tasks: list[int], flows: list[dict[int, float]], state: int) -> int:
        """A task that nothing calls for is a last resort, and all the more so if the state is a small part of it."""
        weights = [(max(self.wanted[task], 0) + 1e-3 * flows[task][state] ** 4) * flows[task][state] for task in tasks]
        return self.rng.choices(tasks, weights)[0]

    def _maker(self, state: int, path: tuple[int, ...]) -> int | None:
        """The same throughout the lot, and none that the material would pass through twice."""
        if state not in self._makers:
            tasks = [task for task in self.recipes.makers[state] if task not in path]
            self._makers[state] = self._choose(tasks, self.recipes.outputs, state) if tasks else None
        return None if self._makers[state] in path or len(path) > MOST_BATCHES else self._makers[state]

    def _operation(self, task: int) -> int:
        if task not in self._operations:
            operations = self.recipes.operations[task]
            self._operations[task] = self.rng.choices(
                operations, [self.recipes.kinds[o].batch_max for o in operations]
            )[0]
        return self._operations[task]

    def _size_range(self, task: int, path: tuple[int, ...]) -> tuple[float, float]:
        """With a small tank or none, a batch can differ only so much from the one that feeds it."""
        if task not in self._sizes:
            recipes = self.recipes
            operation = self._operation(task)
            path = (*path, task)
            kind = recipes.kinds[operation]
            most = kind.batch_max
            least = max(kind.batch_min, min(most, kind.setup.min_run) if kind.setup else 0)
            for state, share in recipes.inputs[task].items():
                if self.stock[state] >= most * share - STOCK_TOLERANCE:
                    continue
                maker = self._maker(state, path)
                smallest, largest = (0.0, 0.0) if maker is None else self._size_range(maker, path)
                if maker is None or largest < max(smallest - STOCK_TOLERANCE, STOCK_TOLERANCE):
                    most = min(most, self.stock[state] / share)
                    continue
                room = recipes.capacity[state]
                made = recipes.outputs[maker][state]
                waiting = room if room >= self.stock[state] + smallest * made else self.stock[state]
                most = min(most, (waiting + largest * made) / share)
                least = max(least, (self.stock[state] + smallest * made - room) / share)
            self._sizes[task] = least, most
        return self._sizes[task]

    def _run(self, task: int, size: float, path: tuple[int, ...]) -> None:
        recipes = self.recipes
        path = (*path, task)
        if size < STOCK_TOLERANCE or size > self._sizes[task][1] + STOCK_TOLERANCE or len(self.batches) > MOST_BATCHES:
            raise Impossible
        for state, share in recipes.inputs[task].items():
            self.stock[state] -= share * size
            while self.stock[state] < -STOCK_TOLERANCE:
                maker = self._maker(state, path)
                if maker is None:
                    raise Impossible
                made = recipes.outputs[maker][state]
                least, most = self._size_range(maker, path)
                missing = -self.stock[state] / made
                spare = 0 if state in recipes.shelf_lives else recipes.capacity[state] / made
                filled = min(self.wanted[maker], most, missing + spare)
                first = _share_of(missing, least, most)
                if (
                    missing > most + STOCK_TOLERANCE and first * made > recipes.capacity[state]
                ):  # it has to wait in the tank
                    first = max(least, min(most, missing - most))
                self._run(maker, max(first, filled) if missing <= most else first, path)
        for state, share in recipes.outputs[task].items():
            self.stock[state] += share * size
        self.wanted[task] -= size
        self.batches.append(LotBatch(task, size))


def pull(
    stock: np.ndarray,
    target: np.ndarray,
    add_lot: Callable[[int, float], None],
    priority: np.ndarray,
    rng: random.Random,
    stop: Callable[[], bool],
) -> np.ndarray:
    """Add lots, which change `stock`, until each state is at its target or no more fit. Returns what is missing."""
    misses = np.zeros(len(target))
    stickiness = rng.choice([0, 0.5, 0.9])
    state = -1
    while (
        len(open_states := np.flatnonzero((stock < target - STOCK_TOLERANCE) & (misses < MOST_MISSES))) and not stop()
    ):
        if state not in open_states or rng.random() >= stickiness:
            behind = (
                1 - stock[open_states] / np.maximum(target[open_states], STOCK_TOLERANCE) + priority[open_states] / 2
            )
            state = int(open_states[np.argmax(behind + np.array([rng.random() / 2 for _ in open_states]))])
        before = stock[state]
        # After a miss, a smaller lot may still find room.
        add_lot(state, (target[state] - before) * (rng.uniform(0.3, 1) if misses[state] > 1 else 1))
        misses[state] += stock[state] < before + STOCK_TOLERANCE
    return np.where(stock < target - STOCK_TOLERANCE, target - stock, 0)


def _share_of(amount: float, least: float, most: float) -> float:
    """The size of the fewest equal batches that make the amount."""
    return max(least, amount / max(1, math.ceil(amount / max(most, STOCK_TOLERANCE) - 1e-9)))
