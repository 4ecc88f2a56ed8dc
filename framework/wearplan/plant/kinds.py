"""The spec's operations and maintenances as kinds of job."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache, partial

from wearplan.plant.jobs import JobKind, Setup, Transfer
from wearplan.plant.open_time import OpenTime
from wearplan.plant.wear import WearLimits
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec, context_of

Numbers = Mapping[str, int]


class Kinds:
    """`units`, `tasks` and `states` give each its number."""

    def __init__(self, spec: Spec, units: Numbers, tasks: Numbers, states: Numbers, wear: WearLimits) -> None:
        self.spec = spec
        self.units = units
        self.tasks = tasks
        self.states = states
        self.wear = wear
        self.open_time = cache(partial(OpenTime, context_of(spec).closures))

    def all(self) -> list[JobKind]:
        """They hold no resource yet."""
        batches = [self._batch(number, operation) for number, operation in enumerate(self.spec.operations)]
        return [*batches, *map(self._maintenance, self.units)]

    def _batch(self, number: int, operation: Operation) -> JobKind:
        spec = self.spec
        timing = spec.timing(operation)
        open_time = self.open_time(operation.taken)
        transfers = self._transfers(operation)
        pauses = operation.pauses and open_time.is_ever_closed
        waits_to_clean = open_time.is_ever_closed and timing.cleaning and not pauses
        longest_wait = timing.longest_wait if waits_to_clean or any(own.is_held for own in transfers) else 0
        has_rate = timing.least_work < timing.full_work
        is_long = timing.full_work > spec.time.steps_per_period
        batch_min, batch_max = spec.batch_limits(operation)
        setup = operation.setup
        return JobKind(
            unit=self.units[operation.unit],
            task=self.tasks[operation.task],
            work_steps=timing.full_work,
            busy_steps=timing.full_work + timing.cleaning,
            fixed_cost=operation.fixed_cost,
            open_time=open_time,
            variable_cost=operation.variable_cost,
            batch_min=batch_min,
            batch_max=batch_max,
            wear=float(self.wear.per_batch[number]),
            transfers=transfers,
            is_timed=bool(has_rate or pauses or longest_wait or is_long or any(own.quarantine for own in transfers)),
            base_work=operation.duration / spec.time.step,
            work_per_size=operation.duration_per_size / spec.time.step if has_rate else 0,
            pauses=pauses,
            longest_wait=longest_wait,
            periods_before=timing.periods_before,
            setup=Setup(spec.time.steps(setup.duration), setup.cost, setup.min_run) if setup else None,
            others=tuple(self.units[unit] for unit in operation.uses),
            band=operation.band,
            bearable_share=float(self.wear.most_share[number]),
        )

    def _transfers(self, operation: Operation) -> tuple[Transfer, ...]:
        spec = self.spec
        timing = spec.timing(operation)
        inputs = spec.tasks[operation.task].inputs
        found = [Transfer(self.states[state], -share, 0) for state, share in inputs.items() if state in self.states]
        for state, share, delay in spec.releases(operation):
            if state in self.states:
                quarantine = spec.quarantine(state)
                has_tank = spec.states[state].capacity is not None
                is_held = has_tank and delay >= timing.full_work and timing.longest_wait > quarantine
                found.append(Transfer(self.states[state], share, delay, quarantine, is_held))
        return tuple(transfer for transfer in found if transfer.share)

    def _maintenance(self, unit: str) -> JobKind:
        upkeep = self.spec.units[unit].maintenance if self.wear.wears[self.units[unit]] else None
        steps = self.spec.time.steps(upkeep.duration) if upkeep else 1
        whole = self.spec.units[unit].part_of if upkeep else None
        return JobKind(
            unit=self.units[unit],
            task=None,
            work_steps=steps,
            busy_steps=steps,
            fixed_cost=upkeep.cost if upkeep else 0,
            open_time=self.open_time((unit,)),
            others=tuple(self.units[other] for other in self.spec.taken_to_maintain(unit)[1:]),
            renews=tuple(self.units[other] for other in self.spec.renewed_with(unit)[1:]),
            stops=None if whole is None else self.units[whole],
        )
