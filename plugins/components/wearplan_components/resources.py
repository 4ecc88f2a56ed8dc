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

    def matches(self, operation: Any) -> bool:
        return all(getattr(self, key) in (None, getattr(operation, key)) for key in ("task", "unit", "mode"))


class Hold(NamedTuple):
    amount: float
    per_size: float
    steps: int

    def of(self, size: float, count: int = 1) -> float:
        return self.amount * count + self.per_size * size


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

    def holds(self, spec: Spec, operation: Any) -> list[Hold]:
        return [
            Hold(
                float(use.per_size is None) if use.amount is None else use.amount,
                use.per_size or 0,
                spec.time.steps(min(use.duration or operation.duration, operation.duration)),
            )
            for use in self.uses
            if use.matches(operation)
        ]

    def under_way(self, spec: Spec) -> np.ndarray:
        """By step, what the running batches still hold."""
        held = np.zeros(spec.time.scheduled_steps + spec.time.steps_per_period + 1)
        time = spec.time
        for work in (work for work in spec.running if work.task):
            operation = spec.operation(work.unit, work.task or "", work.mode)
            for hold in self.holds(spec, operation):
                elapsed = time.steps(operation.duration) - time.steps(work.remaining)
                held[: max(0, hold.steps - elapsed)] += hold.of(work.size or 0)
        return held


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
                    yield Problem(place, "matches no operation; name a task, a unit and a mode that go together")
            for op in spec.operations:
                least = sum(hold.of(spec.batch_limits(op)[0]) for hold in resource.holds(spec, op))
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
            plant.add_resource(resource.capacity, uses)

    def build_periods(self, model: PlanModel) -> None:
        if self.resources and len(model.plant.planned_periods):
            self._add_resource_time(model)
            if model.spec.time.planning == "tight":
                self._add_whole_holds(model)

    def _add_resource_time(self, model: PlanModel) -> None:
        import xarray as xr

        coords = {"resource": np.arange(len(self.resources)), "operation": model.plant.operations}
        per_batch, per_size = np.zeros((2, len(self.resources), len(model.spec.operations)))
        for index, resource in enumerate(self.resources):
            for number, operation in enumerate(model.spec.operations):
                for hold in resource.holds(model.spec, operation):
                    per_batch[index, number] += hold.amount * hold.steps
                    per_size[index, number] += hold.per_size * hold.steps
        held = model.weighted_sum(model.batch_count, xr.DataArray(per_batch, coords))
        held += model.weighted_sum(model.batch_amount, xr.DataArray(per_size, coords))
        capacity = xr.DataArray([resource.capacity for resource in self.resources], {"resource": coords["resource"]})
        model.add_constraints(held <= capacity * model.plant.period_steps, "resource_time")

    def _add_whole_holds(self, model: PlanModel) -> None:
        """A resource serves only while one of its units is open, and three operators run one batch that needs two."""
        import xarray as xr

        spec = model.spec
        plant = model.plant
        closed = model.closed_steps()
        weights = []
        limits = []
        for resource in self.resources:
            holds = [resource.holds(spec, operation) for operation in spec.operations]
            least = [
                [(h.of(size), h.steps) for h in own] for own, size in zip(holds, plant.batch_min.values, strict=True)
            ]
            units = sorted({op.unit for op, own in zip(spec.operations, holds, strict=True) if own})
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
        spec = replay.spec
        time = replay.spec.time
        steps = replay.spec.time.steps_per_period
        for resource in self.resources:
            holds = {operation.key: resource.holds(spec, operation) for operation in spec.operations}
            held = resource.under_way(spec)
            planned = defaultdict[int, float](float)
            most = np.maximum(held, resource.capacity) + LOAD_TOLERANCE
            for batch in replay.plan.batches:
                for hold in holds[batch.unit, batch.task, batch.mode]:
                    held[time.steps(batch.start) :][: hold.steps] += hold.of(batch.size)
            for batch in replay.plan.batches:
                if holds[batch.unit, batch.task, batch.mode] and held[step := time.steps(batch.start)] > most[step]:
                    in_use = f"{held[step]:g} of {resource.name} is in use, of {resource.capacity:g}"
                    replay.require(False, f"{batch.unit} at {time.show(batch.start)}: {in_use}", batch)
            replay.add_load(resource.name, resource.capacity, held[: time.scheduled_steps].tolist())
            for row in replay.plan.planned_batches:
                planned[row.period] += sum(
                    h.of(row.amount, row.count) * h.steps for h in holds[row.unit, row.task, row.mode]
                )
            for period, used in planned.items():
                replay.require(
                    used <= resource.capacity * steps + LOAD_TOLERANCE,
                    f"period {period}: needs more of {resource.name} than there is",
                )
