"""The price of a change as a tariff on each batch's first step, which the search keeps at no loss of speed."""

from __future__ import annotations

from typing import ClassVar, Self

import numpy as np

from wearplan.plant.rules import PlantRules
from wearplan.plugins.contracts import Component
from wearplan.replay.replay import Replay
from wearplan.results.plan import Plan, Progress, Work
from wearplan.spec.loading import load
from wearplan.spec.schema import Spec, context_of, with_context

TARIFFS = "resources"  # the name of their cost


class KeptStarts(Component):
    """A batch earns the price at a start that is kept, and pays it at any other of the steps that are compared."""

    name = "kept-starts"
    dimensions: ClassVar = {"price_of_a_change": (0, 1)}

    kept_starts: list[list[int]]
    """By operation, their steps."""
    price_of_a_change: float
    """For adding a batch, or for removing one."""
    compared_steps: int
    """From 0."""

    @classmethod
    def of(cls, spec: Spec, work: Work, price: float, until: float) -> Self:
        starts: dict[tuple[str, str, str], list[int]] = {operation.key: [] for operation in spec.operations}
        for batch in (batch for batch in work.batches if (batch.unit, batch.task, batch.mode) in starts):
            starts[batch.unit, batch.task, batch.mode].append(round(batch.start / spec.time.step))
        steps = min(spec.time.steps(until), spec.time.scheduled_steps)
        return cls(kept_starts=list(starts.values()), price_of_a_change=float(price), compared_steps=steps)

    def added_to(self, spec: Spec) -> Spec:
        """Its penalties stay as they are, stated or not."""
        plugins = [*context_of(spec).registry.passed_in(), type(self)]
        loaded = load(spec.to_dict() | self.model_dump(), plugins=plugins)
        return with_context(loaded, now=context_of(spec).now, path=context_of(spec).path)

    def taken_out_of(self, spec: Spec, plan: Plan) -> Plan:
        """With its true costs, and no claim that rests on the steered ones."""
        paid = self._paid(spec, plan)
        costs = plan.costs | {TARIFFS: round(plan.costs[TARIFFS] - paid, 6)}
        objective = plan.objective - paid
        update = {
            "objective": objective,
            "costs": {name: cost for name, cost in costs.items() if cost or name != TARIFFS},
            "progress": [Progress(seconds=row.seconds, objective=objective) for row in plan.progress[-1:]],
        }
        return plan.model_copy(
            update=update | {"status": "feasible", "bound": None, "gap": None, "spec": spec.to_dict()}
        )

    def declare(self, plant: PlantRules) -> None:
        time = plant.spec.time
        for operation, prices in zip(plant.spec.operations, self._prices(plant.spec), strict=True):
            plant.add_tariff((prices / time.step).tolist(), [(operation, 1, 0, time.step)])

    def replay(self, replay: Replay) -> None:
        replay.add_cost(TARIFFS, self._paid(replay.spec, replay.plan))

    def _prices(self, spec: Spec) -> np.ndarray:
        """By operation and step."""
        prices = np.zeros((len(self.kept_starts), spec.time.scheduled_steps + 1))
        prices[:, : self.compared_steps] = self.price_of_a_change
        for own, steps in zip(prices, self.kept_starts, strict=True):
            own[[step for step in steps if 0 <= step < self.compared_steps]] *= -1
        return prices

    def _paid(self, spec: Spec, work: Work) -> float:
        prices = dict(zip((operation.key for operation in spec.operations), self._prices(spec), strict=True))
        return float(sum(prices[own.unit, own.task, own.mode][spec.time.steps(own.start)] for own in work.batches))
