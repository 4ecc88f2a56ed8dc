"""Try to schedule the periods that follow a plan's first, with no more penalties than it announces.

No rule on counts sees every dead end, such as a batch that runs over into a full tank before its user is free.
"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from wearplan.errors import InputError, OutOfTime, PlanNotFound
from wearplan.model.matrices import Matrices
from wearplan.past.state import PlantState
from wearplan.planning.commitments import rules_on_setups
from wearplan.planning.options import Request
from wearplan.planning.solved import Solved
from wearplan.planning.trial_solver import TrialSolver
from wearplan.plant.plant import Plant
from wearplan.plant.solution import Solution
from wearplan.results.plan import Plan, Work
from wearplan.spec.loading import load_like
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec, context_of

COUNTED_AFTER = 2  # periods, which keep the trial schedule from using up what they need
SHARE_OF_TIME = 0.35  # of what is left, if that is enough for so many builds of the model
BUILDS_TO_LENGTHEN = 5
MOST_SECONDS = 5


class Miss(NamedTuple):
    """What a rehearsal pays in penalties beyond those that the plan announces, and whether some is for overflow."""

    cost: float = 0
    overflows: bool = False


NO_SCHEDULE = Miss(math.inf)


@dataclass
class Rehearsal:
    """Up to period `reach`. It leaves its schedule in `solved.ahead`."""

    solved: Solved
    solver: TrialSolver
    reach: int
    miss: Miss = NO_SCHEDULE

    def run(self) -> Miss:
        plan = self.solved.plan
        window = self._window()
        request = Request(plan, shift=1, enough=self._is_as_announced, trial=True, regions=regions_of(window))
        request = replace(request, extras=rules_on_setups(window, range(1, window.time.scheduled)))
        left = self.solver.budget.left()
        share = SHARE_OF_TIME if left >= BUILDS_TO_LENGTHEN * plan.build_seconds else 1
        try:
            rehearsed = self.solver.solve(window, request, min(MOST_SECONDS, left * share)).plan
        except OutOfTime:
            raise
        except PlanNotFound:
            return self.miss
        work = _joined(plan, rehearsed, window.time.period)
        self.solved.ahead = with_longer_schedule(plan, work, 1 + window.time.scheduled)
        return self.miss

    def _window(self) -> Spec:
        ledger = self.solved.ledger
        state = PlantState.after_first_period(ledger)
        scheduled = self.reach - 1
        data = state.next_window(state.worst_case_wear(), scheduled)
        periods = min(scheduled + COUNTED_AFTER, ledger.spec.time.periods - 1)
        data["time"]["periods"] = periods
        try:
            return load_like(data, ledger.spec)
        except InputError:  # a pin may outlast the last period only if that is planned in counts
            if not 1 < scheduled == periods:
                raise
            return load_like(data, ledger.spec, set={"time.scheduled": scheduled - 1})

    def _is_as_announced(self, matrices: Matrices, solution: Solution) -> bool:
        spec = self.solved.ledger.spec
        window = matrices.plant
        worth = context_of(window.spec).scales.cost
        later = range(2, window.spec.time.periods + 2)
        announced = _announced_shortage_cost(self.solved.plan, spec, window, later)
        # Overflow is charged at every step once it is scheduled, so one that the plan announces cannot be compared.
        is_new = not any(row.period in later for row in self.solved.plan.overflows)
        short = window.shortage_cost @ solution.shortages.round(5).sum(axis=1)
        short += solution.unshipped.round(5) @ [order.shortage_cost for order in window.orders]
        paid = worth * (short + solution.overflow_cost * is_new)
        is_kept = paid <= announced * (1 + 1e-4) + trace_of_penalty(spec)
        self.miss = Miss() if is_kept else Miss(paid - announced, is_new and solution.overflow_cost > 0)
        return is_kept


def fell_short(reach: int) -> str:
    periods = "period 2" if reach == 2 else f"periods 2 to {reach}"
    return (
        f"A trial schedule of {periods} fell short of this plan, which may promise too much there. "
        f"To be certain, raise the time limit or set time.scheduled = {reach}."
    )


def trace_of_penalty(spec: Spec) -> float:
    return 1e-4 * spec.penalties.shortage * spec.amount_scale


def with_longer_schedule(plan: Plan, work: Work, scheduled: int) -> Plan:
    """The plan with this work in place of its first so many periods. It is only fit to start a search from."""
    return plan.model_copy(
        update={
            "batches": work.batches,
            "maintenance": work.maintenance,
            "planned_batches": [row for row in plan.planned_batches if row.period > scheduled],
            "planned_maintenance": [row for row in plan.planned_maintenance if row.period > scheduled],
            "spec": {"time": (plan.spec or {})["time"] | {"scheduled": scheduled}},
        }
    )


def _announced_shortage_cost(plan: Plan, spec: Spec, window: Plant, periods: range) -> float:
    """In these periods of the plan, which the `window` covers."""
    cost = sum(row.amount * spec.shortage_cost(row.state) for row in plan.shortages if row.period in periods)
    shipped = defaultdict[int, float](float)
    for row in plan.shipments:
        if periods[0] - 1 + 1e-9 < row.time / spec.time.period <= periods[-1] + 1e-9:
            shipped[row.order] += row.amount
    scale = context_of(window.spec).scales.amount
    for order in window.declared.orders:
        cost += (order.amount * scale - shipped[order.number]) * spec.shortage_cost(order.state)
    return cost


def _joined(first: Work, second: Work, period: float) -> Work:
    return Work(
        batches=first.batches + [row.moved(period) for row in second.batches],
        maintenance=first.maintenance + [row.moved(period) for row in second.maintenance],
    )
