"""Solve a spec with a cure laid over it, to know what then falls short."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace

from wearplan.bounds.shortage import least_lacking
from wearplan.errors import InputError, PlanNotFound, PluginError
from wearplan.model.matrices import Matrices
from wearplan.past.reckoning import Reports
from wearplan.past.until import Cut
from wearplan.planning.finding import find_plan
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.replanning import past_of
from wearplan.planning.resuming import resumed
from wearplan.plant.solution import Solution
from wearplan.results.files import stored_spec
from wearplan.results.plan import Plan
from wearplan.results.week import Shortfall
from wearplan.spec.loading import load
from wearplan.spec.overlay import parse_setting
from wearplan.spec.schema import Spec, context_of

LEAST_SHORTFALL = 1e-4
SHARE_OF_TIME = 0.12
LEAST_SECONDS = 1.5


def shortfalls_of(plan: Plan) -> list[Shortfall]:
    spec = stored_spec(plan)
    period = spec.time.period
    found = [Shortfall(**row.model_dump()) for row in plan.shortages]
    for order in plan.orders:
        due_in = max(1, math.ceil(order.due / period - 1e-9))
        found.append(Shortfall(state=order.state, period=due_in, amount=order.late + order.missed, order=order.title))
    return [row for row in found if row.amount > LEAST_SHORTFALL * spec.amount_scale]


@dataclass
class CureTrial:
    """`left` is all that is short or late with the `cure`, and infinite where the cure gives no plan."""

    cure: list[str]
    plan: Plan | None
    left: float
    settled: bool = True  # no more search would lower it
    frozen: Plan | None = None  # whose past stays
    given_up_at: float = math.inf  # the least that could be left, if that ended the trial


class CureTrials:
    """A quick trial stops at the least that can be short or late. One that `is_thorough` solves as the user would."""

    def __init__(self, spec: Spec, options: SolveOptions) -> None:
        self.spec = spec
        self.options = options
        self.deadline = time.monotonic() + options.time_limit
        self.done: dict[tuple[object, ...], CureTrial] = {}
        self.warnings: list[str] = []
        self.quickest = 0.0
        self.building = 0.0
        self.trace = LEAST_SHORTFALL * spec.amount_scale

    def have_time(self, trials: float = 1.5) -> bool:
        return time.monotonic() + trials * self.quickest < self.deadline

    def cured(self, cure: list[str]) -> Spec:
        return load(self.spec, set=dict(map(parse_setting, cure)))

    def run(self, cure: list[str], base: CureTrial, to_beat: float, is_thorough: bool) -> CureTrial:
        """A quick one also stops where the totals prove that nothing less than `to_beat` can be left."""
        cure = list({parse_setting(setting)[0]: setting for setting in base.cure + cure}.values())
        key = (is_thorough, base.frozen is None, *cure)
        if key not in self.done or to_beat > self.done[key].given_up_at:
            floor = _Floor(to_beat, self.trace)
            quick = self.done.get((False, *key[1:]))
            request = Request(
                (quick and quick.plan) or base.plan,
                enough=None if is_thorough else floor.is_reached,
                trial=not is_thorough,
                looks_for_blame=False,
            )
            plan = self._solve(cure, request, base.frozen)
            left = sum(row.amount for row in shortfalls_of(plan)) if plan else math.inf
            settled = bool(plan and plan.status == "optimal") or left <= (floor.least or 0) * (1 + 1e-6) + self.trace
            given_up_at = floor.least if floor.least and not settled and floor.least >= to_beat else math.inf
            self.done[key] = CureTrial(cure, plan, left, settled, base.frozen, given_up_at)
        return self.done[key]

    def _solve(self, cure: list[str], request: Request, frozen: Plan | None) -> Plan | None:
        began = time.monotonic()
        seconds = max(LEAST_SECONDS, 2 * self.building, SHARE_OF_TIME * (self.deadline - began))

        def solve(spec: Spec, own_request: Request) -> Plan:
            return find_plan(spec, replace(self.options, time_limit=seconds), own_request).plan

        try:
            spec = self.cured(cure)
            if frozen:
                past = past_of(spec, frozen, Cut.of_freeze(spec, frozen.frozen_until or 0), Reports(), [])
                plan = resumed(spec, past, request, solve)
            else:
                plan = solve(spec, request)
        except PluginError as error:
            self.warnings.append(f"The cure {', '.join(cure)} could not be tried: {error}")
            return None
        except (InputError, PlanNotFound):
            return None  # a cure that gives no valid spec, or no plan, is none
        self.quickest = min(self.quickest or math.inf, time.monotonic() - began)
        self.building = plan.build_seconds
        return plan


@dataclass
class _Floor:
    to_beat: float
    trace: float
    least: float | None = None  # that can be short or late

    def is_reached(self, matrices: Matrices, solution: Solution) -> bool:
        scale = context_of(matrices.plant.spec).scales.amount
        if self.least is None:
            self.least = least_lacking(matrices) * scale
        late = (own.amount for own in solution.shipments if matrices.plant.lateness_cost(own.order, own.step))
        left = (solution.shortfall + sum(late)) * scale
        return bool(left <= self.least * (1 + 1e-6) + self.trace or self.least >= self.to_beat)
