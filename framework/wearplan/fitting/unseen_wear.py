"""Today's wear of a unit with no sensor: what its logged work would add, given that it has not failed."""

from __future__ import annotations

import numpy as np
from scipy import special

from wearplan.fitting.exposure import UnitRecord
from wearplan.fitting.own_rate import variances_of
from wearplan.fitting.remaining_life import Load, remaining_life
from wearplan.plugins.contracts import overrides
from wearplan.plugins.process import DegradationProcess
from wearplan.results.learning import UnitUpdate
from wearplan.spec.regions import unit_wear

CELLS = 4000
LEVELS = (np.arange(1001) + 0.5) / 1001
UNLIKELY = 0.01  # a chance of having survived


def from_the_log(record: UnitRecord, today: float, rng: np.random.Generator, warnings: list[str]) -> UnitUpdate:
    spec = record.spec
    unit = record.unit
    wear = unit_wear(spec, unit)
    gauge = spec.gauge(unit)
    began = min(float(record.jobs.start.min()), today) if len(record.jobs) else today
    since = float(record.last_reset(np.nextafter([today], np.inf))[0])
    start = wear.reset
    if not np.isfinite(since):
        since = began
        start = wear.initial
        taken = f"its wear when the log begins is taken as the spec's `initial`, {gauge.initial:g}"
        warnings.append(f"{unit}: the log has no maintenance or failure of it, so {taken}.")
    times = np.array([min(since, today), today])
    work = np.diff(record.work_until(times), axis=0)[0].clip(min=0)
    start += np.ptp(record.certain_until(times, spec.ageing(unit)))
    mean = work[:-1] @ wear.mean
    added, survival = _given_survival(wear.process, mean, np.sqrt(work @ variances_of(wear)), wear.threshold - start)
    if survival < UNLIKELY:
        warnings.append(
            f"{unit}: by the spec's figures it would have failed by now. Check that the log has its last maintenance."
        )
    levels = np.minimum(start + added, wear.threshold).clip(min=0)
    load = Load.of(record, began, today, spec.ageing(unit))
    return UnitUpdate(
        unit=unit,
        factor=1,
        factor_interval=(None, None),
        wear=gauge.read(levels.mean()),
        wear_interval=tuple(sorted(gauge.read(np.quantile(levels, [0.025, 0.975])).tolist())),
        wear_doubt=levels.std(),
        time=today,
        threshold=gauge.threshold,
        increments=0,
        idle_rate=spec.ageing(unit),
        **remaining_life(wear, levels, load, np.ones(1), spec.doubt(unit).rate, rng),
    )


def _given_survival(process: DegradationProcess, mean: float, sd: float, room: float) -> tuple[np.ndarray, float]:
    """Equally likely amounts of wear that never passed the `room`, and the chance of that."""
    if not sd or room <= 0:
        return np.array([mean]), float(mean <= room)
    top = min(room, mean + 40 * sd)
    edges = np.linspace(max(0 if process.monotone else -np.inf, min(mean, top) - 8 * sd), top, CELLS + 1)
    if process.family and overrides(process, "cdf"):
        below = process.cdf(edges, np.full(len(edges), mean), np.full(len(edges), sd))
    else:  # a sum of many batches
        below = special.ndtr((edges - mean) / sd)
    chances = np.diff(below)
    if not process.monotone:  # it may have crossed and come back
        chances *= -np.expm1(-2 * room * (room - (edges[1:] + edges[:-1]) / 2) / sd**2)
    survival = float(chances.sum())
    if survival < 1e-250:
        return np.array([room]), 0
    return np.interp(LEVELS, np.append(0, chances.cumsum()) / survival, edges), survival
