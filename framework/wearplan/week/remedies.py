"""The changes to a spec that might cure a plan's shortfalls, in the order in which `explain` tries them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from wearplan.plugins.contracts import Component, overrides
from wearplan.plugins.values import Remedy
from wearplan.results.plan import Plan
from wearplan.results.week import Shortfall
from wearplan.spec.schema import Spec, context_of

Overrides = dict[tuple[str | int, ...], object]
MOST = 10  # times as large, at full strength
BUSY = 0.85


def remedies(spec: Spec, plan: Plan, shortfalls: Sequence[Shortfall]) -> list[list[Remedy]]:
    """In groups that are tried together. Larger or faster units would cure nearly anything, so they come last."""
    plant = _Plant(spec, plan, shortfalls)
    of_components: dict[tuple[str, str], list[Remedy]] = {}
    groups: list[list[Remedy]] = []
    for component in context_of(spec).components:
        if overrides(component, "find_remedies"):
            for remedy in component.find_remedies(spec, plan):
                of_components.setdefault((component.name, remedy.kind), []).append(Remedy(*remedy))
        else:
            groups += [[remedy] for remedy in _guesses(component)]
    first = [own for (_, kind), own in of_components.items() if kind in ("price", "lead time")]
    rest = [own for own in of_components.values() if own not in first]
    sizes = plant.units(plant.larger)
    speeds = plant.units(plant.faster)
    full = [remedy for remedy in sizes if remedy.name in plant.full | plant.full_until_due()]
    groups = [[*plant.prices()], *first, [*plant.materials()], [*plant.tanks()], *rest, *groups, [*plant.wear()], full]
    groups += [[remedy for remedy in speeds if remedy.name in plant.full], [*plant.lead_times()]]
    groups += [[remedy for remedy in sizes if remedy not in full]]
    return [group for group in groups if group]


def _guesses(component: Component) -> Iterator[Remedy]:
    """For a component that names no remedy of its own."""

    def scaled(place: tuple[str, ...], value: float, up: bool, strength: float) -> Overrides:
        new = value + (MOST - 1) * (abs(value) or 1) * strength if up else value * (1 - strength)
        return {place: (math.ceil if up else math.floor)(new) if isinstance(value, int) else new}

    def walk(place: tuple[str, ...], value: Any) -> Iterator[Remedy]:
        if isinstance(value, dict):
            yield from (remedy for key, inner in value.items() for remedy in walk((*place, key), inner))
        elif isinstance(value, list) and value:
            yield Remedy(component.name, ".".join(place), lambda strength: {place: []})
        elif isinstance(value, int | float) and not isinstance(value, bool):
            yield from (
                Remedy(component.name, ".".join(place), partial(scaled, place, value, up)) for up in (True, False)
            )

    yield from list(walk((), component.model_dump(mode="json", exclude_none=True)))[:12]


class _Plant:
    """`needs` has each state that the shortfalls are made from, with about how much of it they take."""

    def __init__(self, spec: Spec, plan: Plan, shortfalls: Sequence[Shortfall]) -> None:
        self.spec = spec
        self.plan = plan
        self.stocked = spec.stocked
        self.short = list(dict.fromkeys(row.state for row in shortfalls))
        self.makers = {state: list[str]() for state in spec.states}
        for task in dict.fromkeys(operation.task for operation in spec.operations):
            for state in (state for state, share in spec.tasks[task].outputs.items() if share):
                self.makers[state].append(task)
        self.needs: dict[str, float] = {}
        self.tasks: set[str] = set()
        self.recycled: set[str] = set()
        for state in self.short:
            self._follow(state, sum(row.amount for row in shortfalls if row.state == state), [], set())
        # What the recipe gives off must be used or kept as well.
        given = {state for task in self.tasks for state in spec.tasks[task].outputs} - set(self.needs)
        self.tasks |= {name for name, task in spec.tasks.items() if given & set(task.inputs)}
        self.touched = given | set(self.needs)
        self.operations = {number: op for number, op in enumerate(spec.operations) if op.task in self.tasks}
        self.batch = max((spec.batch_limits(op)[1] for op in self.operations.values()), default=0)
        last = max(row.period for row in shortfalls)
        self.full = {unit for unit, periods in plan.fully_used.items() if min(periods, default=last + 1) <= last}
        self.full |= {unit for unit, shares in plan.utilisation.items() if max(shares[:last]) >= BUSY}

    def full_until_due(self) -> set[str]:
        """The units that are busy all the way to a scheduled order that is late or missed."""
        time = self.spec.time
        found: set[str] = set()
        for due in {
            o.due for o in self.plan.orders if (o.late or o.missed) and 0 < o.due < time.scheduled * time.period
        }:
            busy = dict.fromkeys(self.spec.units, 0.0)
            for batch in (batch for batch in self.plan.batches if batch.start < due):
                cleaning = self.spec.operation(batch.unit, batch.task, batch.mode).cleaning
                busy[batch.unit] += min(due, batch.end + cleaning) - batch.start
            found |= {unit for unit, taken in busy.items() if taken >= BUSY * due}
        return found

    def _follow(self, state: str, amount: float, path: list[str], seen: set[str]) -> None:
        self.recycled |= set(path[path.index(state) :]) if state in path else set()
        if state in self.stocked and state not in seen and len(path) < 200:
            seen.add(state)
            self.needs[state] = self.needs.get(state, 0) + amount
            for name in self.makers[state]:
                self.tasks.add(name)
                task = self.spec.tasks[name]
                for feed, share in task.inputs.items():
                    self._follow(feed, amount * share / task.outputs[state], [*path, state], seen)

    def prices(self) -> Iterator[Remedy]:
        """A shortage that the spec makes cheaper than its cure."""
        for state in self.short if not self.plan.shortage_proved else ():
            cost = self.spec.shortage_cost(state)
            if cost < 10_000:
                place = ("states", state, "shortage_cost")
                yield Remedy("price", f"the shortage cost of {state}", partial(_raised, place, cost, 10_000))

    def _stocked_up(self, state: str, strength: float) -> Overrides:
        own = self.stocked[state]
        initial = float(own.initial) + strength * (2 * self.needs[state] + self.batch)
        room: Overrides = (
            {("states", state, "capacity"): initial} if own.capacity is not None and own.capacity < initial else {}
        )
        return {("states", state, "initial"): initial} | room

    def materials(self) -> Iterator[Remedy]:
        """Those that run lowest come first."""
        feeds = [s for s in self.needs if not self.makers[s] or (s in self.recycled and self.stocked[s].initial)]
        least = {state: min(point.value for point in self.plan.stock[state]) for state in feeds}
        for state in sorted(feeds, key=least.__getitem__):
            if least[state] < self.batch or not self.batch:
                yield Remedy("material", state, partial(self._stocked_up, state))

    def tanks(self) -> Iterator[Remedy]:
        more = 2 * max(self.needs.values(), default=0) + 2 * self.batch
        tanks = {
            name: own.capacity
            for name, own in self.stocked.items()
            if name in self.touched and own.capacity is not None
        }
        room = {name: most - max(point.value for point in self.plan.stock[name]) for name, most in tanks.items()}
        for name in sorted(tanks, key=room.__getitem__):
            yield Remedy("tank", name, partial(_raised, ("states", name, "capacity"), tanks[name], more))

    def wear(self) -> Iterator[Remedy]:
        for unit in (remedy.name for remedy in self.units(self.larger)):
            if unit in self.spec.wearing:
                wear = self.spec.wearing[unit][0]
                more = MOST * max(wear.threshold, wear.initial, *(op.wear_mean for op in self.spec.operations_on(unit)))
                yield Remedy("wear", unit, partial(_raised, ("units", unit, "wear", "threshold"), wear.threshold, more))

    def units(self, change: Callable[[str, float], Overrides]) -> list[Remedy]:
        """The busiest come first."""
        units = dict.fromkeys(op.unit for op in self.operations.values())
        busiest = sorted(units, key=lambda unit: -sum(self.plan.utilisation.get(unit, ())))
        return [Remedy("unit", unit, partial(change, unit)) for unit in busiest]

    def larger(self, unit: str, strength: float) -> Overrides:
        factor = 1 + (MOST - 1) * strength
        own = {k: op for k, op in self.operations.items() if op.unit == unit}
        settings: Overrides = {
            ("operations", k, "batch_max"): op.batch_max * factor for k, op in own.items() if op.batch_max
        }
        if len(settings) < len(own):
            settings["units", unit, "batch_max"] = (self.spec.units[unit].batch_max or 0) * factor
        return settings

    def faster(self, unit: str, strength: float) -> Overrides:
        time = self.spec.time
        settings = Overrides()
        for number, op in ((k, op) for k, op in self.operations.items() if op.unit == unit):
            under_way = max((w.remaining for w in self.spec.running if (w.unit, w.task, w.mode) == op.key), default=0)
            steps = max(1, time.steps(under_way), math.floor(time.steps(op.duration) * (1 - strength)))
            if time.at(steps) < op.duration:
                settings["operations", number, "duration"] = time.at(steps)
                late = (state for state, release in op.release.items() if release > time.at(steps))
                settings |= {("operations", number, "release", state): time.at(steps) for state in late}
        return settings

    def lead_times(self) -> Iterator[Remedy]:
        """The chain is too long for the time that there is, though no unit on it is full."""
        for remedy in self.units(self.faster):
            if remedy.name not in self.full:
                yield remedy._replace(kind="lead time")


def _raised(place: tuple[str, ...], value: float, most: float, strength: float) -> Overrides:
    return {place: value + most * strength}
