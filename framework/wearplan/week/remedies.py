"""The changes to a spec that might cure a plan's shortfalls, in the order in which `explain` tries them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from decimal import ROUND_FLOOR, Context
from functools import partial
from typing import Any

from wearplan.plugins.contracts import Component, overrides
from wearplan.plugins.values import Remedy
from wearplan.results.plan import Plan
from wearplan.results.week import Shortfall
from wearplan.spec.schema import Spec, context_of
from wearplan.week.cures import in_toml
from wearplan.week.timing_remedies import longer_holds, shorter_setups, smaller_runs
from wearplan.week.wear_remedies import later_bands, longer_lives, units_behind

Overrides = dict[tuple[str | int, ...], object]
MOST = 10  # times as large, at full strength
BUSY = 0.85
BEFORE_MORE_STOCK = ("price", "lead time", "material", "shelf life")  # which would mend most of these too


def remedies(spec: Spec, plan: Plan, shortfalls: Sequence[Shortfall]) -> list[list[Remedy]]:
    """In groups that are tried together. Larger or faster units would cure nearly anything, so they come last."""
    plant = _Plant(spec, plan, shortfalls)
    of_components: dict[tuple[str, str], list[Remedy]] = {}
    groups: list[list[Remedy]] = []
    for component in context_of(spec).components:
        if overrides(component, "find_remedies"):
            for remedy in component.find_remedies(spec, plan):
                of_components.setdefault((component.name, remedy[0]), []).append(_as_remedy(remedy))
        else:
            groups += [[remedy] for remedy in _guesses(component)]
    passing = [own for own in of_components.values() if own[0].is_passing]
    first = [own for (_, kind), own in of_components.items() if kind in BEFORE_MORE_STOCK and own not in passing]
    rest = [own for own in of_components.values() if own not in first + passing]
    sizes = [plant.larger_unit(unit) for unit in plant.units()]
    full = [remedy for remedy in sizes if remedy.name in plant.full | plant.full_until_due()]
    prices = [[*plant.failure_prices()], [*plant.prices()]]
    timing = [[*longer_holds(spec, plant.operations)], [*smaller_runs(spec, plant.operations)]]
    groups = [*passing, *prices, *first, [*plant.materials()], *timing, [*plant.tanks()], *rest, *groups]
    groups += [
        [*shorter_setups(spec, plant.operations)],
        [*longer_lives(spec, plant.operations, plant.units()), *later_bands(spec, plant.operations)],
        full,
    ]
    groups.append([plant.faster_unit(unit, "unit") for unit in plant.units() if unit in plant.full])
    # The chain may be too long for the time that there is, though no unit on it is full.
    groups.append([plant.faster_unit(unit, "lead time") for unit in plant.units() if unit not in plant.full])
    groups += [[remedy for remedy in sizes if remedy not in full]]
    return [group for group in groups if group]


def _as_remedy(given: Remedy) -> Remedy:
    """A plugin may give a plain tuple."""
    return given if isinstance(given, Remedy) else Remedy(*given)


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
                operation = self.spec.operation_of(batch)
                for unit in operation.taken:
                    busy[unit] += min(due, batch.end + operation.cleaning) - batch.start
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
                words = f"price a shortage of {state} at {{}}, since it now costs less than its cure"
                yield _raising("price", f"the shortage cost of {state}", place, cost, 10_000, words)

    def failure_prices(self) -> Iterator[Remedy]:
        """Where the set weighs failure against cost, a shortage may be the cheaper."""

        def lowered(unit: str, cost: float, strength: float) -> Overrides:
            return {("units", unit, "maintenance", "failure_cost"): cost * (1 - strength)}

        def in_words(unit: str, strength: float) -> str:
            return f"accept more risk on {unit}, where a failure is now priced above the shortage"

        units = units_behind(self.spec, self.operations) if self.plan.caution else ()
        for unit, (_, upkeep) in self.spec.wearing.items():
            if unit in units and upkeep.failure_cost and not self.plan.shortage_proved:
                settings = partial(lowered, unit, upkeep.failure_cost)
                yield Remedy("price", f"the failure_cost of {unit}", settings, words=partial(in_words, unit))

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
                settings = partial(self._stocked_up, state)
                yield Remedy(
                    "material", state, settings, words=partial(_in_words, f"begin with {{}} of {state}", settings)
                )

    def tanks(self) -> Iterator[Remedy]:
        more = 2 * max(self.needs.values(), default=0) + 2 * self.batch
        tanks = {
            name: own.capacity
            for name, own in self.stocked.items()
            if name in self.touched and own.capacity is not None
        }
        room = {name: most - max(point.value for point in self.plan.stock[name]) for name, most in tanks.items()}
        for name in sorted(tanks, key=room.__getitem__):
            yield _raising(
                "tank", name, ("states", name, "capacity"), tanks[name], more, f"have room for {{}} of {name}"
            )

    def units(self) -> list[str]:
        """With their tools, but not their parts. The busiest come first."""
        taken = dict.fromkeys(unit for op in self.operations.values() for unit in op.taken)
        units = (unit for unit in taken if self.spec.operations_on(unit) or not self.spec.units[unit].part_of)
        return sorted(units, key=lambda unit: -sum(self.plan.utilisation.get(unit, ())))

    def larger_unit(self, unit: str) -> Remedy:
        def in_words(strength: float) -> str:
            return f"make the batches of {unit} {math.ceil(100 * (MOST - 1) * strength - 1e-9)}% larger"

        return Remedy("unit", unit, partial(self.larger, unit), words=in_words)

    def faster_unit(self, unit: str, kind: str) -> Remedy:
        def in_words(strength: float) -> str:
            time = self.spec.time
            new = self.faster(unit, strength)
            tasks = []
            for number, op in self.operations.items():
                if isinstance(rate := new.get(("operations", number, "duration_per_size")), float):
                    tasks.append(f"{op.task} at {in_toml(1 / rate)} per {time.unit or 'time unit'}")
                elif duration := new.get(("operations", number, "duration")):
                    tasks.append(f"{op.task} in {duration:g} {time.unit or ''}".strip())
            return f"have {unit} do {', '.join(dict.fromkeys(tasks))}"

        return Remedy(kind, unit, partial(self.faster, unit), words=in_words)

    def larger(self, unit: str, strength: float) -> Overrides:
        factor = 1 + (MOST - 1) * strength
        own = {k: op for k, op in self.operations.items() if unit in op.taken}
        settings: Overrides = {
            ("operations", k, "batch_max"): self.spec.batch_limits(op)[1] * factor
            for k, op in own.items()
            if op.batch_max or op.unit != unit
        }
        if len(settings) < len(own):
            settings["units", unit, "batch_max"] = (self.spec.units[unit].batch_max or 0) * factor
        return settings

    def faster(self, unit: str, strength: float) -> Overrides:
        time = self.spec.time
        settings = Overrides()
        for number, op in ((k, op) for k, op in self.operations.items() if unit in op.taken):
            under_way = max((w.remaining for w in self.spec.running if (w.unit, w.task, w.mode) == op.key), default=0)
            full = op.duration + op.duration_per_size * self.spec.batch_limits(op)[1]
            steps = max(1, time.steps(under_way), math.floor(time.steps(full) * (1 - strength)))
            if time.at(steps) >= full:
                continue
            if op.duration_per_size:
                share = _rounded_down(time.at(steps) / full)
                settings["operations", number, "duration_per_size"] = _rounded_down(op.duration_per_size * share)
                settings["operations", number, "duration"] = _rounded_down(op.duration * share)
            else:
                settings["operations", number, "duration"] = time.at(steps)
            late = (state for state, release in op.release.items() if release > time.at(steps))
            settings |= {("operations", number, "release", state): time.at(steps) for state in late}
        return settings


def _rounded_down(value: float) -> float:
    return float(Context(4, ROUND_FLOOR).create_decimal(f"{value:.9g}"))


def _raising(kind: str, name: str, place: tuple[str, ...], value: float, most: float, words: str) -> Remedy:
    """`words` has {} where the new value stands."""

    def settings(strength: float) -> Overrides:
        return {place: value + most * strength}

    return Remedy(kind, name, settings, words=partial(_in_words, words, settings))


def _in_words(words: str, settings: Callable[[float], Overrides], strength: float) -> str:
    return words.replace("{}", in_toml(next(iter(settings(strength).values()))), 1)
