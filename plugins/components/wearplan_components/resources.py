from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Remedy, Settings, Spec

from wearplan_components.fields import NonNegative

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay

LOAD_TOLERANCE = 5e-5  # a resource has a unit of its own
MOST_SHARES = 4
MOST_STEPS = 10**6


class Use(Settings):
    """What each batch that matches the names given holds of a resource, from its start."""

    task: str | None = None
    """Only this task's batches."""
    unit: str | None = None
    """Only this unit's batches."""
    mode: str | None = None
    """Only batches in this mode."""
    amount: NonNegative | None = None
    """For each batch. By default 1, or 0 beside `per_size`."""
    per_size: NonNegative | None = None
    """For each amount of the batch's size."""
    duration: Annotated[NonNegative, Field(gt=0)] | None = None
    """For how long. By default, and at most, the batch's own duration."""
    setup: bool = False
    """True if it is held during the batches' setups, and not during the batches."""

    def matches(self, operation: Any) -> bool:
        is_named = all(getattr(self, key) in (None, getattr(operation, key)) for key in ("task", "unit", "mode"))
        return is_named and bool(operation.setup or not self.setup)


class Hold(NamedTuple):
    amount: float
    per_size: float
    steps: int

    def of(self, size: float) -> float:
        return self.amount + self.per_size * size


def _shares(amount: float, size: float) -> float:
    return math.floor(amount / size + 1e-9) if size else amount


class Resource(Settings):
    """Operators or a utility that batches share."""

    name: str
    """Its name in reports."""
    capacity: NonNegative
    """The most that may be in use at once. A planned period has `capacity * period` of it."""
    uses: list[Use]
    """Which batches hold it."""

    def holds(self, spec: Spec, operation: Any, in_setup: bool = False) -> list[Hold]:
        most = math.inf if in_setup else spec.timing(operation).full_work
        return [
            Hold(
                float(use.per_size is None) if use.amount is None else use.amount,
                use.per_size or 0,
                int(min(spec.time.steps(use.duration) if use.duration else MOST_STEPS, most)),
            )
            for use in self.uses
            if use.setup == in_setup and use.matches(operation)
        ]

    def under_way(self, spec: Spec) -> Iterator[tuple[list[int], float]]:
        """What the running batches and setups still hold, and in which steps."""
        for work in (work for work in spec.running if work.task):
            operation = spec.operation_of(work)
            timing = spec.timing(operation)
            times = timing.under_way(work)
            steps = timing.working_steps(0, times.end)
            for hold in self.holds(spec, operation, work.setup):
                done = times.done if hold.steps < timing.full_work and not work.setup else 0
                yield steps[: max(0, hold.steps - done)], hold.of(work.size or 0)

    def held_by(self, spec: Spec, operation: Any, batch: Any) -> Iterator[tuple[list[int], float]]:
        """The same for a scheduled batch, and for its setup."""
        spans = [(batch.start, batch.end, False)]
        if batch.setup_start is not None:
            spans.append((batch.setup_start, batch.start if batch.setup_end is None else batch.setup_end, True))
        for start, end, in_setup in spans:
            steps = spec.timing(operation).working_steps(spec.time.steps(start), spec.time.steps(end))
            for hold in self.holds(spec, operation, in_setup):
                yield steps[: hold.steps], hold.of(batch.size)

    def planned_use(self, spec: Spec, operation: Any) -> tuple[float, float, float]:
        """In amount times steps: for each planned batch, each amount, and each step of work. A rate is at its least."""
        timing = spec.timing(operation)
        holds = self.holds(spec, operation)
        per_batch = sum(
            hold.amount * min(hold.steps, timing.least_work) for hold in holds if hold.steps < timing.full_work
        )
        per_size = sum(hold.per_size * min(hold.steps, timing.least_work) for hold in holds)
        per_step = sum(hold.amount for hold in holds if hold.steps == timing.full_work)
        periods = timing.periods_before + 1  # over which its use is spread
        return per_batch / periods, per_size / periods, per_step / periods


class Resources(Component):
    """Operators and utilities."""

    name = "resources"
    dimensions: ClassVar = {"resources.uses.per_size": (-1, 0)}
    gives_way = True

    resources: list[Resource] = Field(default_factory=list)
    """What batches share besides their units."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        known = {"task": [*spec.tasks], "unit": [*spec.units], "mode": sorted({op.mode for op in spec.operations})}
        for index, resource in enumerate(self.resources):
            if any(other.name == resource.name for other in self.resources[:index]):
                yield Problem(
                    ("resources", index, "name"),
                    f'"{resource.name}" is given twice; give it one capacity and all its uses',
                )
            for number, use in enumerate(resource.uses):
                place = ("resources", index, "uses", number)
                named = [(key, name) for key in known if (name := getattr(use, key)) is not None]
                unknown = [p for key, name in named for p in Problem.unknown((*place, key), name, known[key], key)]
                yield from unknown
                if not unknown and not any(map(use.matches, spec.operations)):
                    what = "operation with a setup" if use.setup else "operation"
                    yield Problem(place, f"matches no {what}; name a task, a unit and a mode that go together")
                if use.setup and use.per_size:
                    yield Problem((*place, "per_size"), "is for batches, since a setup has no size; give `amount`")
            for op in spec.operations:
                least = sum(hold.of(spec.batch_limits(op)[0]) for hold in resource.holds(spec, op))
                least = max(least, sum(hold.amount for hold in resource.holds(spec, op, in_setup=True)))
                if least > resource.capacity * (1 + 1e-9):
                    need = f'{op.task} on {op.unit} needs {least:g} of "{resource.name}"'
                    yield Problem(
                        ("resources", index, "capacity"),
                        f"is {resource.capacity:g}, but {need}; raise it or lower the use",
                    )
                    break

    def declare(self, plant: PlantRules) -> None:
        spec = plant.spec
        for resource in self.resources:
            uses = [
                (operation, hold.amount, hold.per_size, spec.time.at(hold.steps))
                for operation in spec.operations
                for hold in resource.holds(spec, operation)
            ]
            setup_uses = [
                (operation, hold.amount, spec.time.at(hold.steps))
                for operation in spec.operations
                for hold in resource.holds(spec, operation, in_setup=True)
            ]
            plant.add_resource(resource.capacity, uses, setup_uses)

    def build_periods(self, model: PlanModel) -> None:
        if self.resources and len(model.plant.planned_periods):
            self._add_resource_time(model)
            if model.spec.time.planning == "tight":
                self._add_whole_holds(model)

    def _add_resource_time(self, model: PlanModel) -> None:
        import xarray as xr

        coords = {"resource": np.arange(len(self.resources)), "operation": model.plant.operations}
        uses = [[resource.planned_use(model.spec, op) for op in model.spec.operations] for resource in self.resources]
        per_batch, per_size, per_step = (xr.DataArray(weights, coords) for weights in np.moveaxis(np.array(uses), 2, 0))
        held = model.weighted_sum(model.batch_count, per_batch) + model.weighted_sum(model.batch_amount, per_size)
        held += model.weighted_sum(model.planned_work(), per_step)
        capacity = xr.DataArray([resource.capacity for resource in self.resources], {"resource": coords["resource"]})
        model.add_constraints(held <= capacity * model.plant.period_steps, "resource_time")

    def _add_whole_holds(self, model: PlanModel) -> None:
        """A resource serves only while one of its units is open, and three operators run one batch that needs two."""
        import xarray as xr

        spec = model.spec
        plant = model.plant
        closed = model.closed_steps()
        within = [0 if own.periods_before else own.least_work for own in map(spec.timing, spec.operations)]
        weights = []
        limits = []
        for resource in self.resources:
            holds = [resource.holds(spec, operation) for operation in spec.operations]
            least = [
                [(hold.of(size), min(hold.steps, steps)) for hold in own]
                for own, size, steps in zip(holds, plant.batch_min.values, within, strict=True)
            ]
            units = sorted({op.unit for op, own in zip(spec.operations, holds, strict=True) if own})
            if not units:
                continue
            time = (~closed.sel(unit=units)).any("unit").sum("offset").values
            sizes = sorted({amount for own in least for amount, _ in own if amount})
            # Counted in shares of one use, no more whole shares are held at once than fit in the capacity.
            for size in [*sizes[-MOST_SHARES:], 0]:
                whole = partial(_shares, size=size)
                if time.min() < plant.period_steps or whole(resource.capacity) * size < resource.capacity * bool(size):
                    weights.append([sum(whole(amount) * steps for amount, steps in own) for own in least])
                    limits.append(whole(resource.capacity) * time)
        if weights:
            rules = {"share": np.arange(len(weights))}
            held = model.weighted_sum(model.batch_count, xr.DataArray(weights, rules | {"operation": plant.operations}))
            limit = xr.DataArray(limits, rules | {"period": plant.planned_periods})
            model.add_constraints(held <= limit, "whole_holds")

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def capacity(index: int, strength: float) -> float:
            now = self.resources[index].capacity
            more = now * (1 + strength * len(spec.units))
            return math.ceil(more) if now.is_integer() else round(more, 2)

        def raised(index: int, strength: float) -> dict[Any, object]:
            return {("resources", index, "capacity"): capacity(index, strength)}

        def in_words(index: int, strength: float) -> str:
            return f"have {capacity(index, strength):g} of {self.resources[index].name}"

        for index, own in enumerate(self.resources):
            yield Remedy("resource", own.name, partial(raised, index), words=partial(in_words, index))

    def replay(self, replay: Replay) -> None:
        for resource in self.resources:
            self._replay_schedule(replay, resource)
            self._replay_periods(replay, resource)

    def _replay_schedule(self, replay: Replay, resource: Resource) -> None:
        spec = replay.spec
        time = spec.time
        running = list(resource.under_way(spec))
        new = [
            (batch, steps, amount)
            for batch in replay.plan.batches
            for steps, amount in resource.held_by(spec, spec.operation_of(batch), batch)
            if steps and steps[0] >= 0
        ]
        all_steps = [steps for steps, _ in running] + [steps for _, steps, _ in new]
        held = np.zeros(1 + max([time.scheduled_steps, *(steps[-1] for steps in all_steps if steps)]))
        for steps, amount in running:
            held[steps] += amount
        most = np.maximum(held, resource.capacity) + LOAD_TOLERANCE
        for _, steps, amount in new:
            held[steps] += amount
        blamed = set()
        for batch, steps, _ in new:
            resumed = (step for before, step in zip([None, *steps], steps, strict=False) if before != step - 1)
            step = next((step for step in resumed if held[step] > most[step]), None)
            if step is not None and id(batch) not in blamed:
                blamed.add(id(batch))
                in_use = f"{held[step]:g} of {resource.name} is in use, of {resource.capacity:g}"
                replay.require(False, f"{batch.unit} at {time.show(time.at(step))}: {in_use}", batch)
        is_blamed = bool(blamed) or not (held > most).any()
        replay.require(
            is_blamed, f"at {time.show(time.at(int((held > most).argmax())))}: too much of {resource.name} is in use"
        )
        replay.add_load(resource.name, resource.capacity, held[: time.scheduled_steps].tolist())

    def _replay_periods(self, replay: Replay, resource: Resource) -> None:
        spec = replay.spec
        operations = (operation.in_band(band) for operation in spec.operations for band in operation.open_bands())
        uses = {(*own.key, own.band): (resource.planned_use(spec, own), spec.timing(own)) for own in operations}
        planned = defaultdict[int, float](float)
        for row in replay.plan.planned_batches:
            (per_batch, per_size, per_step), timing = uses[row.unit, row.task, row.mode, row.band or 0]
            work = row.count * timing.full_work if row.work is None else spec.time.steps(row.work)
            planned[row.period] += per_batch * row.count + per_size * row.amount + per_step * work
        for period, used in planned.items():
            replay.require(
                used <= resource.capacity * spec.time.steps_per_period + LOAD_TOLERANCE,
                f"period {period}: needs more of {resource.name} than there is",
            )
