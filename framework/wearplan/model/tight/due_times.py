"""An order ships inside a planned period only as far as its work can be done by then.

What it does not take from stock is `made_by_due`, by one of the tasks that give its state. Those amounts must be among
the period's, and must fit in the time until then: on their own units, through their chain, and beside each other.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from wearplan.model.core import CoreModel
from wearplan.model.tight.chains import Chains, Inequality, add_inequalities

MOST_DUE_TIMES = 12  # at which a period's units are checked. An order between two counts from the earlier


class Part(NamedTuple):
    """A task's amount for an order, which is at `most` this. `place` is the planned period's."""

    order: int
    place: int
    due: int
    state: str
    task: str
    share: float
    most: float


def add_due_times(model: CoreModel, chains: Chains) -> None:
    if "due_shipment" in model.variables:
        _DueTimes(model, chains).add_rules()


class _DueTimes:
    def __init__(self, model: CoreModel, chains: Chains) -> None:
        self.model = model
        self.plant = plant = model.plant
        self.chains = chains
        self.begins: list[int] = plant.planned_time.begins.tolist()
        self.shipments = model.variables["due_shipment"].labels.values[:, model.spec.time.scheduled :]
        self.orders = defaultdict[tuple[int, str], list[int]](list)  # by period and state, in the order of their dues
        for number, order in sorted(enumerate(plant.orders), key=lambda entry: entry[1].step):
            state = None if order.state is None else model.arrays.states[order.state]
            if state and state in chains.awaited and order.step > plant.steps and order.step % plant.period_steps:
                self.orders[(order.step - plant.steps) // plant.period_steps, state].append(number)
        parts = [part for key, numbers in self.orders.items() for part in self._parts(*key, numbers)]
        index = pd.RangeIndex(len(parts), name="part")
        labels = model.add_variables("made_by_due", [index]).labels.values.tolist() if parts else []
        self.labels = dict(zip(parts, labels, strict=True))

    def add_rules(self) -> None:
        by_state = defaultdict[tuple[int, str], list[Part]](list)
        by_task = defaultdict[tuple[int, str, str], list[Part]](list)
        by_period = defaultdict[int, list[Part]](list)
        for part in self.labels:
            by_state[part.place, part.state].append(part)
            by_task[part.place, part.state, part.task].append(part)
            by_period[part.place].append(part)
        stock = [row for key, numbers in self.orders.items() for row in self._stock(*key, numbers, by_state[key])]
        work = [row for parts in by_task.values() for row in self._task(parts)]
        work += [row for place, parts in by_period.items() for row in self._units(place, parts)]
        add_inequalities(self.model, stock, "stock_by_due")
        add_inequalities(self.model, work, "work_by_due")

    def _parts(self, place: int, state: str, numbers: list[int]) -> Iterator[Part]:
        operations = self.model.spec.operations
        releases = self.chains.releases[state].items()
        shares = {operations[number].task: share for number, (share, _) in releases if not operations[number].band}
        for number in numbers:
            order = self.plant.orders[number]
            for task, share in shares.items():
                yield Part(number, place, order.step, state, task, share, order.amount / share)

    def _stock(self, place: int, state: str, numbers: list[int], parts: list[Part]) -> Iterator[Inequality]:
        """What has shipped by each due time was in stock, has arrived, or was made for it."""
        begin = self.begins[place]
        dues = [self.plant.orders[number].step for number in numbers]
        there = [(self.chains.on_hand(state, begin, due), self.chains.supplied(state, begin, due)) for due in dues]
        for count, (on_hand, supplied) in enumerate(there, 1):
            entries = defaultdict[int, float](float, {self.shipments[number, place]: 1 for number in numbers[:count]})
            entries.update({self.labels[part]: -part.share for part in parts if part.due <= dues[count - 1]})
            for label, share in on_hand:
                entries[label] -= share
            yield entries, supplied

    def _task(self, parts: list[Part]) -> Iterator[Inequality]:
        """One task's parts for one state and period."""
        chains = self.chains
        _, place, _, state, task, *_ = parts[0]
        begin = self.begins[place]
        end = begin + self.plant.period_steps
        yield self._sum(parts) | dict.fromkeys(chains.amounts_of(task, begin, end), -1.0), 0
        numbers = chains.operations[task]
        release = min(chains.releases[state][number][1] for number in numbers)
        head_start = self.plant.planned_time.most_head_start[self.plant.wear.unit_of[numbers], place].max()
        for count, part in enumerate(parts, 1):
            wanted = sum(own.most for own in parts[:count])
            last = part.due - release
            if (most := chains.most(task, begin - int(head_start), last)) < wanted:
                yield self._sum(parts[:count]), most
            for source, since in self._arrivals(begin, end):
                if (stage := chains.stages(source).get(task)) is None:
                    continue
                late = stage.stock[source] * chains.supplied(source, since - 1, end) if source else math.inf
                if (new := chains.through(stage, since, last)) < min(late, wanted, most):
                    supplied = sum(weight * chains.supplied(feed, begin, end) for feed, weight in stage.stock.items())
                    entries = chains.upstream(stage, begin, end) | self._sum(parts[:count])
                    yield entries, max(0, supplied - (late if source else 0)) + new

    def _arrivals(self, begin: int, end: int) -> list[tuple[str | None, int]]:
        """When new material comes in the period: from its own batches, and with each delivery."""
        found: list[tuple[str | None, int]] = [(None, begin)]
        for state, supplies in list(self.chains.supplies.items()):
            found += [(state, step) for step in sorted({step for step, _ in supplies if begin < step <= end})]
        return found

    def _units(self, place: int, parts: list[Part]) -> Iterator[Inequality]:
        """The tasks that can run only on some set of units fit in those units' time."""
        plant = self.plant
        pools = {
            task: frozenset(plant.wear.unit_of[self.chains.operations[task]].tolist())
            for task in {part.task for part in parts}
        }
        pace = {task: self._steps_per_amount(task) for task in pools}
        for pool in sorted(set(pools.values()), key=sorted):
            own = sorted((part for part in parts if pools[part.task] <= pool), key=lambda part: part.due)
            if len({part.task for part in own}) < 2:
                continue
            dues = sorted({part.due for part in own})
            checked = [dues[int(at)] for at in np.linspace(0, len(dues), min(len(dues), MOST_DUE_TIMES), False)]
            for due, following in zip(checked, [*checked[1:], math.inf], strict=True):
                counted = [part for part in own if part.due < following]
                room = sum(plant.planned_time.steps_before(unit, place, due) for unit in pool)
                if sum(pace[part.task] * part.most for part in counted) > room:
                    yield {self.labels[part]: pace[part.task] for part in counted}, room

    def _steps_per_amount(self, task: str) -> float:
        numbers = [number for number in self.chains.operations[task] if self.chains.largest[number]]
        chains = self.chains
        paces = (
            chains.kinds[number].work_per_size or chains.busy[number] / chains.largest[number] for number in numbers
        )
        return min(paces, default=0)

    def _sum(self, parts: list[Part]) -> dict[int, float]:
        return {self.labels[part]: 1.0 for part in parts}
