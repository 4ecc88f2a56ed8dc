"""Where the spec itself makes a shortage certain, and what to change."""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from wearplan.model.advice import too_harsh
from wearplan.model.links import Links, overfilled_by_pins
from wearplan.plant.rules import declared_by_components
from wearplan.plugins.contracts import overrides
from wearplan.replay.replay import replay_plan
from wearplan.results.plan import Plan
from wearplan.spec.accounts import listed
from wearplan.spec.operations import Operation
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of

MOST_PERIODS = 60
LONGEST_CHAIN = 12
MOST_WARNINGS = 10
MOST_LOOKS = 20_000  # at an operation


class Most(NamedTuple):
    """No plan can have more than this `amount`, for this `reason`."""

    amount: float
    reason: str


def certain_shortages(spec: Spec, regions: Regions) -> list[str]:
    found = _Supply(spec, regions, set()).warnings()
    components = context_of(spec).components
    if found and any(overrides(component, method) for component in components for method in ("build", "build_periods")):
        from wearplan.model.building import flow_states  # only now, since it is slow to import

        if flowing := flow_states(spec, regions):
            found = _Supply(spec, regions, flowing).warnings()
    if len(found) > MOST_WARNINGS:
        return [*found[:MOST_WARNINGS], f"{len(found) - MOST_WARNINGS} more states are certain to fall short."]
    return found


class _Supply:
    """Each task has its units to itself, and each input its stock, so every figure is an upper limit.

    A component's flow may bring any amount of the `flowing` states.
    """

    def __init__(self, spec: Spec, regions: Regions, flowing: set[str]) -> None:
        self.spec = spec
        self.time = spec.time
        idle = replay_plan(spec, regions, Plan(objective=0))
        self.periods = range(1, min(spec.time.periods, MOST_PERIODS) + 1)
        self.stocked = {name: state for name, state in spec.stocked.items() if name not in flowing}
        self.supplies = defaultdict[str, list[tuple[int, float]]](list)
        for state, step, amount in idle.supplies:
            self.supplies[state].append((step, amount))
        self.wanted = [state for state in spec.demand if state in self.stocked]
        delivered = {state: sum(amount for _, amount in own) for state, own in self.supplies.items()}
        sold = {*self.wanted, *(order.state for order in idle.orders)}
        unbound = flowing | overfilled_by_pins(spec, declared_by_components(spec))
        self.links = Links(spec, delivered, sold, unbound if spec.penalties.firm_tanks else spec.states)
        self.never = set(dict(too_harsh(spec, regions)))
        self.on_hand = cache(self._on_hand)
        self.starts = cache(self._starts)
        self.looks = 0

    def warnings(self) -> list[str]:
        shortages = [text for state in self.wanted if (text := next(self._shortages(state), None))]
        return [*islice(self._too_large_to_run(), MOST_WARNINGS // 2), *shortages]

    def _too_large_to_run(self) -> Iterator[str]:
        """Only the first for each tank, since the others follow from it."""
        tanks = set()
        for number, size in self.links.ruled_out.items():
            operation = self.spec.operations[number]
            state = self.links.narrowed_by[number]
            if size and state not in tanks:
                others = "make" if number in self.links.users[state] else "take"
                yield (
                    f"{operation.task} on {operation.unit} can never run: its least batch is "
                    f"{self.spec.batch_limits(operation)[0]:g}, but the tank of {state} and the batches that {others} "
                    f"it allow at most {size:.6g}. Lower its batch_min, or raise the capacity of {state}."
                )
            tanks.add(state)

    def _shortages(self, state: str) -> Iterator[str]:
        demands = [self.spec.demand_in(state, period) for period in self.periods]
        if state in self.links.holds:
            at_once = self.links.holds[state] + self.links.at_once(self.links.makers[state])
            if (excess := max(demands) - at_once) > 1e-6 * self.spec.amount_scale:
                capacity = self.stocked[state].capacity or 0
                yield (
                    f"{state} is certain to fall short, by {excess:.6g} or more in period {np.argmax(demands) + 1}: "
                    f"demand leaves only at a period's end, when its tank of {capacity:g} and the batches that end "
                    f"just then hold {at_once:.6g} of {max(demands):g}. Raise its capacity to {capacity + excess:.6g} "
                    "or more, shorten the period, or give the demand as orders over the period."
                )
        for period, needed in zip(self.periods, np.cumsum(demands).tolist(), strict=True):
            most = self.on_hand(state, period * self.time.steps_per_period, 0) if needed else Most(0, "")
            if needed > most.amount * (1 + 1e-9) + 1e-6 * self.spec.amount_scale:
                numbers = f"demand is {needed:g} by then, and at most {most.amount:.6g} can be there"
                yield f"{state} is certain to fall short by the end of period {period}: {numbers}. {most.reason}"

    def _on_hand(self, state: str, step: int, depth: int) -> Most:
        """All that can have come by this step."""
        if state not in self.stocked or depth > LONGEST_CHAIN or self.looks > MOST_LOOKS:
            return Most(math.inf, "")
        self.looks += 1 + len(self.links.makers[state])
        by_task = defaultdict[str, list[int]](list)
        for number in self.links.makers[state]:
            if (operation := self.spec.operations[number]).key not in self.never:
                by_task[operation.task].append(number)
        made = [self._made(state, numbers, step, depth) for numbers in by_task.values()]
        own = float(self.stocked[state].initial) + sum(amount for at, amount in self.supplies[state] if at <= step)
        nothing = Most(
            0, f"No operation that can run makes {state}; raise its initial stock, or have it delivered sooner."
        )
        return Most(own + sum(most.amount for most in made), max(made, default=nothing).reason)

    def _made(self, state: str, numbers: list[int], step: int, depth: int) -> Most:
        """By these operations of one task."""
        operations = [self.spec.operations[number] for number in numbers]
        spec = self.spec
        task = spec.tasks[operations[0].task]
        delays = (
            min(delay, spec.timing(op).least_work)
            for op in operations
            for own, _, delay in spec.releases(op)
            if own == state
        )
        last = step - min(delays) - spec.quarantine(state)
        units = defaultdict[str, list[tuple[int, Operation]]](list)
        for number, operation in zip(numbers, operations, strict=True):
            units[operation.unit].append((number, operation))
        amount = 0.0
        for unit, own in units.items():
            busy = min(timing.least_work + timing.cleaning for timing in (spec.timing(op) for _, op in own))
            unbroken = 1 if any(op.pauses or op.hold for _, op in own) else busy
            amount += bisect.bisect_right(self.starts(unit, busy, unbroken), last) * max(
                self.links.largest[n] for n, _ in own
            )
        reason = (
            f"{operations[0].task} has too little time on {listed([*units])}; add open time, size or opening stock."
        )
        if amount and (tanks := [self.links.narrowed_by[n] for n in numbers if n in self.links.narrowed_by]):
            reason = f"The tank of {tanks[0]} limits the batches of {operations[0].task}; raise its capacity."
        limits = [Most(amount, reason)]
        for feed, share in task.inputs.items() if amount else ():
            if share:
                fed = self.on_hand(feed, last, depth + 1)
                limits.append(Most(fed.amount / share, fed.reason))
        least = min(limits)
        return Most(least.amount * task.outputs[state], least.reason)

    def _starts(self, unit: str, busy: int, unbroken: int) -> list[int]:
        """Of batches that follow each other as closely as the unit's open time allows, which is `unbroken` so long."""
        closures = context_of(self.spec).closures
        stop = len(self.periods) * self.time.steps_per_period
        free = max((self.spec.busy_until(work) for work in self.spec.running if work.unit == unit), default=0)
        allowed = np.flatnonzero(closures.open_starts(unit, unbroken)[:stop]).tolist()
        starts: list[int] = []
        while (place := bisect.bisect_left(allowed, starts[-1] + busy if starts else free)) < len(allowed):
            starts.append(allowed[place])
        return starts
