"""The tasks and states by number, as the constructive start and the sequencer use them."""

from __future__ import annotations

import math

import numpy as np

from wearplan.model.plan_model import Order
from wearplan.solvers.rules import Rules


class Recipes:
    """`inputs` and `outputs` give each task's share of each stocked state, and `releases` each operation's steps."""

    def __init__(self, rules: Rules) -> None:
        model, plant, spec = rules.matrices.model, rules.matrices.plant, rules.matrices.plant.spec
        state_of = {name: number for number, name in enumerate(plant.states)}
        task_of = {name: number for number, name in enumerate(spec.tasks)}

        def counted(shares: dict[str, float]) -> dict[int, float]:
            return {state_of[name]: share for name, share in shares.items() if share and name in state_of}

        self.inputs = [counted(task.inputs) for task in spec.tasks.values()]
        self.outputs = [counted(task.outputs) for task in spec.tasks.values()]
        self.task_of = [task_of[operation.task] for operation in spec.operations]
        self.releases = [
            {state_of[name]: steps for name, share, steps in spec.releases(operation) if share and name in state_of}
            for operation in spec.operations
        ]
        self.batch_min, self.batch_max = plant.batch_min.values.tolist(), plant.batch_max.values.tolist()

        # Only what can run in the scheduled period.
        self.operations: list[list[int]] = [[] for _ in spec.tasks]
        for operation in np.flatnonzero(rules.allowed[: len(self.task_of)].any(axis=1)).tolist():
            self.operations[self.task_of[operation]].append(operation)
        self.makers: list[list[int]] = [[] for _ in state_of]
        self.users: list[list[int]] = [[] for _ in state_of]
        for task in (task for task, operations in enumerate(self.operations) if operations):
            for flows, tasks in ((self.outputs[task], self.makers), (self.inputs[task], self.users)):
                for state in flows:
                    tasks[state].append(task)

        self.capacity = [math.inf if state.capacity is None else state.capacity for state in spec.stocked.values()]
        # The schedule's orders as (state, order), an inner period's demand among them. By state, and by period from
        # the last scheduled one, all that is `due` after its steps and all that is `delivered`.
        steps, orders = plant.period_steps, [(state_of[o.state], o) for o in model._orders if o.state in state_of]
        self.inner, due = spec.time.scheduled - 1, model.demand.values.copy()
        self.orders = [pair for pair in orders if pair[1].step < len(plant.steps)]
        for state, period in np.argwhere(due[:, : self.inner]).tolist():
            step = (period + 1) * steps
            self.orders.append(
                (state, Order(-1, plant.states[state], due[state, period], spec.time.at(step), None, step))
            )
        for state, order in (pair for pair in orders if pair[1].step >= len(plant.steps)):
            due[state, order.step // steps - 1] += order.amount
        self.due, self.delivered = due[:, self.inner :], model._supply_by_period[:, self.inner :]
        self.demand, self.supply = self.due[:, 0], np.column_stack([model._supply_by_step, self.delivered[:, 0]])
        self.supply[:, 0] += [float(state.initial) for state in spec.stocked.values()]

    def fitting(self, task: int, size: float) -> list[int]:
        """The task's operations that can run a batch of this size."""
        return [o for o in self.operations[task] if self.batch_min[o] - 1e-7 <= size <= self.batch_max[o] + 1e-7]
