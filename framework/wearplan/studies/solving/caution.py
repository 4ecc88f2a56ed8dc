"""For a set that prices failure: learn what each unit runs and what its maintenance truly costs, then solve."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from wearplan.bounds.wear_prices import wear_prices
from wearplan.errors import Interrupted, NoPlanError
from wearplan.model.building import build_model, needs_steps
from wearplan.model.matrices import Matrices
from wearplan.plugins.values import Region, UnitWear
from wearplan.replay.replay import Replay
from wearplan.results.plan import Plan, Work
from wearplan.spec.regions import Regions, regions_of, unit_wear
from wearplan.spec.schema import Spec
from wearplan.studies.solving.effort import Brief, Effort

Learnt = dict[str, UnitWear]
ROUNDS = 4
LEARNING = 0.12
FIRST_SOLVE = 0.9  # the last two are shares of the time limit
STEP = 3
MOST_STEPS = 3
RECKLESS = 1e9  # of the strain


def with_least_total(
    spec: Spec, effort: Effort, brief: Brief, solve: Callable[[Spec, Effort, Brief], Replay]
) -> Replay:
    """Where time is left, more and less caution are tried too, since the totals know nothing of whole cycles."""
    began = time.monotonic()
    deadline = began + effort.time_limit
    learnt = _learn(spec, began + LEARNING * effort.time_limit)
    tried: list[Regions] = []
    held = brief.start if brief.has_own_rules else None

    def attempt(factor: float, share: float, start: Plan | None) -> Replay | None:
        regions = regions_admitting(spec, held or Work(), _strained(learnt, factor))
        if any(all(_is_same(own[unit], regions[unit]) for unit in regions) for own in tried):
            return None
        tried.append(regions)
        own = (
            replace(brief, regions=regions) if start is None else replace(brief, regions=regions, start=start, shift=0)
        )
        return solve(spec, replace(effort, time_limit=max(0.5, share * (deadline - time.monotonic()))), own)

    try:
        best = attempt(1, FIRST_SOLVE, None)
    except NoPlanError:
        if (best := attempt(RECKLESS, 1, None)) is None:
            raise
    assert best
    took = best.plan.seconds
    steered = brief.trial or brief.has_own_rules or brief.shift
    ways = [[STEP**2, RECKLESS]] if best.plan._falls_short() else []
    ways += [] if steered else [[STEP ** (side * k) for k in range(1, MOST_STEPS + 1)] for side in (1, -1)]
    try:
        for factors in ways:
            for factor in factors:
                needed = 3 * best.plan.build_seconds if best.plan._falls_short() else took
                if deadline - time.monotonic() < needed:
                    break
                with suppress(NoPlanError):
                    other = attempt(
                        factor,
                        1 if best.plan._falls_short() else min(1, 2 * took / (deadline - time.monotonic())),
                        best.plan,
                    )
                    if other and _total(other.plan) < _total(best.plan):
                        best = other
                    elif other and not other.plan._falls_short():
                        break
    except Interrupted:
        raise Interrupted(best.plan) from None
    best.plan = best.plan.model_copy(update={"seconds": time.monotonic() - began})
    return best


def _total(plan: Plan) -> float:
    return plan.objective + (plan.failure_cost or 0)


def _is_same(one: Region, other: Region) -> bool:
    return bool(np.allclose(one.upper, other.upper, 1e-6, 0) and np.isclose(one.margin, other.margin, 1e-6, 0))


def _strained(learnt: Learnt, factor: float) -> Learnt:
    return {unit: replace(wear, strain=wear.strain * factor) for unit, wear in learnt.items()}


def _learn(spec: Spec, until: float) -> Learnt:
    """Less caution lowers the price of wear, so each unit's strain is bisected between what was tried and what came."""
    learnt = {unit: unit_wear(spec, unit) for unit in spec.wearing}
    low = dict.fromkeys(learnt, 1.0)
    high = dict.fromkeys(learnt, np.inf)
    for _ in range(ROUNDS):
        began = time.monotonic()
        matrices = Matrices(build_model(spec, regions_of(spec, learnt), "worst-case", by_step=needs_steps(spec)))
        if (found := wear_prices(matrices, max(1, until - time.monotonic()))) is None:
            break
        settled = True
        plant = matrices.model.plant
        for unit, wear in learnt.items():
            strain = max(1, found[1][plant.units.get_loc(unit)] / wear.maintenance_cost) if wear.maintenance_cost else 1
            ends = sorted([strain, wear.strain])
            low[unit] = max(low[unit], ends[0])
            high[unit] = min(high[unit], ends[1])
            settled = settled and high[unit] < 1.5 * low[unit]
            strain = high[unit] if high[unit] < STEP * low[unit] else float(np.sqrt(low[unit] * high[unit]))
            learnt[unit] = replace(wear, usage=found[0][plant.unit_of.values == unit], strain=strain)
        if settled or 2 * time.monotonic() - began > until:
            break
    return learnt


def regions_admitting(spec: Spec, work: Work, learnt: Learnt | None = None) -> Regions:
    """The set's own; but where it prices failure, work that is given may be bolder, up to the mean wear."""
    regions = regions_of(spec, learnt)
    if not (spec._uncertainty_set.prices_failure and work.batches):
        return regions
    known = {op.key for op in spec.operations}
    learnt = learnt or {unit: unit_wear(spec, unit) for unit in spec.wearing}
    batches = [b.model_copy(update={"size": 0}) for b in work.batches if (b.unit, b.task, b.mode) in known]
    repairs = [job for job in work.maintenance if job.unit in spec.wearing]
    for factor in (*(STEP**k for k in range(1, 7)), RECKLESS):
        faults = Replay(spec, regions, Plan(objective=0, batches=batches, maintenance=repairs))._faults
        if not (worn := {fault.job.unit for fault in faults if fault.job and fault.rule == "wear"}):
            break
        bolder = regions_of(spec, _strained(learnt, factor))
        regions |= {unit: bolder[unit] for unit in worn}
    return regions


def regions_held_to(spec: Spec, plan: Plan) -> Regions:
    """Those that the plan was made with, if it says."""
    means = {unit: unit_wear(spec, unit).mean for unit in spec.wearing}
    stored = {unit: own for unit, own in plan.caution.items() if len(own.per_batch) == len(means.get(unit, ()))}
    if not (spec._uncertainty_set.prices_failure and len(stored) == len(means)):
        return regions_admitting(spec, plan)
    return {
        unit: Region(means[unit], np.maximum(own.per_batch, means[unit]), margin=own.margin)
        for unit, own in stored.items()
    }
