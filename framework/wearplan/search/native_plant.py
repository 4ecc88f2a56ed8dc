"""The plant as the compiled annealer takes it, and the way back from its plans."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wearplan.model.checkpoints import Checkpoints, Count
from wearplan.model.solutions import decisions_of, solution_of
from wearplan.plant.jobs import Job
from wearplan.plant.solution import Sketch, Solution
from wearplan.plant.tariffs import Tariffs
from wearplan.search import _native
from wearplan.search.balances import Balances
from wearplan.search.decisions import TIME_RULES
from wearplan.search.native_jobs import NativeJobs
from wearplan.search.own_lines import own_lines
from wearplan.search.problem import SearchProblem
from wearplan.search.program import NOISE, NONE, Program, ints


class NativePlant:
    """`vertices` has, by unit, the points at which its wear is followed.

    `soft` are the LP's shortages, overflows and backlogs, each with its `penalty`, which is infinite for what no plan
    may have.
    """

    def __init__(self, problem: SearchProblem, balances: Balances, vertices: list[np.ndarray]) -> None:
        self.plant = plant = problem.plant
        self.matrices = problem.matrices
        self.decisions = problem.decisions
        self.recipes = problem.recipes
        self.balances = balances
        self.vertices = list(vertices)
        self.program = Program(problem.decisions, balances)
        used = sorted({kind.task for kind in plant.kinds if kind.task is not None})
        self.tasks = {task: number for number, task in enumerate(used)}
        self.wear = [self._wear(unit) for unit in plant.units.values()]
        self.time_rows = {
            name: self.matrices.rows_of(name) for name in TIME_RULES if name in self.matrices.model.constraints
        }
        jobs = NativeJobs(self.decisions, self.program, self.tasks, self._wear_by_load())
        operations = [jobs.operation(number) for number in range(len(plant.kinds))]
        self.native = _native.Plant(
            steps=plant.steps,
            period_steps=plant.period_steps,
            periods=plant.planned_periods,
            last_moment=plant.last_moment,
            frozen_until=plant.frozen.until,
            calendars=jobs.calendars,
            tasks=[self._task(task) for task in used],
            operations=operations,
            units=[self._unit(unit) for unit in plant.units.values()],
            states=self._states(),
            resources=[_native.Resource(own.capacity, _supplies(own.under_way)) for own in plant.resources],
            balances=[self._balance(number) for number in range(len(balances.checkpoints))],
            pins=jobs.pins(),
            leftovers=jobs.leftovers(),
            tariffs=np.pad(Tariffs(plant).prices.cumsum(axis=1), ((0, 0), (1, 0))).tolist(),
            own_lines=list(own_lines(problem.decisions, self.program.decision_of)),
            program=self.program.native,
        )
        self._list_soft_variables()

    def start_of(self, sketch: Sketch) -> tuple[list[_native.Start], np.ndarray]:
        """Its jobs, less the pinned ones that it could add nothing to, and its counts among the program's decisions."""
        kinds = self.plant.kinds
        required = {(job.start, number) for job in self.decisions.required for number in self.plant.bands_of(job.kind)}
        pinned = {(start, number) for start, number in required if not (kinds[number].has_rate or kinds[number].setup)}
        jobs = [job for job in sorted(sketch.jobs or ()) if job[:2] in required or self.decisions.windows[job.kind]]
        starts = [_native.Start(job.kind, job.start, job.work, job.lead) for job in jobs if job[:2] not in pinned]
        return starts, ints(decisions_of(self.matrices, sketch._replace(jobs=None))[self.program.columns])

    def solution(self, snapshot: _native.Snapshot) -> Solution:
        """Its late shipments are at the next checkpoint, but are priced as they can truly leave."""
        matrices = self.matrices
        program = self.program
        jobs = [
            Job(job.step, job.operation, round(job.size, 9) + 0.0, job.work, job.lead, job.wait)
            for job in snapshot.jobs()
        ]
        values = program.values_of(snapshot.values(), snapshot.amounts())
        sizes = matrices.columns_of("batch_size")
        for job in jobs:
            if job.size:
                values[sizes[job.kind, matrices.place_of(job.kind, job.start)]] += job.size
        found = solution_of(self.balances, values, jobs)
        longer = float(snapshot.overflow_surcharges().sum())
        noise = program.noise @ snapshot.amounts()[: len(program.noise)] + NOISE * sum(job.size for job in jobs)
        return replace(
            found,
            cost=snapshot.cost + program.offset,
            emptied=snapshot.emptied,
            tie_breaks=float(noise),
            overflow_cost=found.overflow_cost + longer,
            first_penalties=found.first_penalties + longer,
        )

    def _list_soft_variables(self) -> None:
        balances = self.balances
        program = self.program
        milp = balances.milp
        priced = program.flows[(balances.shortages | balances.overflows)[program.flows]]
        columns = np.append(priced, program.stocks)
        self.soft = ints(np.append(program.variable_of[priced], program.backlog_of[program.stocks]))
        self.penalty = np.append(
            np.where(milp.upper > 0, milp.cost, np.inf)[priced], np.full(len(program.stocks), np.inf)
        )
        self.in_schedule = ~balances.in_planned_periods[columns]
        self.within_periods = ~balances.columns(self.matrices.columns.step < 0)[columns]

    def _task(self, task: int) -> _native.Task:
        inputs, outputs = (
            [_native.Flow(state, share) for state, share in flows[task].items()]
            for flows in (self.recipes.inputs, self.recipes.outputs)
        )
        return _native.Task(inputs=inputs, outputs=outputs, periods_before=self.recipes.periods_before[task])

    def _wear_by_load(self) -> dict[int, list[float]]:
        """In each of its unit's measures."""
        by_unit = zip(self.plant.wear.loads_on, self.wear, strict=True)
        return {load: own for loads, (wear, _) in by_unit for load, own in zip(loads, wear.T.tolist(), strict=True)}

    def _wear(self, unit: int) -> tuple[np.ndarray, np.ndarray]:
        """By load and at the start: in each of the unit's roundings, and then at each of its vertices."""
        limits = self.plant.wear
        vertices = self.vertices[unit]
        initial = limits.level[unit] + vertices @ limits.shares[unit]
        rounded = self.matrices.model.roundings.get(unit, [])
        per_batch = np.vstack([*(rounding.per_run for rounding in rounded), limits.at(unit, vertices)])
        return per_batch, np.append([rounding.initial for rounding in rounded], initial)

    def _unit(self, unit: int) -> _native.Unit:
        plant = self.plant
        limits = plant.wear
        initial = self.wear[unit][1]
        return _native.Unit(
            wear_limit=limits.limit[unit],
            wear_reset=limits.reset[unit],
            wear_price=plant.wear_price(unit),
            initial_wear=initial.tolist(),
            roundings=len(initial) - len(self.vertices[unit]),
            worn_out=bool(limits.worn_out[unit]),
            open_steps=plant.open_steps[unit].clip(min=0).tolist(),
            mixes_modes=plant.spec.time.is_tight,
            wear_before_booking=self.matrices.model.wear_before_booking.get(unit, np.zeros(0)).tolist(),
            period_times=self._period_times(unit),
            time=self._unit_time(unit),
            ageing=_native.Ageing(
                limits.ageing[unit], int(limits.aged_from[unit]), self.matrices.model.ageing_reserves[unit]
            ),
            runs=[self._count(count) for count in self.balances.runs[unit]],
        )

    def _unit_time(self, unit: int) -> _native.UnitTime:
        plant = self.plant
        return _native.UnitTime(
            leaving=self.program.decision_of[self.matrices.leaving(unit)].tolist(),
            spans_periods=bool(plant.planned_time.spans_periods[unit]),
        )

    def _period_times(self, unit: int) -> list[_native.PeriodTime]:
        """None for a unit whose periods share no time."""
        head_starts = self.plant.planned_time.most_head_start[unit].tolist()
        if not any(head_starts):
            return []
        parts = [kind.unit for kind in self.plant.kinds if kind.stops == unit]
        rows = np.vstack([own[parts if name == "stop_capacity" else [unit]] for name, own in self.time_rows.items()])
        found = []
        for place, most in enumerate(head_starts):
            rules = [self.program.rule_of[row] for row in rows[:, place] if row != NONE]
            rules = [rule for rule in rules if rule != NONE]
            found.append(_native.PeriodTime(most, rules, self.program.rule_upper[rules].tolist()))
        return found

    def _states(self) -> list[_native.State]:
        plant = self.plant
        program = self.program
        inner = plant.spec.time.scheduled - 1
        stock = self.matrices.columns_of("end_stock")[:, inner:]
        shortage = program.variable_of[self.matrices.columns_of("shortage")]
        # An inner period's demand is like an order.
        orders = defaultdict[int | None, list[_native.Order]](list)
        unshipped = program.variable_of[self.matrices.columns_of("unshipped")].max(axis=1) if plant.orders else []
        for order, variable in zip(plant.orders, unshipped, strict=True):
            orders[order.state].append(_native.Order(due=order.step, unshipped=variable))
        for state, period in np.argwhere(shortage[:, :inner] != NONE).tolist():
            orders[state].append(
                _native.Order(due=(period + 1) * plant.period_steps, unshipped=shortage[state, period])
            )
        return [
            _native.State(
                capacity=plant.capacity[state],
                supplies=_supplies(sorted(self.recipes.arrivals[state].items())),
                end_stock=program.variable_of[stock[state]].tolist(),
                shortage=shortage[state, inner:].tolist(),
                end_backlog=program.backlog_of[stock[state]].tolist(),
                orders=orders[state],
                periods_in_quarantine=self.recipes.periods_in_quarantine[state],
            )
            for state in plant.states.values()
        ]

    def _balance(self, number: int) -> _native.Balance:
        checkpoints = self.balances.checkpoints[number]
        return _native.Balance(
            self._checkpoints(checkpoints) if checkpoints else [],
            self.balances.is_exact,
            self.matrices.model.timed.moments.start,
            self._lines("released", number),
            self._lines("room_change", number),
        )

    def _lines(self, variable: str, balance: int) -> list[int]:
        """By moment, if the balance is a state that the variable has."""
        model = self.matrices.model
        if variable not in model.variables or balance >= len(self.plant.states):
            return []
        is_own = model.variables[variable].indexes["state"] == model.arrays.states[balance]
        return self.program.size_line_of[self.matrices.columns_of(variable)[is_own]].ravel().tolist()

    def _checkpoints(self, checkpoints: Checkpoints) -> list[_native.Checkpoint]:
        orders = self.plant.orders
        late = defaultdict[int, list[_native.LateShipment]](list)
        for delivery in sorted(checkpoints.deliveries, key=lambda delivery: -(orders[delivery.order].late_cost or 0)):
            variable = self.program.variable_of[delivery.column]
            if delivery.earliest < delivery.step and variable != NONE:
                cost = (orders[delivery.order].late_cost or 0) * self.plant.spec.time.step
                late[delivery.step].append(_native.LateShipment(variable, delivery.earliest, cost))
        return [
            _native.Checkpoint(step, [self._count(count) for count in counts], late[step])
            for step, counts in zip(checkpoints.steps, checkpoints.counts, strict=True)
        ]

    def _count(self, count: Count) -> _native.Count:
        program = self.program
        fixed = self.balances.fixed_parts.get(count.row)
        return _native.Count(
            row=program.lp_row_of[count.row],
            stock=program.variable_of[count.stock],
            overflow=NONE if count.overflow == NONE else program.variable_of[count.overflow],
            backlog=program.backlog_of[count.stock],
            fixed=NONE if fixed is None else program.variable_of[fixed],
            room_row=NONE if count.room_row == NONE else program.lp_row_of[count.room_row],
            room=NONE if count.room == NONE else program.variable_of[count.room],
        )


def _supplies(amounts: list[tuple[int, float]]) -> list[_native.Supply]:
    return [_native.Supply(step, amount) for step, amount in amounts]
