from __future__ import annotations

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field
from wearplan import Component, Moment, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay


class Pin(Settings):
    """A batch or a maintenance that the plan must have."""

    unit: str
    """The unit."""
    task: str | None = None
    """A batch's task."""
    mode: str | None = None
    """A batch's mode, if the task has several on this unit."""
    start: Moment
    """When it starts, rounded down to the grid. Past the schedule, `totals` counts it in the period of its start."""
    size: NonNegative | None = None
    """A batch's size. Without it, the plan chooses."""
    maintenance: bool = False
    """True for maintenance."""

    def step(self, spec: Spec) -> int:
        return spec.time.whole_steps(self.start)

    def period(self, spec: Spec) -> int:
        return spec.time.period_of(self.step(spec))

    def listed_in(self, spec: Spec) -> int:
        """The period in which it counts. Under `tight`, a planned one counts where it ends."""
        time = spec.time
        if not time.is_tight or self.is_scheduled(spec) or self.period(spec) > time.periods:
            return self.period(spec)
        if self.maintenance:
            return min(time.periods, time.period_ending(self.span(spec).stop))
        return time.period_ending(self.end(spec))

    def end(self, spec: Spec) -> int:
        """The step at which a batch ends, at the earliest."""
        timing = spec.timing(self.operations(spec)[0])
        return timing.after(self.step(spec), max(timing.least_work, timing.work_for(self.size or 0)))

    def is_scheduled(self, spec: Spec) -> bool:
        return self.period(spec) <= spec.time.scheduled

    def operations(self, spec: Spec) -> list[Any]:
        own = [op for op in spec.operations_on(self.unit) if op.task == self.task and self.mode in (None, op.mode)]
        return [op for op in own if op.mode == "default"] or own

    def span(self, spec: Spec) -> range:
        """The steps for which the unit is busy."""
        if self.maintenance:
            return range(self.step(spec), self.step(spec) + spec.time.steps(spec.wearing[self.unit][1].duration))
        timing = spec.timing(self.operations(spec)[0])
        return range(self.step(spec), timing.after(timing.first_emptied(self.end(spec)), timing.cleaning))

    def title(self) -> str:
        return f"{self.task or 'maintenance'} on {self.unit}"


class Fixed(Component):
    """Pinned batches and booked maintenance."""

    name = "fixed"
    dimensions: ClassVar = {"fixed.size": (1, 0)}
    gives_way = True

    fixed: list[Pin] = Field(default_factory=list)
    """Work that is in the plan whatever it costs. What starts after the horizon is left out."""

    @classmethod
    def is_called_for(cls, spec: Spec) -> bool:
        """A run that is set up before a period's end, or before a freeze, may have to go on after it."""
        return any(operation.setup for operation in spec.operations)

    def _pins(self, spec: Spec) -> list[Pin]:
        """In a schedule's table, maintenance goes by the name of a task."""
        booked = {"task": None, "maintenance": True}
        return [
            pin.model_copy(update=booked)
            if (pin.task or "").lower() == "maintenance" and pin.task not in spec.tasks
            else pin
            for pin in self.fixed
        ]

    def check(self, spec: Spec) -> Iterator[Problem]:
        sound = []
        for index, pin in enumerate(self._pins(spec)):
            if problem := next(_unsound(spec, pin, ("fixed", index)), None):
                yield problem
            else:
                sound.append((index, pin))
                yield from (Problem(("fixed", index, "start"), f"{pin.title()} {text}") for text in _clashes(spec, pin))
        sound.sort(key=lambda entry: (entry[1].unit, entry[1].step(spec)))
        for (one, first), (other, second) in itertools.pairwise(sound):
            if first.unit == second.unit and second.step(spec) < first.span(spec).stop:
                until = spec.time.show(spec.time.at(first.span(spec).stop))
                clash = f"overlaps fixed[{one}], {first.title()}, which keeps the unit busy until {until}"
                yield Problem(("fixed", other, "start"), f"{second.title()} {clash}; move one of them")
        booked = [(index, pin) for index, pin in sound if pin.maintenance and not pin.is_scheduled(spec)]
        for (one, first), (other, second) in itertools.pairwise([] if spec.time.is_tight else booked):
            if (first.unit, first.period(spec)) == (second.unit, second.period(spec)):
                clash = f"is in period {first.period(spec)} like fixed[{one}], but `totals` allows it only one"
                yield Problem(("fixed", other, "start"), f"{second.title()} {clash}; remove one for now")

    def resolve_keys(self, spec: Spec) -> Self:
        pins = [
            p if p.maintenance else p.model_copy(update={"mode": p.operations(spec)[0].mode}) for p in self._pins(spec)
        ]
        return self.model_copy(update={"fixed": pins})

    def _within(self, spec: Spec) -> list[Pin]:
        return [pin for pin in self.fixed if pin.listed_in(spec) <= spec.time.periods]

    def _free_by(self, spec: Spec, unit: str) -> float:
        """The step by which work that runs over must have left the unit to a pin of the next period."""
        pins = (pin for pin in self.fixed if pin.unit == unit and pin.period(spec) == spec.time.scheduled + 1)
        return min((pin.step(spec) for pin in pins), default=math.inf)

    def declare(self, plant: PlantRules) -> None:
        for pin in self.fixed:
            if pin.maintenance:
                plant.add_pinned_maintenance(pin.unit, pin.start)
            else:
                plant.add_pinned_batch(pin.operations(plant.spec)[0], pin.start, pin.size)

    def build_periods(self, model: PlanModel) -> None:
        import xarray as xr

        spec = model.spec
        plant = model.plant
        periods = plant.planned_periods
        counts = xr.DataArray(np.zeros((len(plant.operations), len(periods))), [plant.operations, periods])
        planned = xr.DataArray(np.zeros((len(plant.units), len(periods))), [plant.units, periods])
        above = counts.copy()  # what the pins' sizes add to the least amount
        below = counts.copy()  # and what they take off the most
        for pin in (pin for pin in self._within(spec) if not pin.is_scheduled(spec)):
            period = pin.listed_in(spec)
            if pin.maintenance:
                planned.loc[pin.unit, period] += 1
                continue
            operation = pin.operations(spec)[0]
            number = spec.operations.index(operation)
            least, most = spec.batch_limits(operation)
            counts.loc[number, period] += 1
            above.loc[number, period] += 0 if pin.size is None else pin.size - least
            below.loc[number, period] += 0 if pin.size is None else most - pin.size
        if counts.any():
            count, amount = map(model.in_any_band, (model.batch_count, model.batch_amount))
            model.add_constraints(count >= counts, "fixed_count", where=counts > 0)
            least, most = (amount - count * limit for limit in (plant.batch_min, plant.batch_max))
            model.add_constraints(least >= above, "fixed_amount_min", where=above > 0)
            model.add_constraints(most <= -below, "fixed_amount_max", where=below > 0)
        if planned.any():
            model.add_constraints(model.planned_maintenance >= planned, "fixed_planned_maintenance", where=planned > 0)

    def replay(self, replay: Replay) -> None:
        slack = replay.tolerance
        spec = replay.spec
        plan = replay.plan
        time = replay.spec.time
        counts = Counter[tuple[str, str, str, int]]()
        amounts = defaultdict[tuple[str, str, str, int], float](float)
        for row in plan.planned_batches:
            counts[row.unit, row.task, row.mode, row.period] += row.count
            amounts[row.unit, row.task, row.mode, row.period] += row.amount
        maintenances = Counter((row.unit, row.period) for row in plan.planned_maintenance)
        for unit, free in replay.free_at.items():
            replay.require(time.steps(free) <= self._free_by(spec, unit), f"{unit}: its work runs over into fixed work")
        for pin in sorted(self._within(spec), key=lambda pin: pin.size is None):
            start = time.at(pin.step(spec))
            period = pin.listed_in(spec)
            if pin.maintenance and period > time.scheduled:
                maintenances[pin.unit, period] -= 1
                kept = maintenances[pin.unit, period] >= 0
            elif pin.maintenance:
                kept = any((row.unit, row.start) == (pin.unit, start) for row in plan.maintenance)
            elif period > time.scheduled:
                key = (pin.unit, pin.task or "", pin.mode or "", period)
                least, most = spec.batch_limits(pin.operations(spec)[0])
                counts[key] -= 1
                kept = counts[key] >= 0
                if kept and pin.size is not None:
                    amounts[key] -= pin.size
                    kept = counts[key] * least - slack <= amounts[key] <= counts[key] * most + slack
            else:
                sizes = [
                    b.size
                    for b in plan.batches
                    if (b.unit, b.task, b.mode, b.start) == (pin.unit, pin.task, pin.mode, start)
                ]
                kept = any(pin.size is None or abs(size - pin.size) <= slack for size in sizes)
            replay.require(kept, f"the fixed {pin.title()} at {time.show(pin.start)} is not in the plan")
            replay.add_mark(pin.unit, start, time.at(pin.span(spec).stop), "fixed")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def postponed(index: int, strength: float) -> dict[Any, object]:
            beyond = (spec.time.periods + 3 + index) * spec.time.period
            return {("fixed", index, "start"): beyond}

        def in_words(pin: Pin, strength: float) -> str:
            return f"do without the pinned {pin.title()} at {spec.time.show(pin.start)}"

        for index, pin in enumerate(self.fixed):
            if pin.period(spec) <= spec.time.periods:
                name = f"fixed[{index}], {pin.title()}"
                yield Remedy(self.name, name, partial(postponed, index), words=partial(in_words, pin), is_passing=True)

    def without_passing_rows(self) -> Self:
        return self.model_copy(update={"fixed": []})

    def at_freeze(self, replay: Replay) -> Self:
        return self.model_copy(update={"fixed": self._to_come(replay)})

    def advance(self, replay: Replay) -> Self:
        spec = replay.spec
        starts = ((pin, spec.time.at(pin.step(spec) - spec.time.steps_per_period)) for pin in self._to_come(replay))
        return self.model_copy(update={"fixed": [pin.model_copy(update={"start": start}) for pin, start in starts]})

    def _to_come(self, replay: Replay) -> list[Pin]:
        """With the batches that a setup has committed to, and without the pins that the past has made impossible."""
        spec = replay.spec
        time = spec.time
        later = []
        for pin in (pin for pin in self.fixed if pin.step(spec) >= time.steps(replay.now)):
            if _is_possible(replay, pin):
                later.append(pin)
            else:
                cause = "cannot be kept after what has happened, and is dropped. Pin it again if it is still wanted"
                replay.warn(f"The fixed {pin.title()} at {time.show(pin.start)} {cause}.")
        for batch in replay.committed:
            pin = Pin(
                unit=batch.unit, task=batch.task, mode=batch.mode, start=batch.start, size=_within_limits(spec, batch)
            )
            is_clear = not any(own.unit == pin.unit and set(own.span(spec)) & set(pin.span(spec)) for own in later)
            if is_clear and _is_possible(replay, pin) and not any(_clashes(spec, pin)):
                later.append(pin)
        return later


def _is_possible(replay: Replay, pin: Pin) -> bool:
    spec = replay.spec
    units = spec.taken_to_maintain(pin.unit) if pin.maintenance else pin.operations(spec)[0].taken
    return replay.keeps_pins and all(spec.time.steps(replay.free_at[unit]) <= pin.step(spec) for unit in units)


def _within_limits(spec: Spec, batch: Any) -> float:
    least, most = spec.batch_limits(spec.operation_of(batch))
    return min(max(least, batch.size), most)


def _unsound(spec: Spec, pin: Pin, place: tuple[str, int]) -> Iterator[Problem]:
    """The first problem is the one to report."""
    yield from Problem.unknown((*place, "unit"), pin.unit, spec.units, "unit")
    if pin.step(spec) < 0:
        yield Problem((*place, "start"), "is before time 0; put work that is under way in `running`")
    if pin.maintenance == (pin.task is not None):
        yield Problem(place, "needs exactly one of task and maintenance = true")
    if pin.maintenance:
        if pin.unit not in spec.wearing:
            yield Problem(place, f'"{pin.unit}" does not wear, so it is never maintained')
        return
    own = spec.operations_on(pin.unit)
    yield from Problem.unknown((*place, "task"), pin.task or "", {op.task for op in own}, f'task for "{pin.unit}":')
    modes = [op.mode for op in own if op.task == pin.task]
    yield from Problem.unknown((*place, "mode"), pin.mode or modes[0], modes, "mode")
    if len(pin.operations(spec)) > 1:
        yield Problem((*place, "mode"), f"is missing; choose from {', '.join(modes)}")
    least, most = spec.batch_limits(pin.operations(spec)[0])
    if pin.size is not None and not least <= pin.size <= most:
        yield Problem((*place, "size"), f"must be from {least:g} to {most:g} for {pin.title()}, not {pin.size:g}")


def _needs_open(spec: Spec, pin: Pin) -> list[tuple[str, int, int]]:
    """What each span of steps must be open to. An empty one stands for its first step."""
    start = pin.step(spec)
    if pin.maintenance:
        return [("maintenance", start, start)]
    operation = pin.operations(spec)[0]
    if operation.pauses:
        return [("batches", start, start), ("starts", start, start)]
    free = pin.span(spec).stop
    cleaning = [("batches", free - spec.timing(operation).cleaning, free)] if operation.cleaning else []
    return [("batches", start, pin.end(spec)), *cleaning, ("starts", start, start)]


def _clashes(spec: Spec, pin: Pin) -> Iterator[str]:
    time = spec.time
    span = pin.span(spec)
    for governs, since, until in _needs_open(spec, pin):
        if closure := spec.closure_in(pin.unit, time.at(since), time.at(until), governs):
            closed = f"from {time.show(closure.start)} to {time.show(closure.end)}"
            yield f"lies in the closed time of {closure.source or closure.reason}, {closed}; move it"
    for index, work in enumerate(spec.running):
        if work.unit == pin.unit and span.start < spec.busy_until(work):
            free = time.show(time.at(spec.busy_until(work)))
            yield f"overlaps running[{index}], which keeps the unit busy until {free}; move it"
    if pin.task and pin.period(spec) <= time.scheduled == time.periods and pin.end(spec) > time.scheduled_steps:
        yield "ends after the last period; start it earlier, or raise time.periods"
