"""The failure probability of each unit under known work."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable

import numpy as np

from wearplan.errors import InputError
from wearplan.failure.doubt import at_each_rate, at_each_start
from wearplan.failure.own_work import work_by_unit
from wearplan.failure.timeline import Life, as_far_as_known, end_of_periods, lives, span_of
from wearplan.failure.wear_walk import jobs_of
from wearplan.plugins.contracts import Estimator
from wearplan.plugins.values import Cycle, CycleRisk
from wearplan.results.plan import Point, Work
from wearplan.results.risk import CycleRow, UnitRisk
from wearplan.spec.schema import Spec, context_of, wear_of

SAMPLES = 100_000


def stream(seed: int, unit: str, *more: int) -> np.random.Generator:
    """Random numbers that depend on the unit's name, not on its place in the spec."""
    return np.random.default_rng([seed, zlib.crc32(unit.encode()), *more])


def estimator_for(spec: Spec, unit: str, choice: str | Estimator | None = None) -> Estimator:
    process = context_of(spec).processes[unit]
    if choice is None:
        return context_of(spec).registry.estimator_for(process)
    estimator: Estimator = context_of(spec).registry.choose(Estimator, choice)
    if not estimator.supports(process):
        other = context_of(spec).registry.estimator_for(process).name
        raise InputError(
            f'the estimator "{estimator.name}" does not cover the "{process.name}" wear of {unit}; use {other}'
        )
    return estimator


def life_risk(
    spec: Spec, unit: str, life: Life, estimator: Estimator, samples: int, rng: np.random.Generator
) -> CycleRisk:
    wear = wear_of(spec, unit)[0]
    if life.initial > wear.threshold:
        return CycleRisk(np.ones(len(life.stretches)))
    process = context_of(spec).processes[unit]
    doubt = spec.doubt(unit)
    cycle = Cycle(life.initial, wear.threshold, life.stretches)
    cycles = [
        (chance * share, own)
        for chance, started in at_each_start(cycle, wear.reset, 0 if life.start else doubt.initial)
        for share, own in at_each_rate(started, process, doubt.rate)
    ]
    risks = [(share, estimator.evaluate(process, own, max(2, round(share * samples)), rng)) for share, own in cycles]
    probability = np.sum([share * risk.probability for share, risk in risks], axis=0)
    return CycleRisk(probability.clip(max=1), math.hypot(*(share * risk.stderr for share, risk in risks)))


def unit_risk(
    spec: Spec, unit: str, cycles: Iterable[Life], estimator: Estimator, samples: int, rng: np.random.Generator
) -> UnitRisk:
    """Cycles are independent, so the chances of surviving them multiply."""
    rows = []
    points = [Point(time=0, value=0)]
    survival = 1.0
    variance = 0.0
    for life in cycles:
        risk = life_risk(spec, unit, life, estimator, samples, rng)
        last = float(risk.probability[-1])
        if life.initial > wear_of(spec, unit)[0].threshold:
            points.append(Point(time=life.start, value=1))
        points += [
            Point(time=stretch.end, value=1 - survival * (1 - probability))
            for stretch, probability in zip(life.stretches, risk.probability.tolist(), strict=True)
        ]
        rows.append(
            CycleRow(start=life.start, end=life.end, probability=last, stderr=risk.stderr, new_batches=life.new_batches)
        )
        variance = variance * (1 - last) ** 2 + (survival**2 + variance) * risk.stderr**2
        survival *= 1 - last
    return UnitRisk(
        probability=1 - survival, stderr=math.sqrt(variance), estimator=estimator.name, cycles=rows, over_time=points
    )


def work_risk(
    spec: Spec,
    work: Work,
    choice: str | Estimator | None = None,
    samples: int = SAMPLES,
    seed: int = 0,
    span: float = 0,
) -> dict[str, UnitRisk]:
    """Each unit's own, without its parts'."""
    ages_until = max(span, end_of_periods(spec, work))
    span = max(span, span_of(spec, work))
    risks = {}
    for unit, own in work_by_unit(spec, work).items():
        cycles = as_far_as_known(spec, work, unit, lives(spec, unit, jobs_of(spec, own, unit), span, ages_until))
        risks[unit] = unit_risk(spec, unit, cycles, estimator_for(spec, unit, choice), samples, stream(seed, unit))
    return risks
