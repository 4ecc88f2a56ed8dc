"""The ways to price a tuning trial. Each gives the planned cost, the failure cost, and each unit's risk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from wearplan.logs import quietly
from wearplan.results.plan import Plan
from wearplan.spec.schema import Spec
from wearplan.studies.estimating import Forecast
from wearplan.studies.rolling import roll

Pricing = Callable[[Spec, Plan], tuple[float, float, dict[str, float]]]


def by_long_run(spec: Spec, plan: Plan) -> tuple[float, float, dict[str, float]]:
    return plan.objective, plan.failure_cost or 0, {unit: own.probability for unit, own in plan.long_run.items()}


def by_estimate(forecast: Forecast, objective: str) -> Pricing:
    def price(spec: Spec, plan: Plan) -> tuple[float, float, dict[str, float]]:
        units = forecast.under(spec, plan).units
        risk = {unit: row.probability if objective == "paper" else row.mean for unit, row in units.items()}
        failures = (
            {unit: row.expected_failures or 0 for unit, row in units.items()} if objective == "estimate" else risk
        )
        return (
            plan.objective,
            sum(failures[unit] * (own.failure_cost or 0) for unit, (_, own) in spec.wearing.items()),
            risk,
        )

    return price


def by_rolling(periods: int, **options: Any) -> Pricing:
    def price(spec: Spec, plan: Plan) -> tuple[float, float, dict[str, float]]:
        with quietly():
            runs = roll(spec, periods, wear="sampled", **options).runs
        total, failures = np.mean([(run.objective, run.costs["failures"]) for run in runs], axis=0).tolist()
        failed = {
            unit: float(np.mean([any(row.unit == unit for row in run.failures) for run in runs]))
            for unit in spec.wearing
        }
        return total - failures, failures, failed

    return price
