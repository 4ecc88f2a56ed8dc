"""One description of the plant, from which the search, the bounds and the linopy model are all built."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wearplan.plant.changeovers import Changeovers, changeovers_by_unit
from wearplan.plant.jobs import Job, JobKind, Leftover, PinnedJob
from wearplan.plant.kinds import Kinds
from wearplan.plant.planned_time import PlannedTime
from wearplan.plant.resources import Resource, with_holds, with_shifts
from wearplan.plant.rules import declared_by_components
from wearplan.plant.runs import opens_run
from wearplan.plant.under_way import RunningJob, UnitsAtStart
from wearplan.plant.wear import WearLimits
from wearplan.plant.windows import Windows, clipped, mask_of, next_start, windows_between, windows_where
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of, with_bands

ROUNDING_ERROR = 1e-9
LEAST_SHARE = 1e-3  # of a batch, where an empty one would pay


class Order(NamedTuple):
    """`step` is the last moment up to `due`, which is a time, at which goods can ship. An unlimited state is None."""

    number: int
    state: int | None
    amount: float
    due: float
    late_cost: float | None
    shortage_cost: float
    step: int


class Supply(NamedTuple):
    state: int
    step: int
    amount: float


class Frozen(NamedTuple):
    """Before the step `until`, just these jobs start. The `barred` kinds do not start at those steps, unless pinned."""

    jobs: list[PinnedJob]
    until: int
    barred: Sequence[tuple[int, int]] = ()


class Plant:
    """`kinds` has the spec's operations, their bands, and then each unit's maintenance. `steps` are the schedule's.

    `states` are those whose stock is counted. The maintenance `crews` are one of the `resources`.
    By unit, `kinds_on` has its own, and `kinds_taking` also those of other units that take it.
    """

    def __init__(self, spec: Spec, regions: Regions, frozen: Frozen | None = None) -> None:
        self.declared = declared_by_components(spec)
        self.spec = spec = with_bands(spec)
        self.regions = regions
        self.frozen = frozen or Frozen([], 0)
        self.steps = spec.time.scheduled_steps
        self.period_steps = spec.time.steps_per_period
        self.planned_periods = len(spec.time.planned)
        self.period_ends = list(range(self.period_steps, self.steps + 1, self.period_steps))  # of the scheduled ones
        self.units = {name: number for number, name in enumerate(spec.units)}
        self.tasks = {name: number for number, name in enumerate(spec.tasks)}
        self.states = {name: number for number, name in enumerate(spec.stocked)}
        self.operations = {(*own.key, own.band): number for number, own in enumerate(spec.operations)}
        self.now = context_of(spec).now
        self.stock_now = np.array([float(state.initial) for state in spec.stocked.values()])
        self.opening_stock = self.stock_now * (not self.now)
        self.capacity = np.array([math.inf if own.capacity is None else own.capacity for own in spec.stocked.values()])
        self.shortage_cost = np.array([spec.shortage_cost(state) for state in self.states])
        self.wear = WearLimits(spec, regions)
        self.kinds = with_holds(spec, self.declared, Kinds(spec, self.units, self.tasks, self.states, self.wear).all())
        self.kinds_on: list[list[int]] = [[] for _ in self.units]
        self.kinds_taking: list[list[int]] = [[] for _ in self.units]
        for number, kind in enumerate(self.kinds):
            self.kinds_on[kind.unit].append(number)
            for unit in kind.taken:
                self.kinds_taking[unit].append(number)
        self.at_start = UnitsAtStart(spec, self.units)
        self.free_from = self.at_start.free_from
        self.crews = None if self.declared.crews is None else len(self.declared.resources)
        self._rule_out_empty_batches()
        self.timed = [number for number, kind in enumerate(self.kinds) if kind.is_timed]
        self.with_setup = [number for number, kind in enumerate(self.kinds) if kind.setup]
        self.at_a_rate = [number for number in self.timed if self.kinds[number].has_rate]
        self.resources = self._resources()

    @property
    def operation_kinds(self) -> list[JobKind]:
        return self.kinds[: len(self.operations)]

    def maintenance_of(self, unit: int) -> int:
        return len(self.operations) + unit

    def bands_of(self, number: int) -> list[int]:
        """The kinds of the same operation, from the one that the spec states. For a maintenance, itself."""
        if self.kinds[number].is_maintenance:
            return [number]
        operation = self.spec.operations[number]
        return [self.operations[*operation.key, band] for band in operation.open_bands()]

    def bands_for(self, job: PinnedJob) -> list[int]:
        """The kinds that it can have, at its start and with its work."""

        def fits(number: int) -> bool:
            kind = self.kinds[number]
            has_time = kind.least_work <= job.work <= kind.work_steps and job.least <= kind.most_size(job.work) + 1e-6
            return next_start(self.windows[number], job.start) == job.start and (has_time or not job.work)

        return list(filter(fits, self.bands_of(job.kind)))

    @cached_property
    def linked_units(self) -> set[int]:
        """Those whose wear or time does not follow from the order of their own jobs alone."""
        found = set(np.flatnonzero(self.wear.ageing).tolist())
        for kind, loads in zip(self.kinds, self.wear.loads_of, strict=True):
            units = {*kind.stopped, *(self.wear.loads[number].unit for number in loads)}
            if len(units) > 1 or kind.band or any(math.isfinite(self.wear.loads[number].cap) for number in loads):
                found |= units
        return found

    def is_set_up(self, kind: JobKind) -> bool:
        """At time 0, with all of its tools."""
        has_tools = all(self.at_start.taken_by.get(unit, kind.unit) == kind.unit for unit in kind.taken)
        return has_tools and kind.task is not None and self.changeovers[kind.unit].set_up_for == kind.task

    def is_usable(self, number: int) -> bool:
        """False for a batch that would wear the unit out, and for the maintenance of a unit that does not wear."""
        kind = self.kinds[number]
        return bool(self.wear.wears[kind.unit] if kind.is_maintenance else self.wear.can_start[number])

    def wait(self, first: int, second: int) -> int:
        """The least steps from when a job of one kind is emptied to the start of any later one on its unit."""
        return self.changeovers[self.kinds[first].unit].waits_after(self.kinds[first], [self.kinds[second]])[0]

    def setups(self, jobs: Iterable[Job]) -> list[tuple[int, float] | None]:
        """The steps and the cost of the setup that each of these jobs needs, which are in the order of their starts."""
        kinds = [self.kinds[job.kind] for job in jobs]
        last_task: list[int | None] = [None for _ in self.units]
        found = []
        for kind, opens in zip(kinds, opens_run(kinds, self.is_set_up), strict=True):
            is_needed = kind.setup and opens
            found.append(self.changeovers[kind.unit].setup_after(last_task[kind.unit], kind) if is_needed else None)
            last_task[kind.unit] = last_task[kind.unit] if kind.task is None else kind.task
        return found

    def changeover_costs(self, jobs: Sequence[Job]) -> list[float]:
        """What each of these jobs pays, setups included. They are in the order of their starts."""
        last = [self.kinds[self.maintenance_of(unit)] for unit in self.units.values()]
        paid = []
        for kind in (self.kinds[job.kind] for job in jobs):
            paid += self.changeovers[kind.unit].costs_of(kind, [last[kind.unit]]) or [0]
            if not kind.is_maintenance:
                last[kind.unit] = kind
        return [cost + (setup[1] if setup else 0) for cost, setup in zip(paid, self.setups(jobs), strict=True)]

    def lateness_cost(self, order: int, step: int) -> float:
        """Per amount that ships at this step."""
        return (self.orders[order].late_cost or 0) * max(0, step * self.spec.time.step - self.orders[order].due)

    def wear_price(self, unit: int) -> float:
        """Of the wear that is left at the end."""
        return self.kinds[self.maintenance_of(unit)].fixed_cost / self.wear.threshold[unit]

    @cached_property
    def shelf_lives(self) -> dict[int, int]:
        """In steps, by state."""
        return {self.states[own.state]: self.steps_within(own.life) for own in self.declared.shelf_lives}

    def steps_within(self, duration: float) -> int:
        """Rounded down, and no more than outlasts the horizon."""
        return max(0, min(self._step_of(duration), self.spec.time.periods * self.period_steps + 1))

    @cached_property
    def fed_states(self) -> set[int]:
        """Those that some batch takes."""
        return {feed.state for kind in self.kinds for feed in kind.inputs}

    @cached_property
    def held_states(self) -> list[int]:
        """Those that may wait in a unit."""
        return sorted({output.state for kind in self.kinds for output in kind.outputs if output.is_held})

    @cached_property
    def leftovers(self) -> list[Leftover]:
        found = (job.leftover(self.steps, self.planned_periods > 0) for job in self._running_jobs())
        return [leftover for leftover in found if leftover]

    @cached_property
    def last_moment(self) -> int:
        """The last step that matters of what a scheduled job does."""
        moments = [self.steps, *(leftover.last for leftover in self.leftovers)]
        for kind in (self.kinds[number] for number in self.timed) if self.planned_periods else ():
            free = kind.after(kind.end(self.steps - 1) + kind.longest_wait, kind.cleaning)
            moments += [int(free), kind.last_arrival(self.steps - 1)]
        return max(moments)

    @cached_property
    def last_reached(self) -> int:
        """By which the work of every scheduled job has ended."""
        longest = max(kind.work_steps for kind in self.kinds) if self.planned_periods else 0
        return max(self.last_moment, self.steps + longest)

    @cached_property
    def last_shared(self) -> int:
        """Until which resources must be counted.

        Jobs that meet after the schedule also meet at its last step, unless one pauses or a shift changes.
        """
        if any(len(own.capacities) > 1 for own in self.declared.resources):
            return self.last_reached
        return self.last_moment if any(kind.pauses for kind in self.kinds) else self.steps

    def possible_starts(self, number: int, work: int) -> np.ndarray:
        """By step, whether a timed batch with so much work can start, and is then done and cleaned in time."""
        kind = self.kinds[number]
        steps = np.arange(self.steps)
        emptied = kind.first_emptied(kind.end(steps, work))
        is_open = kind.open_time.is_open_for(steps, 1 if kind.pauses else work)
        return mask_of(self._windows_to_start(number), self.steps) & is_open & self.may_empty(kind, emptied)

    def may_empty(self, kind: JobKind, step: np.ndarray) -> np.ndarray:
        """Whether a new batch can leave its unit to be cleaned at each of these steps."""
        in_time = (step <= self.last_moment if self.planned_periods else step <= self.steps) & kind.may_clean(step)
        return in_time & (kind.after(step, kind.cleaning) <= self.done_by(kind))

    def done_by(self, kind: JobKind) -> float:
        """The step by which a job that runs over must have left its units."""
        return float(self.free_by[list(kind.taken)].min())

    @cached_property
    def open_steps(self) -> np.ndarray:
        """By unit and planned period, the steps that closed time, work under way and pins leave to batches."""
        found = np.zeros((len(self.units), self.planned_periods), dtype=int)
        for name, unit in self.units.items() if self.planned_periods else ():
            is_open = ~context_of(self.spec).closures.mask(name, "batches")[
                : self.period_steps * self.spec.time.periods
            ]
            is_open[: self.free_from[unit]] = False
            found[unit] = is_open[self.steps :].reshape(-1, self.period_steps).sum(axis=1)
        return found + self.planned_time.pinned_open_steps

    @cached_property
    def planned_time(self) -> PlannedTime:
        return PlannedTime(self.spec, self.kinds, self.wear, self._all_pins())

    @cached_property
    def demand(self) -> np.ndarray:
        """By state and period."""
        periods = range(1, self.spec.time.periods + 1)
        amounts = [[self.spec.demand_in(state, period) for period in periods] for state in self.states]
        return np.reshape(amounts, (len(self.states), len(periods))).astype(float)

    # A component's `build` may still add to the next five, so they are worked out at their first use.

    @cached_property
    def changeovers(self) -> list[Changeovers]:
        return changeovers_by_unit(self.spec, self.declared)

    @cached_property
    def least_changeovers(self) -> list[Changeovers]:
        """With the setups' costs."""
        return [
            own.with_setups([self.kinds[number] for number in numbers[:-1]]) if self.with_setup else own
            for own, numbers in zip(self.changeovers, self.kinds_on, strict=True)
        ]

    @cached_property
    def supplies(self) -> list[Supply]:
        """The `arrivals`, and after a freeze the stock of that time. There is none before, for the past to use."""
        carried = enumerate((self.stock_now - self.opening_stock).tolist())
        return [Supply(state, self.now, amount) for state, amount in carried if amount] + self.arrivals

    @cached_property
    def arrivals(self) -> list[Supply]:
        """Within the horizon, from outside or from a batch that is under way."""
        time = self.spec.time
        found = [
            Supply(self.states[state], time.steps(moment), amount)
            for state, moment, amount in self.declared.supplies
            if state in self.states
        ]
        found += [Supply(*arrival) for job in self._running_jobs() for arrival in job.arrivals()]
        return [supply for supply in found if supply.step <= self.period_steps * time.periods]

    @cached_property
    def orders(self) -> list[Order]:
        found = []
        for number, state, amount, due, late_cost in self.declared.orders:
            step = max(0, self._step_of(due))
            if step > self.steps and not self.spec.time.is_tight:
                step -= step % self.period_steps
            shortage_cost = self.spec.shortage_cost(state)
            found.append(Order(number, self.states.get(state), amount, due, late_cost, shortage_cost, step))
        return found

    @cached_property
    def pins(self) -> list[PinnedJob]:
        """Those that components declared, within the schedule."""
        return [pin for pin in self._all_pins() if pin.start < self.steps]

    @cached_property
    def required_jobs(self) -> list[PinnedJob]:
        """Those that are pinned or frozen, each once and in order."""
        found: dict[tuple[int, int], PinnedJob] = {}
        for job in self.pins + self.frozen.jobs:
            kind = self.kinds[job.kind]
            known = found.get(job[:2], job._replace(least=kind.batch_min, most=kind.batch_max))
            found[job[:2]] = job._replace(least=max(job.least, known.least), most=min(job.most, known.most))
        return sorted(found.values())

    @cached_property
    def barred_starts(self) -> set[tuple[int, int]]:
        """Each a kind and a step."""
        barred = set(self.frozen.barred) - {(pin.kind, pin.start) for pin in self._all_pins()}
        return {(number, step) for kind, step in barred for number in self.bands_of(kind)}

    @cached_property
    def free_by(self) -> np.ndarray:
        """By unit, the step by which work that runs over must have left it to a pin of the planned periods."""
        found = np.full(len(self.units), np.inf)
        for pin in self._all_pins():
            if self.steps <= pin.start < self.period_steps * (self.spec.time.periods + (not self.planned_periods)):
                units = list(self.kinds[pin.kind].stopped)
                found[units] = np.minimum(found[units], pin.start)
        return found

    @cached_property
    def windows(self) -> list[Windows]:
        """By kind, when a job may start, whatever the other new jobs are."""
        return [self._windows(number) for number in range(len(self.kinds))]

    @cached_property
    def unfrozen_windows(self) -> list[Windows]:
        """The same for a job that is not required."""
        return [clipped(windows, self.frozen.until, self.steps) for windows in self.windows]

    @cached_property
    def is_overbooked(self) -> bool:
        """Whether what is under way or required breaks a rule by itself, so that no plan exists."""
        if self.at_start.clashes or (self.crews is not None and self.resources[self.crews].left(0) < 0):
            return True
        frozen = {job[:2] for job in self.frozen.jobs}
        return any(
            not self.bands_for(job)
            or job.least > job.most + ROUNDING_ERROR
            or (job.start < self.frozen.until and job[:2] not in frozen)
            for job in self.required_jobs
        )

    def _all_pins(self) -> list[PinnedJob]:
        found = []
        for unit, operation, start, size in self.declared.pins:
            number = self.operations[*operation.key, 0] if operation else self.maintenance_of(self.units[unit])
            kind = self.kinds[number]
            sizes = (kind.batch_min, kind.batch_max) if size is None else (size, size)
            found.append(PinnedJob(self._step_of(start), number, *sizes))
        return found

    def _rule_out_empty_batches(self) -> None:
        """Where one would earn something or dodge a changeover or a setup, and no pin or given job may need it."""
        given = [
            *self._all_pins(),
            *(job for job in self.frozen.jobs if job.most < LEAST_SHARE * self.kinds[job.kind].batch_max),
        ]
        exempt = {number for job in given for number in self.bands_of(job.kind)}
        changeovers = changeovers_by_unit(self.spec, self.declared)
        is_paid = [min(tariff.prices) < 0 for tariff in self.declared.tariffs]
        for number, kind in enumerate(self.kinds):
            if kind.task is None or kind.batch_min or number in exempt:
                continue
            dodges = kind.fixed_cost < changeovers[kind.unit].saved_by(kind.task) or changeovers[kind.unit].setup_terms
            if dodges or any(charge.amount and is_paid[charge.tariff] for charge in kind.charges):
                least = LEAST_SHARE * min(kind.batch_max, self.spec.typical_batch)
                self.kinds[number] = replace(kind, batch_min=least)

    def _step_of(self, moment: float) -> int:
        return math.floor(moment / self.spec.time.step + ROUNDING_ERROR)

    def _running_jobs(self) -> Iterator[RunningJob]:
        for work in self.spec.running:
            if work.task:
                number = self.operations[work.unit, work.task, work.mode, work.band or 0]
                yield RunningJob(self.spec, work, number, self.kinds[number])

    def _resources(self) -> list[Resource]:
        found = [with_shifts(own, self.last_shared) for own in self.declared.resources]
        for job in self._running_jobs():
            for resource, begin, end, amount in job.holdings():
                found[resource].under_way += [(end, amount)] + [(begin, -amount)] * (begin > 0)
        if self.declared.crews is not None:
            under_way = [(self.spec.busy_until(work), 1.0) for work in self.spec.running if work.maintenance]
            found.append(Resource(self.declared.crews, under_way))
        return found

    def _windows(self, number: int) -> Windows:
        kind = self.kinds[number]
        if kind.is_timed:
            # A longer batch may end near enough to open time for its cleaning, where a shorter one does not.
            waits_to_clean = kind.longest_wait and kind.cleaning and not kind.pauses
            works = range(kind.least_work, 1 + (kind.work_steps if waits_to_clean else kind.least_work))
            return windows_where(np.any([self.possible_starts(number, work) for work in works], axis=0))
        last = int(min(self.steps - 1, self.done_by(kind) - kind.busy_steps))
        if kind.is_maintenance:
            return clipped(self._windows_to_start(number), 0, last)
        if not self.planned_periods:
            last = min(last, self.steps - kind.work_steps)
        closed = (span for unit in kind.taken for span in self._closed[unit, "batches"])
        overlapping = [(begin - kind.busy_steps + 1, end) for begin, end in closed]
        return clipped(self._windows_to_start(number, overlapping), 0, last)

    def _windows_to_start(self, number: int, barred: Iterable[tuple[int, int]] = ()) -> Windows:
        """However long the job is."""
        kind = self.kinds[number]
        if not self.is_usable(number):
            return []
        first = max(self.at_start.first_step(kind), self.changeovers[kind.unit].first_start(kind))
        closed = self._closed[kind.unit, "maintenance" if kind.is_maintenance else "starts"]
        steps = [(step, step) for kind, step in self.barred_starts if kind == number]
        return windows_between(first, self.steps - 1, [*barred, *closed, *steps])

    @cached_property
    def _closed(self) -> defaultdict[tuple[int, str], Windows]:
        """By unit and by what they govern, the closed steps that a scheduled job could meet."""
        closures = context_of(self.spec).closures
        reach = self.steps + max(kind.busy_steps for kind in self.kinds)
        found = defaultdict[tuple[int, str], Windows](list)
        for (unit, governs), own in closures.by_kind.items():
            spans = (span for span in map(closures.steps, own) if span and span.start < reach)
            found[self.units[unit], governs] = [(span.start, span.stop - 1) for span in spans]
        return found
