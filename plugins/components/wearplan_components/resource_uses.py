"""A resource, and what the batches hold of it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field
from wearplan import Settings, Spec

from wearplan_components.fields import NonNegative, Price
from wearplan_components.resource_shifts import Shift, with_ends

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

    @property
    def for_each_batch(self) -> float:
        return float(self.per_size is None) if self.amount is None else self.amount

    def matches(self, operation: Any) -> bool:
        is_named = all(getattr(self, key) in (None, getattr(operation, key)) for key in ("task", "unit", "mode"))
        return is_named and bool(operation.setup or not self.setup)


class Hold(NamedTuple):
    amount: float
    per_size: float
    steps: int

    def of(self, size: float) -> float:
        return self.amount + self.per_size * size


class Resource(Settings):
    """Operators or a utility that batches share."""

    name: str
    """Its name in reports."""
    capacity: NonNegative | None = None
    """The most that may be in use at once. A planned period has `capacity * period` of it. With a price, optional."""
    price: Price | None = None
    """For each amount and unit of time that a new batch or setup holds it. It may be below 0."""
    shifts: list[Shift] | None = None
    """Other terms at some times, or the path of a table of them. A step takes the last shift that covers all of it."""
    uses: list[Use]
    """Which batches hold it."""

    def in_numbers(self, spec: Spec) -> Resource:
        """With its shifts in numbers, and each with its end."""
        shifts = with_ends([shift.in_numbers(spec) for shift in self.shifts or ()], spec)
        return self.model_copy(update={"shifts": shifts}) if self.shifts else self

    def by_step(self, spec: Spec, key: str) -> np.ndarray:
        """Its "capacity" or its "price", over the horizon and the work that may outlast that."""
        usual = getattr(self, key)
        if usual is None:
            usual = math.inf if key == "capacity" else 0
        found = np.full((spec.time.periods + 2) * spec.time.steps_per_period, usual, dtype=float)
        for shift in self.shifts or ():
            for first, end in shift.covered_steps(spec, len(found)):
                found[first:end] = usual if getattr(shift, key) is None else getattr(shift, key)
        return found

    def has(self, key: str) -> bool:
        """A "capacity" or a "price", at some time."""
        return any(getattr(terms, key) is not None for terms in (self, *(self.shifts or ())))

    def capacities(self, spec: Spec) -> np.ndarray:
        """By step. Where it has no limit, that is as much as all units together could hold."""
        capacity = self.by_step(spec, "capacity")
        if np.isfinite(capacity).all():
            return capacity
        most = dict.fromkeys(spec.units, 0.0)
        for op in spec.operations:
            holds = (*self.holds(spec, op), *self.holds(spec, op, in_setup=True))
            most[op.unit] = max(most[op.unit], sum(hold.of(spec.batch_limits(op)[1]) for hold in holds))
        return np.where(
            np.isfinite(capacity), capacity, sum(most.values()) + sum(own for _, own in self.under_way(spec))
        )

    def holds(self, spec: Spec, operation: Any, in_setup: bool = False) -> list[Hold]:
        most = math.inf if in_setup else spec.timing(operation).full_work
        return [
            Hold(
                use.for_each_batch,
                use.per_size or 0,
                int(min(spec.time.steps(use.duration) if use.duration else MOST_STEPS, most)),
            )
            for use in self.uses
            if use.setup == in_setup and use.matches(operation)
        ]

    def most_held_by(self, spec: Spec, operation: Any) -> float:
        """In amount times steps, by a full batch and its usual setup."""
        by_band = [self.holds(spec, operation.in_band(band)) for band in operation.open_bands()]
        size = spec.batch_limits(operation)[1]
        in_batch = max(sum(hold.of(size) * hold.steps for hold in holds) for holds in by_band)
        setup_steps = spec.time.steps(operation.setup.duration) if operation.setup else 0
        return in_batch + setup_steps * sum(hold.amount for hold in self.holds(spec, operation, in_setup=True))

    def under_way(self, spec: Spec) -> Iterator[tuple[list[int], float]]:
        """What the running batches and setups still hold, and in which steps."""
        for work in (work for work in spec.running if work.task):
            operation = spec.operation_of(work)
            timing = spec.timing(operation)
            times = timing.under_way(work)
            steps = timing.working_steps(times.resumes, times.end)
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
        return per_batch, per_size, per_step

    def mean_prices(self, spec: Spec) -> np.ndarray:
        """By period from the first, for one amount and step."""
        prices = self.by_step(spec, "price").reshape(-1, spec.time.steps_per_period)
        return prices.mean(axis=1) * spec.time.step
