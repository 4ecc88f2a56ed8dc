"""For a set that prices failure: learn what each unit runs and what its maintenance truly costs, then solve."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from wearplan.bounds.wear_prices import wear_prices
from wearplan.errors import Interrupted, PlanNotFound
from wearplan.model.building import build_least_model
from wearplan.model.matrices import Matrices
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.plugins.values import Region, UnitWear
from wearplan.replay.replay import replay_plan
from wearplan.results.plan import Plan, Work, falls_short
from wearplan.spec.regions import Regions, regions_of, unit_wear
from wearplan.spec.schema import Spec, context_of

Learnt = dict[str, UnitWear]
LEARNING_ROUNDS = 4
# Shares of the time limit.
LEARNING = 0.12
FIRST_SOLVE = 0.9
# Factors on the strain. The more it is, the less caution pays.
STEP = 3
RECKLESS = 1e9
MOST_STEPS = 3

Solve = Callable[[Spec, SolveOptions, Request], Solved]


def with_least_total(spec: Spec, options: SolveOptions, request: Request, solve: Solve) -> Solved:
    """Where time is left, more and less caution are tried too, since the totals know nothing of whole cycles."""
    began = time.monotonic()
    attempts = _Attempts(spec, options, request, solve)
    best = attempts.first()
    took = best.plan.seconds
    ways = [[STEP**2, RECKLESS]] if falls_short(best.plan) else []
    if not (request.trial or request.has_own_rules or request.shift):
        ways += [[STEP ** (side * k) for k in range(1, MOST_STEPS + 1)] for side in (1, -1)]
    try:
        for factors in ways:
            for better in attempts.along(factors, best, took):
                best = better
    except Interrupted:
        raise Interrupted(best.plan) from None
    best.ledger.update_plan(seconds=time.monotonic() - began)
    return best


class _Attempts:
    """Solves at multiples of the strain that was learnt, each once."""

    def __init__(self, spec: Spec, options: SolveOptions, request: Request, solve: Solve) -> None:
        self.spec = spec
        self.options = options
        self.request = request
        self.solve = solve
        self.deadline = time.monotonic() + options.time_limit
        self.learnt = _learn(spec, time.monotonic() + LEARNING * options.time_limit)
        self.tried: list[Regions] = []

    def first(self) -> Solved:
        try:
            solved = self._attempt(1, FIRST_SOLVE, None)
        except PlanNotFound:
            if (solved := self._attempt(RECKLESS, 1, None)) is None:
                raise
        assert solved
        return solved

    def along(self, factors: list[float], best: Solved, usual_seconds: float) -> Iterator[Solved]:
        """Each plan that is better than the one before, until one meets demand and is no better."""
        for factor in factors:
            left = self.deadline - time.monotonic()
            is_short = falls_short(best.plan)
            if left < (3 * best.plan.build_seconds if is_short else usual_seconds):
                return
            try:
                other = self._attempt(factor, 1 if is_short else min(1, 2 * usual_seconds / left), best.plan)
            except PlanNotFound:
                continue
            if other and _total(other.plan) < _total(best.plan):
                best = other
                yield best
            elif other and not falls_short(other.plan):
                return

    def _attempt(self, factor: float, share: float, start: Plan | None) -> Solved | None:
        """None if that caution has been tried."""
        given = self.request.start if self.request.has_own_rules else None
        regions = regions_admitting(self.spec, given or Work(), _strained(self.learnt, factor))
        if any(all(_is_same(own[unit], regions[unit]) for unit in regions) for own in self.tried):
            return None
        self.tried.append(regions)
        request = replace(self.request, regions=regions)
        if start is not None:
            request = replace(request, start=start, shift=0)
        seconds = max(0.5, share * (self.deadline - time.monotonic()))
        return self.solve(self.spec, replace(self.options, time_limit=seconds), request)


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
    for _ in range(LEARNING_ROUNDS):
        began = time.monotonic()
        matrices = Matrices(build_least_model(spec, regions_of(spec, learnt), "worst-case"))
        if (found := wear_prices(matrices, max(1, until - time.monotonic()))) is None:
            break
        settled = True
        plant = matrices.plant
        for unit, wear in learnt.items():
            strain = max(1, found[1][plant.units[unit]] / wear.maintenance_cost) if wear.maintenance_cost else 1
            ends = sorted([strain, wear.strain])
            low[unit] = max(low[unit], ends[0])
            high[unit] = min(high[unit], ends[1])
            settled = settled and high[unit] < 1.5 * low[unit]
            strain = high[unit] if high[unit] < STEP * low[unit] else float(np.sqrt(low[unit] * high[unit]))
            learnt[unit] = replace(wear, usage=plant.wear.by_entry(plant.units[unit], found[0]), strain=strain)
        if settled or 2 * time.monotonic() - began > until:
            break
    return learnt


def regions_admitting(spec: Spec, work: Work, learnt: Learnt | None = None) -> Regions:
    """The set's own; but where it prices failure, work that is given may be bolder, up to the mean wear."""
    regions = regions_of(spec, learnt)
    if not (context_of(spec).uncertainty_set.prices_failure and work.batches):
        return regions
    known = {(*op.key, band) for op in spec.operations for band in op.open_bands()}
    learnt = learnt or {unit: unit_wear(spec, unit) for unit in spec.wearing}
    batches = [b.model_copy(update={"size": 0}) for b in work.batches if (b.unit, b.task, b.mode, b.band or 0) in known]
    repairs = [job for job in work.maintenance if job.unit in spec.wearing]
    for factor in (*(STEP**k for k in range(1, 7)), RECKLESS):
        faults = replay_plan(spec, regions, Plan(objective=0, batches=batches, maintenance=repairs)).faults
        if not (worn := {fault.unit for fault in faults if fault.unit and fault.rule == "wear"}):
            break
        bolder = regions_of(spec, _strained(learnt, factor))
        regions |= {unit: bolder[unit] for unit in worn}
    return regions


def regions_held_to(spec: Spec, plan: Plan) -> Regions:
    """Those that the plan was made with, if it says."""
    means = {unit: unit_wear(spec, unit).mean for unit in spec.wearing}
    stored = {unit: own for unit, own in plan.caution.items() if len(own.per_batch) == len(means.get(unit, ()))}
    if not (context_of(spec).uncertainty_set.prices_failure and len(stored) == len(means)):
        return regions_admitting(spec, plan)
    return {
        unit: Region(means[unit], np.maximum(own.per_batch, means[unit]), margin=own.margin)
        for unit, own in stored.items()
    }
