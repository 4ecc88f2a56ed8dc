"""The plant and a workload in plain whole numbers, as `sequencer.py` takes them."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from wearplan.plant.jobs import Job
from wearplan.plant.windows import clipped
from wearplan.search.problem import SearchProblem
from wearplan.search.workload import Workload

MOST_MAINTENANCES = 6
LONGER = 3  # than the schedule, is the time in which late work must fit
# So many whole numbers stand for a state's largest transfer or a unit's life, and for the dearest single cost.
PRECISION = 1e6
COST_PRECISION = 1e4

Data = dict[str, Any]


class SequencerRequest:
    def __init__(self, problem: SearchProblem, workload: Workload, priced: bool) -> None:
        self.problem = problem
        self.plant = plant = problem.plant
        self.workload = workload
        self.priced = priced
        self.horizon = plant.steps * (1 if priced else LONGER)
        late = [order.amount * (order.late_cost or 0) * plant.spec.time.step for order in plant.orders]
        changes = [max(own.costs.max(initial=0), own.first_costs.max(initial=0)) for own in plant.changeovers]
        self.cost_scale = 10 ** math.floor(math.log10(COST_PRECISION / (max([*late, *changes]) or 1)))
        hints: Sequence[Job | None] = workload.hints or [None for _ in workload.free]
        self.batches = [
            self._batch(problem.recipes.fitting(*batch), batch.size, None, hint)
            for batch, hint in zip(workload.free, hints, strict=True)
        ]
        self.batches += [self._batch([job.kind], job.size, job.start, None) for job in workload.pinned]

    def as_data(self) -> Data:
        units = self.plant.units.values()
        changeovers = self.plant.changeovers
        return {
            "priced": self.priced,
            "deadline": self.plant.steps,
            "horizon": self.horizon,
            "kinds": {kind: self._kind(kind) for kind in self._kinds_in_use()},
            "batches": self.batches,
            "changeovers": {unit: self._costs(unit) for unit in units if self.priced and changeovers[unit].have_costs},
            "lives": {unit: life for unit in units if (life := self._life(unit))},
            "resources": [self._resource(number) for number in range(len(self.plant.resources))],
            "states": self._states(),
        }

    def _kinds_in_use(self) -> set[int]:
        maintenance = map(self.plant.maintenance_of, self.plant.units.values())
        return {*(kind for batch in self.batches for kind in batch["kinds"]), *maintenance}

    def _batch(self, kinds: list[int], size: float, pinned_at: int | None, hint: Job | None) -> Data:
        plant = self.plant
        costs = {}
        for number in kinds:
            kind = plant.kinds[number]
            cost = kind.fixed_cost + kind.variable_cost * size + kind.wear * plant.wear_price(kind.unit)
            costs[number] = round(cost * self.cost_scale)
        return {"kinds": kinds, "size": size, "costs": costs, "pinned_at": pinned_at, "hint": hint and tuple(hint)}

    def _kind(self, number: int) -> Data:
        """Any start after the last that is on time is allowed, and is late. A maintenance there is left out."""
        plant = self.plant
        kind = plant.kinds[number]
        latest = plant.steps - (1 if kind.is_maintenance else kind.work_steps)
        windows = [
            *clipped(self.problem.decisions.windows[number], 0, latest),
            (latest + 1, self._latest_maintenance()),
        ]
        waits = {other: kind.work_steps + plant.wait(number, other) for other in plant.kinds_on[kind.unit]}
        return {
            "unit": kind.unit,
            "work": kind.work_steps,
            "busy": kind.busy_steps,
            "windows": [list(window) for window in windows],
            "waits": {other: wait for other, wait in waits.items() if wait > kind.busy_steps},
            "holds": [tuple(hold) for hold in kind.holds],
        }

    def _latest_maintenance(self) -> int:
        """Late enough for all that are not needed to take their turns after the batches."""
        return self.horizon + (MOST_MAINTENANCES + 1) * self.plant.period_steps * len(self.plant.units)

    def _costs(self, unit: int) -> dict[tuple[int | None, int], int]:
        """From one of the unit's operations, or from its state at time 0, to another."""
        plant = self.plant
        *operations, _ = plant.kinds_on[unit]
        kinds = [plant.kinds[number] for number in plant.kinds_on[unit]]
        return {
            (earlier, later): round(cost * self.cost_scale)
            for later in operations
            for earlier, cost in zip(
                [*operations, None], plant.changeovers[unit].costs_of(plant.kinds[later], kinds), strict=True
            )
        }

    def _life(self, unit: int) -> Data | None:
        """The wear that each of the unit's maintenance cycles can take. None if the batches cannot use up the first."""
        plant = self.plant
        *operations, maintenance = plant.kinds_on[unit]
        wear = {number: plant.kinds[number].wear for number in operations}
        left = plant.wear.limit[unit] - plant.wear.initial[unit]
        fresh = plant.wear.limit[unit] - plant.wear.reset[unit]
        most = sum(max((wear.get(kind, 0) for kind in batch["kinds"]), default=0) for batch in self.batches)
        if most <= left or fresh <= 0:
            return None
        cycles = [left, *[fresh] * min(math.ceil((most - left) / fresh), MOST_MAINTENANCES)]
        return {
            "kind": maintenance,
            "latest": self._latest_maintenance(),
            "wear": {kind: round(PRECISION * amount / fresh) for kind, amount in wear.items()},
            "cycles": [round(PRECISION * amount / fresh) for amount in cycles],
        }

    def _resource(self, number: int) -> Data:
        resource = self.plant.resources[number]
        holds = [hold for kind in self.plant.kinds for hold in kind.holds if hold.resource == number]
        is_whole = all(not hold.per_size and float(hold.amount).is_integer() for hold in holds)
        scale = 1 if is_whole else PRECISION / (resource.capacity or 1)
        capacity = int(resource.capacity * scale + 1e-6)
        turns = sorted({0, *(steps for steps, _ in resource.under_way)})
        taken = [
            (begin, end - begin, capacity - int(max(0, resource.left(begin)) * scale + 1e-6))
            for begin, end in itertools.pairwise(turns)
        ]
        return {"capacity": capacity, "scale": scale, "taken": taken}

    def _states(self) -> list[Data]:
        plant = self.plant
        flows = defaultdict[int, list[tuple[int, float, dict[int, int]]]](list)
        for place, batch in enumerate(self.batches):
            kinds = {number: plant.kinds[number] for number in batch["kinds"]}
            for k, transfer in enumerate(next(iter(kinds.values())).transfers if kinds else ()):
                delays = {number: kind.transfers[k].delay for number, kind in kinds.items()}
                flows[transfer.state].append((place, transfer.share * batch["size"], delays))

        served = self.workload.served
        shipped = defaultdict[int, float](float)
        for shipment in served.shipments:
            shipped[shipment.order] += shipment.amount * (shipment.step <= plant.steps)
        orders = defaultdict[int | None, list[tuple[int, float, int | None]]](list)
        for number, amount in shipped.items():
            order = plant.orders[number]
            cost = round((order.late_cost or 0) * amount * plant.spec.time.step * self.cost_scale)
            orders[order.state].append((order.step, amount, None if order.late_cost is None else cost))
        for state in flows:
            met = plant.demand[state] - served.shortages[state]
            orders[state] += [(end, amount, None) for end, amount in zip(plant.period_ends[:-1], met, strict=False)]
        return [self._state(state, own, orders[state]) for state, own in flows.items() if any(flow[1] for flow in own)]

    def _state(
        self, state: int, flows: list[tuple[int, float, dict[int, int]]], orders: list[tuple[int, float, int | None]]
    ) -> Data:
        scale = PRECISION / max(abs(amount) for _, amount, _ in flows)
        orders = [order for order in orders if order[1] * scale >= 1]
        ordered = sum(amount for _, amount, _ in orders)
        turnover = sum(abs(amount) for _, amount, _ in flows) + ordered
        arrivals = self.problem.recipes.arrivals[state].items()
        supplies = [
            (step, min(amount, 1e6 * turnover)) for step, amount in arrivals if amount and step <= self.plant.steps
        ]
        supplied = sum(amount for _, amount in supplies)
        # A tank that must overflow, or that only the last demand empties, is left to the annealer.
        left_over = supplied + sum(amount for _, amount, _ in flows) - ordered
        capacity = min(max(self.plant.capacity[state], left_over), supplied + turnover)
        return {
            "flows": [(batch, round(amount * scale), delays) for batch, amount, delays in flows],
            "orders": [(due, round(amount * scale), cost) for due, amount, cost in orders],
            "supplies": [(step, round(amount * scale)) for step, amount in supplies],
            "capacity": round(capacity * scale),
            "slack": len(flows) + len(orders) + len(supplies),  # for rounding
        }
