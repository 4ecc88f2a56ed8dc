from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import Field
from wearplan import Component, Problem, Remedy, Spec

from wearplan_components.resource_checks import advice_on_shifts, check_resource
from wearplan_components.resource_uses import Resource

if TYPE_CHECKING:
    from wearplan import Plan, PlanModel, PlantRules, Replay

LOAD_TOLERANCE = 5e-5  # a resource has a unit of its own


class Resources(Component):
    """Operators and utilities."""

    name = "resources"
    dimensions: ClassVar = {
        "resources.uses.per_size": (-1, 0),
        "resources.price": (0, 1),
        "resources.shifts.price": (0, 1),
    }
    gives_way = True

    resources: list[Resource] = Field(default_factory=list)
    """What batches share besides their units."""

    def check(self, spec: Spec) -> Iterator[Problem]:
        for index, resource in enumerate(self.resources):
            if any(other.name == resource.name for other in self.resources[:index]):
                cure = "give it one capacity and all its uses"
                yield Problem(("resources", index, "name"), f'"{resource.name}" is given twice; {cure}')
            yield from check_resource(spec, resource, ("resources", index))

    def resolve_keys(self, spec: Spec) -> Self:
        return self.model_copy(update={"resources": [resource.in_numbers(spec) for resource in self.resources]})

    def give_advice(self, spec: Spec) -> Iterator[str]:
        return (text for resource in self.resources for text in advice_on_shifts(spec, resource))

    def find_stakes(self, spec: Spec) -> Iterator[tuple[None, float, float]]:
        for resource in (resource for resource in self.resources if resource.has("price")):
            held = (resource.most_held_by(spec, operation) for operation in spec.operations)
            yield None, 0, max(held) * spec.time.step * float(np.abs(resource.by_step(spec, "price")).max())

    def declare(self, plant: PlantRules) -> None:
        spec = plant.spec
        for resource in self.resources:
            matches = [
                (operation, use) for operation in spec.operations for use in resource.uses if use.matches(operation)
            ]
            uses = [(op, use.for_each_batch, use.per_size or 0, use.duration) for op, use in matches if not use.setup]
            setup_uses = [(op, use.for_each_batch, use.duration) for op, use in matches if use.setup]
            if resource.has("capacity"):
                capacities = resource.capacities(spec)
                plant.add_resource(capacities.tolist() if np.ptp(capacities) else capacities[0], uses, setup_uses)
            if resource.has("price"):
                plant.add_tariff(resource.by_step(spec, "price").tolist(), uses, setup_uses)

    def build_periods(self, model: PlanModel) -> None:
        from wearplan_components.planned_resources import add_planned_resources

        if len(model.plant.planned_periods):
            add_planned_resources(model, self.resources)

    def advance(self, replay: Replay) -> Self:
        def moved(resource: Resource) -> Resource:
            shifts = (shift.moved(replay.spec) for shift in resource.shifts or ())
            left = [shift for shift in shifts if shift.every or (shift.end or 0) > 0]
            return resource.model_copy(update={"shifts": left}) if resource.shifts else resource

        return self.model_copy(update={"resources": [moved(resource) for resource in self.resources]})

    def find_remedies(self, spec: Spec, plan: Plan) -> Iterator[Remedy]:
        def raised(index: int, strength: float) -> dict[Any, object]:
            resource = self.resources[index]
            limits: dict[tuple[Any, ...], float | None] = {(): resource.capacity}
            limits |= {("shifts", number): shift.capacity for number, shift in enumerate(resource.shifts or ())}
            usual = max(own or 0 for own in limits.values()) or 1.0
            least = min(own for own in limits.values() if own is not None) + usual * strength * len(spec.units)
            least = math.ceil(least) if usual % 1 == 0 else round(least, 2)
            lower = (place for place, own in limits.items() if own is not None and own < least)
            return {("resources", index, *place, "capacity"): least for place in lower}

        def in_words(index: int, strength: float) -> str:
            resource = self.resources[index]
            least = next(iter(raised(index, strength).values()), resource.capacity)
            return f"have {least:g} of {resource.name}" + " or more in every shift" * bool(resource.shifts)

        for index, own in enumerate(self.resources):
            if own.has("capacity"):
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
        capacity, price = (
            resource.by_step(spec, key).take(range(len(held)), mode="clip") for key in ("capacity", "price")
        )
        most = np.maximum(held, capacity) + LOAD_TOLERANCE
        for _, steps, amount in new:
            held[steps] += amount
            if resource.has("price"):
                replay.add_cost("resources", float(amount * time.step * price[steps].sum()), time.period_of(steps[0]))
        blamed = set()
        for batch, steps, _ in new:
            pairs = zip([None, *steps], steps, strict=False)
            turns = (step for before, step in pairs if before != step - 1 or capacity[step] < capacity[step - 1])
            step = next((step for step in turns if held[step] > most[step]), None)
            if step is not None and id(batch) not in blamed:
                blamed.add(id(batch))
                in_use = f"{held[step]:g} of {resource.name} is in use, of {capacity[step]:g}"
                replay.require(False, f"{batch.unit} at {time.show(time.at(step))}: {in_use}", batch)
        is_blamed = bool(blamed) or not (held > most).any()
        replay.require(
            is_blamed, f"at {time.show(time.at(int((held > most).argmax())))}: too much of {resource.name} is in use"
        )
        replay.add_load(resource.name, capacity.tolist(), held[: time.scheduled_steps].tolist())

    def _replay_periods(self, replay: Replay, resource: Resource) -> None:
        spec = replay.spec
        operations = (operation.in_band(band) for operation in spec.operations for band in operation.open_bands())
        uses = {(*own.key, own.band): (resource.planned_use(spec, own), spec.timing(own)) for own in operations}
        planned = defaultdict[int, float](float)
        prices = resource.mean_prices(spec)
        there = resource.by_step(spec, "capacity").reshape(len(prices), -1).sum(axis=1)
        for row in replay.plan.planned_batches:
            (per_batch, per_size, per_step), timing = uses[row.unit, row.task, row.mode, row.band or 0]
            work = row.count * timing.full_work if row.work is None else spec.time.steps(row.work)
            held = per_batch * row.count + per_size * row.amount + per_step * work
            planned[row.period] += held / (timing.periods_before + 1)
            if resource.has("price"):
                replay.add_cost("resources", float(held * prices[row.period - 1]), row.period)
        for period, used in planned.items():
            fault = f"period {period}: needs more of {resource.name} than there is"
            replay.require(used <= there[period - 1] + LOAD_TOLERANCE, fault)
