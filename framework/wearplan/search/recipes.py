"""The plant by task, as the constructive start and the sequencer look at it."""

from __future__ import annotations

import math

import numpy as np

from wearplan.plant.plant import Order, Plant
from wearplan.plant.stock import arrivals_by_state, most_usable
from wearplan.plant.windows import Windows


class Recipes:
    """`inputs` and `outputs` give each task's share of each state. `operations` are those that can be scheduled.

    `orders` are those that are due before the schedule ends, an inner period's demand among them. `due` has all
    others, and `delivered` all that arrives at a period's end, by state and by period from the last scheduled one.
    A state that no task makes, and that a component's flow can add to from some step on, is then taken to be plentiful.
    """

    def __init__(self, plant: Plant, windows: list[Windows], inflows: dict[int, int]) -> None:
        self.kinds = plant.kinds
        self.shelf_lives = plant.shelf_lives
        self.capacity: list[float] = plant.capacity.tolist()
        self.inputs: list[dict[int, float]] = [{} for _ in plant.tasks]
        self.outputs: list[dict[int, float]] = [{} for _ in plant.tasks]
        self.operations: list[list[int]] = [[] for _ in plant.tasks]
        self.periods_before = [0] * len(plant.tasks)
        self.periods_in_quarantine = [plant.spec.quarantine(state) // plant.period_steps for state in plant.states]
        for number, kind in enumerate(plant.kinds):
            if kind.task is not None and not kind.band:
                self.periods_before[kind.task] = kind.periods_before
                self.inputs[kind.task] = {feed.state: -feed.share for feed in kind.inputs}
                self.outputs[kind.task] = {output.state: output.share for output in kind.outputs}
                self.operations[kind.task] += [number] if windows[number] else []
        self.makers: list[list[int]] = [[] for _ in plant.states]
        self.users: list[list[int]] = [[] for _ in plant.states]
        for task in (task for task, operations in enumerate(self.operations) if operations):
            for state in self.outputs[task]:
                self.makers[state].append(task)
            for state in self.inputs[task]:
                self.users[state].append(task)
        self.arrivals = arrivals_by_state(plant)
        for state, step in inflows.items():
            if not self.makers[state]:
                self.arrivals[state][step] = self.arrivals[state].get(step, 0) + most_usable(plant, state).sum()
        self._read_demand(plant)

    def fitting(self, task: int, size: float) -> list[int]:
        """The task's operations that can run a batch of this size."""
        kinds = self.kinds
        return [o for o in self.operations[task] if kinds[o].batch_min - 1e-7 <= size <= kinds[o].batch_max + 1e-7]

    def _read_demand(self, plant: Plant) -> None:
        inner = plant.spec.time.scheduled - 1
        self.orders: list[tuple[int, Order]] = []
        self.due = plant.demand[:, inner:].copy()
        for order in plant.orders:
            if order.state is not None and order.step < plant.steps:
                self.orders.append((order.state, order))
            elif order.state is not None:
                self.due[order.state, plant.spec.time.period_ending(order.step) - 1 - inner] += order.amount
        for state, period in np.argwhere(plant.demand[:, :inner]).tolist():
            step = (period + 1) * plant.period_steps
            amount = plant.demand[state, period]
            self.orders.append((state, Order(-1, state, amount, plant.spec.time.at(step), None, math.inf, step)))
        self.delivered = np.zeros(self.due.shape)
        for state, own in enumerate(self.arrivals):
            for step, amount in own.items():
                if step > plant.steps:
                    self.delivered[state, step // plant.period_steps - 1 - inner] += amount
