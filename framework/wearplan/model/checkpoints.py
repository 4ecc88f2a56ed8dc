"""The schedule's stock, counted only at chosen steps. The search and the bounds each add this to an outline."""

from __future__ import annotations

import bisect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearplan.model.matrices import Matrices
from wearplan.plant.stock import arrivals_by_state, unavoidable_overflow
from wearplan.solvers.milp_builder import MilpBuilder


class Count(NamedTuple):
    """One count of a stock: the `row` that says `stock - stock before - what batches add = what else arrives`.

    Without a tank, `overflow` is -1. It is a column, like `stock`, and like the `room` of the batches that wait in
    their units, which a `room_row` counts in the same way.
    """

    row: int
    stock: int
    overflow: int
    room: int = -1
    room_row: int = -1


class Delivery(NamedTuple):
    """The `column` of what an order ships by the checkpoint `step`. It is priced as if it left at `earliest`."""

    order: int
    column: int
    step: int
    earliest: int


@dataclass
class Checkpoints:
    """Stock is counted after all transfers of each of `steps`, the last of which is the schedule's end.

    `counts` has a list for each, with any spare counts since the checkpoint before, and last its own.
    """

    steps: list[int]
    counts: list[list[Count]] = field(default_factory=list)
    deliveries: list[Delivery] = field(default_factory=list)

    def place_of(self, step: int) -> int:
        """Of the first checkpoint that sees what happens at this step."""
        return bisect.bisect_left(self.steps, step)


class ScheduledStock:
    """An outline's opening stock, supplies, demand and orders, at checkpoints. The batches are the caller's to add.

    `tank_rows` say `stock - overflow <= capacity`, for the states that never wait in a unit.
    """

    def __init__(self, outline: Matrices, builder: MilpBuilder) -> None:
        self.plant = plant = outline.plant
        self.builder = builder
        self.is_firm = outline.model.firm_tanks
        self.arrivals = arrivals_by_state(plant)
        self.end_stock = outline.columns_of("end_stock")
        self.shortage = outline.columns_of("shortage")
        self.last_overflow = np.full(len(plant.states), -1)
        if (is_tank := np.isfinite(plant.capacity)).any():
            self.last_overflow[is_tank] = outline.columns_of("end_overflow")[:, 0]
        self.last_room = {}
        if plant.held_states:
            self.last_room = dict(zip(plant.held_states, outline.columns_of("end_room")[:, 0].tolist(), strict=True))
        self.order_rows = outline.rows_of("order_amount") if plant.orders else np.zeros(0, dtype=int)
        self.orders: list[list[int]] = [[] for _ in plant.states]
        self.deliveries: list[Delivery] = []
        self.tank_rows: list[int] = []
        self.overflows: list[int] = []
        for number, order in enumerate(plant.orders):
            if order.step > plant.steps:
                continue
            if order.state is None:
                self._deliver(number, order.step, order.step)
            else:
                self.orders[order.state].append(number)

    def eventful_steps(self, state: int) -> list[int]:
        """Those at which something other than a batch changes the stock, or it is priced."""
        supplied = (step for step in self.arrivals[state] if 0 < step <= self.plant.steps)
        due = (self.plant.orders[number].step for number in self.orders[state])
        return sorted({*self.plant.period_ends, *supplied, *due})

    def add(
        self, state: int, steps: Sequence[int], spare: Mapping[int, int] | None = None, levels_last: bool = False
    ) -> Checkpoints:
        """`steps` must hold the periods' ends. `spare` has, for some of them, how many more counts come before.

        Lateness and overflow are priced at the least that they could come to. If the `levels_last` from one checkpoint
        to the next, they are priced as they then are.
        """
        plant = self.plant
        found = Checkpoints(list(steps))
        arriving = np.zeros(len(steps))
        for step, amount in self.arrivals[state].items():
            if 0 < step <= plant.steps:
                arriving[found.place_of(step)] += amount
        most_overflow = np.full(len(steps) + 1, math.inf)
        if self.is_firm and math.isfinite(plant.capacity[state]):
            most_overflow = unavoidable_overflow(plant, state, self.arrivals[state], np.array([0, *steps]))

        opening = self.arrivals[state][0]
        before: Count | None = None
        for place, step in enumerate(steps):
            found.counts.append([])
            for _ in range((spare or {}).get(step, 0)):
                before = self._count(state, None, before, opening, most_overflow[place])
                found.counts[-1].append(before)
                opening = 0
            lasts = steps[place + 1] - step if levels_last and step < plant.steps else 1
            before = self._count(state, step, before, opening + arriving[place], most_overflow[place + 1], lasts)
            found.counts[-1].append(before)
            opening = 0
        self._add_orders(state, found, levels_last)
        return found

    def _count(
        self,
        state: int,
        step: int | None,
        before: Count | None,
        arriving: float,
        most_overflow: float,
        lasts: int = 1,
    ) -> Count:
        plant = self.plant
        builder = self.builder
        entries = [(before.stock, -1.0)] if before else []
        if step and step % plant.period_steps == 0:
            period = step // plant.period_steps - 1
            stock = int(self.end_stock[state, period])
            entries.append((self.shortage[state, period], -1))
            arriving -= plant.demand[state, period]
        else:
            stock = builder.add_column()
        row = builder.add_row([(stock, 1), *entries], arriving, arriving)
        room = room_row = -1
        if state in self.last_room:
            room = self.last_room[state] if step == plant.steps else builder.add_column()
            room_row = builder.add_row([(room, 1), *([(before.room, -1)] if before else [])], 0, 0)
        if step == plant.steps or math.isinf(plant.capacity[state]):
            return Count(row, stock, int(self.last_overflow[state]), room, room_row)
        overflow = builder.add_column(plant.spec.penalties.overflow * lasts, upper=most_overflow)
        self.overflows.append(overflow)
        if room < 0:
            self.tank_rows.append(builder.add_row([(stock, 1), (overflow, -1)], upper=plant.capacity[state]))
        else:
            builder.add_row([(stock, 1), (overflow, -1), (room, -1)], upper=plant.capacity[state])
        return Count(row, stock, overflow, room, room_row)

    def _add_orders(self, state: int, found: Checkpoints, levels_last: bool) -> None:
        for number in self.orders[state]:
            order = self.plant.orders[number]
            first = found.place_of(order.step)
            for place in range(first, first + 1 if order.late_cost is None else len(found.steps)):
                earliest = order.step if place == first else found.steps[place - 1] + 1
                delivery = self._deliver(number, found.steps[place], found.steps[place] if levels_last else earliest)
                self.builder.add_entry(found.counts[place][-1].row, delivery.column, 1)
                found.deliveries.append(delivery)

    def _deliver(self, number: int, step: int, earliest: int) -> Delivery:
        order = self.plant.orders[number]
        column = self.builder.add_column(self.plant.lateness_cost(number, earliest), upper=order.amount)
        self.builder.add_entry(self.order_rows[number], column, 1)
        self.deliveries.append(Delivery(number, column, step, earliest))
        return self.deliveries[-1]
