"""Failures over a plan's whole horizon, from its own maintenance cycles."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from wearplan.failure.own_work import work_by_unit
from wearplan.failure.planned_work import planned_jobs
from wearplan.failure.probability import estimator_for, life_risk, stream
from wearplan.failure.timeline import Life, as_far_as_known, lives, span_of
from wearplan.plant.rules import declared_by_components
from wearplan.plugins.values import Region, Stretch
from wearplan.results.plan import LongRun, Plan
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec, context_of

SAMPLES = 5000  # only for a process that the exact estimator does not cover
OUT_OF_REACH = 12  # standard deviations


def long_run(spec: Spec, regions: Regions, plan: Plan, seed: int = 0) -> dict[str, LongRun]:
    """A cycle fails at most once, since the repair leaves too little of it to fail again."""
    found = {}
    horizon = spec.time.periods * spec.time.period
    span = max(span_of(spec, plan), horizon)
    pins = declared_by_components(spec).pins if plan.planned_maintenance else []
    plans = work_by_unit(spec, plan)
    for unit, (wear, _) in spec.wearing.items():
        estimator = estimator_for(spec, unit)
        rng = stream(seed, unit, 2)
        process = context_of(spec).processes[unit]
        doubt = spec.doubt(unit)
        known: dict[tuple[object, ...], float] = {}
        risks = []
        jobs = planned_jobs(spec, unit, regions[unit], plans[unit], pins)
        for life in as_far_as_known(spec, plan, unit, lives(spec, unit, jobs, span, horizon)):
            life = _merged(life) if process.monotone and process.divisible else life
            if (key := (life.initial, *(stretch[2:] for stretch in life.stretches))) not in known:
                _, _, mean, sd = np.array(life.stretches).T
                reach = mean.sum() + OUT_OF_REACH * max(np.linalg.norm(sd), *(sd**2 / np.where(mean > 0, mean, np.inf)))
                safe = life.initial + reach < wear.threshold and not (doubt.rate or doubt.initial)
                known[key] = 0 if safe else float(life_risk(spec, unit, life, estimator, SAMPLES, rng).probability[-1])
            risks.append(known[key])
        found[unit] = LongRun(probability=1 - float(np.prod(1 - np.array(risks))), expected_failures=sum(risks))
    return found


def riskiest_planned_cycle(spec: Spec, unit: str, region: Region, plan: Plan, seed: int) -> tuple[float, float]:
    """Its failure probability until its last batch ends, and how long it stands idle by then."""
    jobs = planned_jobs(spec, unit, region, plan, declared_by_components(spec).pins)
    estimator = estimator_for(spec, unit)
    found = [(0.0, 0.0)]
    for life in lives(spec, unit, jobs, 0):
        worked = [place for place, stretch in enumerate(life.stretches) if stretch.mean]
        if worked and life.stretches[worked[-1]].end > spec.time.scheduled * spec.time.period:
            stretches = life.stretches[: worked[-1] + 1]
            risk = life_risk(spec, unit, replace(life, stretches=stretches), estimator, SAMPLES, stream(seed, unit, 3))
            found.append((float(risk.probability[-1]), sum(own.end - own.start for own in stretches if not own.mean)))
    return max(found)


def failure_cost(spec: Spec, failures: dict[str, LongRun]) -> float | None:
    """None unless every unit that wears has its price."""
    prices = {unit: upkeep.failure_cost for unit, (_, upkeep) in spec.wearing.items()}
    if not prices or None in prices.values():
        return None
    return sum(failures[unit].expected_failures * (price or 0) for unit, price in prices.items())


def _merged(life: Life) -> Life:
    """Wear that never falls does not care for the order, so like batches can be one stretch."""
    alike = defaultdict[tuple[float, float], int](int)
    for stretch in life.stretches:
        alike[round(stretch.mean, 12), round(stretch.sd, 12)] += 1
    return replace(life, stretches=[Stretch(0, 1, n * mean, n**0.5 * sd) for (mean, sd), n in sorted(alike.items())])
