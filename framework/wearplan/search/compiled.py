"""A group of units as the compiled annealer sees it."""

from __future__ import annotations

import numpy as np

from wearplan.model.planned import mode_groups
from wearplan.search import _native
from wearplan.search.program import STOCKS, Program
from wearplan.search.workspace import Workspace
from wearplan.solvers.rules import OVERFLOWS, SHORTAGES
from wearplan.spec.regions import wear_at_start

NONE = -1


class Compiled:
    """`soft` are the LP's shortages, overflows and backlogs, each with its `penalty`, which is infinite for what no
    plan may have.

    `batch_cost` and `batch_size` are those of a typical batch, and set the scale of temperatures and prices.
    """

    def __init__(self, space: Workspace, group: np.ndarray, values: np.ndarray, corners: list[np.ndarray]) -> None:
        rules, recipes = space.rules, space.recipes
        self.rules, self.recipes, self.corners, self.matrices = rules, recipes, corners, rules.matrices
        self.program = program = Program(rules, group, values)
        self.place = np.full(len(group), NONE)
        self.place[program.columns] = np.arange(len(program.columns))
        self.jobs = np.flatnonzero(group[rules.starts[:, 0]]).tolist()
        self.batches = [job for job in self.jobs if job < len(recipes.task_of)]
        self.units = _numbers(rules.unit_of[self.jobs].tolist())
        self.tasks = _numbers([recipes.task_of[job] for job in self.batches])
        self.states = _numbers(np.flatnonzero(group[self.matrices.columns_of("end_stock")[:, 0]]).tolist())
        self.wear = {unit: self._wear(unit) for unit in self.units}
        self.plant = _native.Plant(
            steps=rules.starts.shape[1],
            period_steps=self.matrices.plant.period_steps,
            periods=rules.counts.shape[1],
            tasks=[self._task(task) for task in self.tasks],
            operations=self._operations(),
            units=[self._unit(unit) for unit in self.units],
            states=self._states(),
            program=program.native,
        )
        columns, milp = self.matrices.columns, self.matrices.milp
        priced, stocks = (
            program.flows[columns.named(*names)[program.flows]] for names in ((*SHORTAGES, *OVERFLOWS), STOCKS)
        )
        self.soft = np.append(program.variable_of[priced], program.backlog_of[stocks]).astype(np.int32)
        self.penalty = np.append(np.where(milp.upper > 0, milp.cost, np.inf)[priced], np.full(len(stocks), np.inf))
        self.by_step = columns.step[np.append(priced, stocks)] >= 0
        self.in_schedule = columns.stage[np.append(priced, stocks)] == 1
        self.batch_size = float(np.median([recipes.batch_max[job] for job in self.batches]))
        self.batch_steps = float(np.median(rules.busy_steps[self.batches]))
        self.batch_cost = self._batch_cost()

    def _batch_cost(self) -> float:
        """Its wear and fixed cost, or a twentieth of the other costs that its size stands for."""
        plant, spec, costs = self.matrices.plant, self.matrices.plant.spec, []
        wear_price = (plant.maintenance_cost / plant.threshold).values[self.rules.unit_of]
        for job in self.batches:
            operation = spec.operations[job]
            outputs = [(spec.states[state], share) for state, share in spec.tasks[operation.task].outputs.items()]
            per_amount = abs(operation.variable_cost) + sum(x * (s.storage_cost + abs(s.price)) for s, x in outputs)
            per_batch = plant.worst_case_wear.values[job] * wear_price[job] + abs(operation.fixed_cost)
            costs.append((per_batch, self.recipes.batch_max[job] * per_amount / 20))
        direct, by_size = np.mean(costs, axis=0)
        return float(max(direct, min(by_size, 2 * direct or by_size))) or 1.0

    def _task(self, task: int) -> _native.Task:
        inputs, outputs = (
            [_native.Flow(self.states[state], share) for state, share in flows[task].items()]
            for flows in (self.recipes.inputs, self.recipes.outputs)
        )
        return _native.Task(inputs=inputs, outputs=outputs)

    def _operations(self) -> list[_native.Operation]:
        rules, recipes, operations = self.rules, self.recipes, []
        mode_of = {job: mode for mode, jobs in enumerate(mode_groups(self.matrices.plant).values()) for job in jobs}
        sizes, amounts = (self.program.variable_of[self.matrices.columns_of(x)] for x in ("batch_size", "batch_amount"))
        for job in self.jobs:
            unit, batch = rules.unit_of[job], job < len(recipes.task_of)
            operation = _native.Operation(
                unit=self.units[unit],
                task=self.tasks[recipes.task_of[job]] if batch else NONE,
                mode=mode_of.get(job, NONE),
                steps=int(rules.busy_steps[job]),
                batch_min=recipes.batch_min[job] if batch else 0,
                batch_max=recipes.batch_max[job] if batch else 0,
                releases=list(recipes.releases[job].values()) if batch else [],
                waits=list(rules.waits[job].values()),
                changeover_costs=self._changeover_costs(job) if batch else [],
                wear=self.wear[unit][0][:, np.searchsorted(rules.jobs_on[unit], job)].tolist() if batch else [],
                starts=self.place[rules.starts[job]].tolist(),
                counts=self.place[rules.counts[job]].tolist(),
                sizes=sizes[job].tolist() if batch else [],
                amounts=amounts[job].tolist() if batch else [],
            )
            operations.append(operation)
        return operations

    def _changeover_costs(self, job: int) -> list[float]:
        """After each of the unit's operations, and last as its first batch."""
        costs, operations = self.matrices.model._sequence_costs, self.matrices.plant.spec.operations
        before = [*(operations[other].task for other in self.rules.jobs_on[self.rules.unit_of[job]][:-1]), None]
        return [costs.get((operations[job].unit, task, operations[job].task), 0) for task in before]

    def _orders(self, state: int) -> list[_native.Order]:
        """An inner period's demand is one of them."""
        plant, orders, variable_of = self.matrices.plant, self.matrices.model._orders, self.program.variable_of
        unshipped = variable_of[self.matrices.columns_of("unshipped")].max(axis=1) if orders else []
        own = [
            (o.step, variable) for o, variable in zip(orders, unshipped, strict=True) if o.state == plant.states[state]
        ]
        inner = variable_of[self.matrices.columns_of("shortage")[state, : self.recipes.inner]]
        own += [(period * plant.period_steps, variable) for period, variable in enumerate(inner, 1)]
        return [_native.Order(due=due, unshipped=variable) for due, variable in own]

    def _wear(self, unit: int) -> tuple[np.ndarray, np.ndarray]:
        """By operation and at the start: in each of the unit's roundings, and then at each of its corners."""
        plant, corners = self.matrices.plant, self.corners[unit]
        initial, scale = np.full(len(corners), plant.initial_wear.values[unit]), plant._health.scale.values[unit]
        if plant.wears.values[unit] and not plant.worn_out.values[unit]:
            level, shares = wear_at_start(plant.spec, plant.units[unit])
            initial = level + corners @ shares
        rounded = self.matrices.model._roundings.get(unit, [])
        per_batch = np.vstack([*(rounding.per_run for rounding in rounded), corners / scale])
        return per_batch, np.append([rounding.initial for rounding in rounded], initial / scale)

    def _unit(self, unit: int) -> _native.Unit:
        health, initial = self.matrices.plant._health, self.wear[unit][1]
        return _native.Unit(
            wear_limit=health.limit.values[unit],
            wear_reset=health.reset.values[unit],
            wear_price=health.price.values[unit],
            initial_wear=initial.tolist(),
            roundings=len(initial) - len(self.corners[unit]),
            open_steps=self.rules.open_steps[unit].tolist(),
        )

    def _states(self) -> list[_native.State]:
        stock, shortage = (self.matrices.columns_of(x)[:, self.recipes.inner :] for x in ("end_stock", "shortage"))
        return [
            _native.State(
                initial=self.recipes.supply[state, 0],
                capacity=self.recipes.capacity[state],
                end_stock=self.program.variable_of[stock[state]].tolist(),
                shortage=self.program.variable_of[shortage[state]].tolist(),
                end_backlog=self.program.backlog_of[stock[state]].tolist(),
                orders=self._orders(state),
            )
            for state in self.states
        ]


def _numbers(members: list[int]) -> dict[int, int]:
    return {member: number for number, member in enumerate(sorted(set(members)))}
