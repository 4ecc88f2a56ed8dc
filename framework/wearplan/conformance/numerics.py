"""Checks of a plugin against its contract. Each yields what is wrong, in words that say how to mend it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from wearplan.plugins.contracts import (
    DegradationProcess,
    Estimator,
    SequenceEstimator,
    Tuner,
    UncertaintySet,
    overrides,
)
from wearplan.plugins.values import Cycle, Region, Stretch, UnitHistory, UnitWear

DRAWS = 40_000
rng = np.random.default_rng


def _repeats(what: str, draw: Callable[[int], Any]) -> Iterator[str]:
    if repr(np.asarray(draw(1), dtype=object).tolist()) != repr(np.asarray(draw(1), dtype=object).tolist()):
        yield (
            f"{what} differs between two calls with the same seed; "
            "draw only from the seed or generator that is passed in"
        )


def check_process(process: DegradationProcess) -> Iterator[str]:
    yield from _repeats("sample", lambda seed: process.sample(5, 1, 20, rng(seed)))
    for mean, sd in ((5.0, 1.0), (0.4, 0.3)):
        draws = np.asarray(process.sample(mean, sd, DRAWS, rng(0)))
        given = f"for mean {mean} and sd {sd}"
        if draws.shape != (DRAWS,) or not np.isfinite(draws).all():
            yield f"sample must return `size` finite numbers, but gave shape {draws.shape} {given}"
            return
        if abs(draws.mean() - mean) > 5 * sd / math.sqrt(DRAWS) or abs(draws.std() / sd - 1) > 0.05:
            yield f"samples have mean {draws.mean():.4g} and sd {draws.std():.4g} {given}; they must match"
        if process.monotone and draws.min() < 0:
            yield f"samples go below 0 {given}; set monotone = False and override peak"
        levels = np.array([0.02, 0.3, 0.5, 0.7, 0.98])
        edges = np.array([process.quantile(mean, sd, level) for level in levels])
        means = np.full(5, mean)
        sds = np.full(5, sd)
        below = (draws[:, None] <= edges).mean(axis=0)
        if np.abs(below - levels).max() > 0.012:
            yield (
                f"quantile disagrees with sample {given}: "
                f"{below.round(3).tolist()} of the draws lie below the quantiles {levels.tolist()}"
            )
        elif overrides(process, "cdf") and not np.allclose(process.cdf(edges, means, sds), levels, atol=1e-3):
            yield f"cdf is not the inverse of quantile {given}"
        elif overrides(process, "log_density"):
            grid = np.linspace(edges[1], edges[3], 2001)
            mass = np.trapezoid(np.exp(process.log_density(grid, np.full(2001, mean), np.full(2001, sd))), grid)
            if not abs(mass - 0.4) < 0.005:
                yield f"log_density gives {mass:.3g} between the 0.3 and 0.7 quantiles {given}, where 0.4 is right"
    if process.divisible:
        yield from _check_halves(process)


def _check_halves(process: DegradationProcess) -> Iterator[str]:
    source = rng(2)
    half_sd = math.sqrt(0.5)
    whole, first, second = (
        process.sample(mean, sd, DRAWS, source) for mean, sd in ((1, 1), (0.5, half_sd), (0.5, half_sd))
    )
    if max(abs((first + second <= edge).mean() - (whole <= edge).mean()) for edge in (0.2, 0.5, 1, 2)) > 0.02:
        yield "two halves of a stretch do not add up to the whole; set divisible = False if that is meant"
    peak = process.peak(whole, 1, source)
    split = np.maximum(process.peak(first, half_sd, source), first + process.peak(second, half_sd, source))
    if (peak < np.maximum(whole, 0) - 1e-9).any() or abs(peak.mean() - split.mean()) > 0.03:
        yield "peak misses the highest point of a path, so crossings would be missed; override it to draw that point"


def check_set(uncertainty_set: UncertaintySet, unit: UnitWear) -> Iterator[str]:
    region = uncertainty_set.region(unit)
    if not isinstance(region, Region) or not region.lower.shape == region.upper.shape == unit.mean.shape:
        yield (
            "region must return a Region with one lower and one upper "
            f"value for each of the {len(unit.mean)} operations"
        )
        return
    yield from _repeats("region", lambda seed: uncertainty_set.region(unit).upper)
    try:
        region.worst_point(np.ones(len(unit.mean)))
    except ValueError as cause:
        yield f"the region of {unit.name} is {cause}"
        return
    if not region.holds(unit.mean):
        yield f"the region of {unit.name} does not hold its nominal point, the mean wear {unit.mean.tolist()}"
    if (region.lower < 0).any() or not 0 <= region.margin <= unit.threshold - unit.reset:
        yield "a region's lower edge must be 0 or more, and its margin between 0 and the unit's headroom"
    stricter = uncertainty_set.tighten(unit, region, 0.999999)
    if stricter and not ((stricter.upper >= region.upper).all() and stricter.margin >= region.margin):
        yield "tighten must return a region that is at least as strict"
    if uncertainty_set.tighten(unit, region, 0) is not None:
        yield "tighten must return None for a cycle that cannot fail"
    for key in set(uncertainty_set.tunable) - set(uncertainty_set.spec_keys()):
        yield f'tunable names "{key}", which is not one of its keys'


def _curve(estimator: Estimator, process: DegradationProcess, cycle: Cycle, seed: int) -> np.ndarray:
    return estimator.evaluate(process, cycle, 500, rng(seed)).probability


def check_estimator(estimator: Estimator, processes: list[DegradationProcess]) -> Iterator[str]:
    supported = [process for process in processes if estimator.supports(process)]
    if not supported:
        yield "it supports none of the processes at hand"
    cycle = Cycle(2, 12, [Stretch(0, 4, 6, 2), Stretch(4, 5, 0, 0), Stretch(5, 7, 3, 1.5)])
    for process in supported:
        yield from _repeats("evaluate", partial(_curve, estimator, process, cycle))
        risk = estimator.evaluate(process, cycle, DRAWS, rng(0))
        curve = np.asarray(risk.probability)
        if curve.shape != (3,) or not ((curve >= 0) & (curve <= 1)).all() or (np.diff(curve) < -1e-9).any():
            yield f"evaluate must give one probability for each stretch, never falling, but gave {curve.tolist()}"
            continue
        source = rng(1)
        first = process.sample(6, 2, 10 * DRAWS, source)
        second = process.sample(3, 1.5, 10 * DRAWS, source)
        right = (np.maximum(process.peak(first, 2, source), first + process.peak(second, 1.5, source)) > 10).mean()
        error = curve[-1] - right
        if not abs(min(error, 0) if estimator.is_bound else error) < 5 * risk.stderr + 0.005:
            yield f'for "{process.name}" wear it gives {curve[-1]:.4f} ± {risk.stderr:.4f} where {right:.3f} is right'
        for mean, certain in ((9.0, 0), (11.0, 1)):
            if (
                not abs(
                    estimator.evaluate(process, Cycle(2, 12, [Stretch(0, 1, mean, 0)]), 100, rng(0)).probability[-1]
                    - certain
                )
                < 1e-9
            ):
                yield f"with no variance, a wear of {mean:g} against a headroom of 10 must give {certain}"


def check_sequence_estimator(estimator: SequenceEstimator) -> Iterator[str]:
    from sklearn.linear_model import LogisticRegression

    # Operation 0 follows demand, 1 always runs once, and 2 never does.
    batches = np.arange(40) // 10 + 1
    past = [[1, *[0] * count, *[-1] * (11 - 2 * count)] for count in batches]
    history = UnitHistory(100 * batches[:, None].astype(float), past, [2, 1, 3], 12)
    demand = np.array([[100.0], [400.0]])
    yield from _repeats("draw", lambda seed: repr(estimator.draw(history, demand, 5, LogisticRegression(), rng(seed))))
    futures = estimator.draw(history, demand, 200, LogisticRegression(), rng(0))
    if len(futures) != 200 or any(len(future) != 2 for future in futures):
        yield "draw must give `count` futures, each with one sequence for each row of demand"
    elif not {state for future in futures for sequence in future for state in sequence} <= {-1, 0, 1}:
        yield "draw gave an operation that never occurred in the history"
    elif not 3 < (mean := np.mean([sum(list(sequence).count(0) for sequence in future) for future in futures])) < 7:
        yield f"draw gives {mean:.1f} batches of an operation where the history suggests 5"


def check_tuner(tuner: Tuner) -> Iterator[str]:
    for bounds in (np.array([[0.1, 0.5]]), np.array([[-1.0, 1.0], [10.0, 20.0]])):
        points = np.zeros((0, len(bounds)))
        values = np.zeros(0)
        for number in range(6):
            point = np.asarray(tuner.propose(bounds, points, values, 6, 1), dtype=float)
            if point.shape != (len(bounds),) or not ((point >= bounds[:, 0]) & (point <= bounds[:, 1])).all():
                yield f"propose gave {point.tolist()}, which is not a point within the bounds {bounds.tolist()}"
                return
            if number in (0, 5) and not np.allclose(point, tuner.propose(bounds, points, values, 6, 1)):
                yield (
                    "propose differs between two calls with the same seed and trials; "
                    "keep no state, and draw only from the seed"
                )
                return
            points = np.vstack([points, point])
            values = np.append(values, np.nan if number == 1 else ((point - bounds @ [0.7, 0.3]) ** 2).sum())
        if len(np.unique(points, axis=0)) < 3:
            yield "propose keeps giving the same point"
