"""Solve a spec with a cure laid over it, just far enough to know what falls short."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from typing import Any

from wearplan.bounds.shortage import least_lacking
from wearplan.errors import InputError, PlanNotFound, PluginError
from wearplan.files.documents import show_place
from wearplan.model.matrices import Matrices
from wearplan.planning.finding import find_plan
from wearplan.planning.options import Request, SolveOptions
from wearplan.plant.solution import Solution
from wearplan.plugins.values import Remedy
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


def cure_of(remedies: Sequence[Remedy], strength: float) -> list[str]:
    """As values for `--set`."""
    settings = {place: value for remedy in remedies for place, value in remedy.settings(strength).items()}
    return [f"{show_place(place)}={_spelled(value)}" for place, value in settings.items()]


def _spelled(value: Any, outermost: bool = True) -> str:
    """In TOML. An amount that a strength has made long is rounded up to four digits."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_spelled(own, False)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(_spelled(own, False) for own in value) + "]"
    if isinstance(value, float):
        short = (
            Context(4, ROUND_CEILING).create_decimal(f"{value:.9g}")
            if outermost and value != round(value, 2)
            else value
        )
        return f"{float(short):.12g}"
    return json.dumps(value, ensure_ascii=False)


@dataclass
class CureTrial:
    """`left` is all that is short or late with the `cure`, and infinite where the cure gives no plan."""

    cure: list[str]
    plan: Plan | None
    left: float
    settled: bool = True  # no more search would lower it


class CureTrials:
    def __init__(self, spec: Spec, options: SolveOptions) -> None:
        self.spec = spec
        self.options = options
        self.deadline = time.monotonic() + options.time_limit
        self.done: dict[tuple[str, ...], CureTrial] = {}
        self.warnings: list[str] = []
        self.quickest = self.building = 0.0
        self.trace = LEAST_SHORTFALL * spec.amount_scale

    def have_time(self) -> bool:
        return time.monotonic() + 1.5 * self.quickest < self.deadline

    def run(self, cure: list[str], base: CureTrial, to_beat: float) -> CureTrial:
        """It stops early where the totals prove that nothing less than `to_beat` can be left."""
        cure = list({parse_setting(setting)[0]: setting for setting in base.cure + cure}.values())
        if tuple(cure) not in self.done:
            began = time.monotonic()
            plan = None
            floors: list[float] = []

            def enough(matrices: Matrices, solution: Solution) -> bool:
                scale = context_of(matrices.plant.spec).scales.amount
                floors[:] = floors or [least_lacking(matrices) * scale]
                late = (own.amount for own in solution.shipments if matrices.plant.lateness_cost(own.order, own.step))
                left = (solution.shortfall + sum(late)) * scale
                return bool(left <= floors[0] * (1 + 1e-6) + self.trace or floors[0] >= to_beat)

            seconds = max(LEAST_SECONDS, 2 * self.building, SHARE_OF_TIME * (self.deadline - began))
            try:
                spec = load(self.spec, set=dict(map(parse_setting, cure)))
                plan = find_plan(
                    spec, replace(self.options, time_limit=seconds), Request(base.plan, enough=enough, trial=True)
                ).plan
                self.quickest = min(self.quickest or math.inf, time.monotonic() - began)
                self.building = plan.build_seconds
            except PluginError as error:
                self.warnings.append(f"The cure {', '.join(cure)} could not be tried: {error}")
            except (InputError, PlanNotFound):
                pass  # a cure that gives no valid spec, or no plan, is none
            left = sum(row.amount for row in shortfalls_of(plan)) if plan else math.inf
            settled = bool(plan and plan.status == "optimal") or left <= sum(floors) * (1 + 1e-6) + self.trace
            self.done[tuple(cure)] = CureTrial(cure, plan, left, settled)
        return self.done[tuple(cure)]
