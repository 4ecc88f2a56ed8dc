"""The Bayesian step: from a population's rates and one unit's readings to that unit's own."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from wearplan.errors import InputError, did_you_mean, require
from wearplan.failure.probability import stream
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.fitting.by_operation import oriented
from wearplan.fitting.exposure import UnitRecord, span_of_log, unit_records
from wearplan.fitting.likelihood import Density, normal_density, rounded_density
from wearplan.fitting.readings import Increments, read_readings, resolution_of
from wearplan.plugins.contracts import overrides
from wearplan.plugins.values import UnitWear
from wearplan.results.files import versions
from wearplan.results.learning import Fit, UnitUpdate, Update
from wearplan.results.loading import as_result
from wearplan.results.plan import Point
from wearplan.results.schedules import clock_of, read_log
from wearplan.spec.regions import unit_wear
from wearplan.spec.rewriting import Edits, check_rewritable, rewrite
from wearplan.spec.schema import Spec
from wearplan.studies.checking import warn
from wearplan.studies.fitting import edits_of
from wearplan.studies.shared.arguments import check_seed, check_spec

DEFAULT_SPREAD = 0.3
FACTORS, PATHS, STEPS = 50, 200, 100


def update(
    spec: Spec,
    readings: TableSource,
    log: TableSource,
    *,
    prior: Fit | PathLike | None = None,
    spread: float | None = None,
    unit: str | None = None,
    write_spec: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    seed: int = 0,
) -> Update:
    """Learn how fast each unit with readings wears, against the spec or a population's `prior` fit.

    `spread` is how much units differ before any evidence, as a share of the rate. `write_spec` saves the spec with
    each unit's own rates and today's wear.
    """
    check_spec(spec)
    check_seed(seed)
    check_rewritable(spec, write_spec, readings, log)
    population = None if prior is None else as_result(prior, Fit)
    if spread is None:
        spread = (
            max(0.05, population.asset_spread) if population and population.asset_spread is not None else DEFAULT_SPREAD
        )
    require(0 < spread <= 3, f"the spread is a share of the rate, above 0 and at most 3, not {spread}")
    clock = clock_of(spec, date_format, timezone)
    table = read_readings(readings, columns, clock)
    logged = read_log(log, spec, clock)
    covered = span_of_log(logged)
    records = unit_records(spec, table, logged, covered)
    chosen = [record for record in records if unit in (None, record.unit)]
    require(
        chosen,
        f"{table.table.source}: has no readings{f' of {unit}' if unit else ''}"
        f"{did_you_mean(unit, [r.unit for r in records])}",
    )

    edits = _prior_edits(spec, population, [record.unit for record in chosen])
    before, rows = rewrite(spec, edits), []
    for record in chosen:
        wear, (data, sign, warnings) = unit_wear(before, record.unit), oriented(record, covered)
        if sign < 0 and data.values.sum() > 3 * np.sqrt((data.spread @ _variances(wear)).sum()):
            raise InputError(
                f"{table.table.source}: the signal of {record.unit} falls as it wears; "
                "give the readings as wear, on the scale of its threshold"
            )
        factors = _posterior(
            wear, data if sign > 0 else record.increments(covered)[0], spread, record, table.table.source
        )
        rows.append(_summary(wear, record, factors, len(data.values), covered, stream(seed, record.unit)))
        table.warnings += [f"{record.unit}: {warning}" for warning in warnings]
        edits.wear.setdefault(record.unit, {})["initial"] = rows[-1].wear
        for (task, mode), mean, sd in zip(wear.operations, *_scaled(wear, rows[-1].factor), strict=True):
            edits.operations[record.unit, task, mode] = {"wear_mean": float(mean), "wear_sd": float(sd)}
    updated = rewrite(spec, edits, write_spec)
    return Update(
        units=rows,
        prior_spread=spread,
        spec=updated.to_dict(),
        warnings=warn(table.warnings),
        versions=versions(spec._registry),
    )


def _prior_edits(spec: Spec, population: Fit | None, units: list[str]) -> Edits:
    """A fit by operation replaces the spec's values. A fit per time unit is spread over each batch's duration."""
    if population is None:
        return Edits({}, {})
    if population.operations:
        edits = edits_of(population)
        known = {operation.key for operation in spec.operations if operation.unit in units}
        return Edits(
            {k: v for k, v in edits.operations.items() if k in known},
            {u: v for u, v in edits.wear.items() if u in units},
        )
    operations = {}
    for operation in (operation for operation in spec.operations if operation.unit in units):
        rates = population.conditions.get(operation.mode) or population.conditions.get("all")
        if rates is None:
            raise InputError(
                f'{population._source}: has no condition for the mode "{operation.mode}"; '
                "name the conditions after the modes"
            )
        duration = spec.time.rounded(operation.duration)
        operations[operation.key] = {
            "wear_mean": max(0, rates.mean_rate) * duration,
            "wear_sd": rates.sd_rate * duration**0.5,
        }
    return Edits(operations, {unit: {"process": population.process, **population.parameters} for unit in units})


def _scaled(wear: UnitWear, factor: float) -> tuple[np.ndarray, np.ndarray]:
    """A faster unit has a larger drift under Wiener wear, and a larger scale under wear that never falls."""
    return wear.mean * factor, wear.sd * (factor if wear.process.monotone else 1)


def _variances(wear: UnitWear, factor: float = 1) -> np.ndarray:
    return np.append(_scaled(wear, factor)[1], wear.idle_sd) ** 2


def _posterior(wear: UnitWear, data: Increments, spread: float, record: UnitRecord, source: str) -> np.ndarray:
    """Equally likely values of the unit's factor. The prior is log-normal with mean 1."""
    data, process = data.where((data.spread @ _variances(wear) > 0) & data.busy), wear.process
    if not len(data.values) and not wear.sd.any():
        raise InputError(f"{wear.name} has no wear_sd in the prior, so readings cannot be weighed against it; give one")
    density: Density = process.log_density if overrides(process, "log_density") else normal_density
    if process.monotone and (data.values < 0).any():
        row = data.rows[data.values < 0].min()
        raise InputError(
            f'{source}, row {row}: the reading falls, which "{process.name}" wear never does; '
            f"give {wear.name} another process"
        )
    if process.monotone and (data.values == 0).any() and overrides(process, "cdf"):
        density = rounded_density(process, resolution_of(record.readings.reading.to_numpy()) or 1e-3 * wear.threshold)
    width = np.sqrt(np.log1p(spread**2))
    logs = np.linspace(-6, 6, 241) * max(width, 0.6)
    for _ in range(3):  # each pass closes in on where the last one found the mass
        score = -0.5 * (logs / width + width / 2) ** 2
        for at, factor in enumerate(np.exp(logs)):
            score[at] += density(
                data.values, data.exposure @ wear.mean * factor, np.sqrt(data.spread @ _variances(wear, factor))
            ).sum()
        likely, weights, grid = np.flatnonzero(score > score.max() - 16), np.exp(score - score.max()), logs
        logs = np.linspace(logs[max(likely[0] - 1, 0)], logs[min(likely[-1] + 1, len(logs) - 1)], 121)
    return np.exp(np.interp((np.arange(1000) + 0.5) / 1000, (weights.cumsum() - weights / 2) / weights.sum(), grid))


def _summary(
    wear: UnitWear,
    record: UnitRecord,
    factors: np.ndarray,
    count: int,
    covered: tuple[float, float],
    rng: np.random.Generator,
) -> UnitUpdate:
    """Today's wear is the last reading, plus the expected wear of what the log shows after it."""
    last, level = float(record.readings.time.iloc[-1]), float(record.readings.reading.iloc[-1])
    today = max(last, covered[1])
    since = float(record.last_reset(np.array([today]))[0])
    level, since = (wear.reset, since) if since > last else (level, last)
    first, then, now = record.work_until(np.array([covered[0], since, today]))
    level = max(0.0, level + factors.mean() * (now - then)[:-1] @ wear.mean)
    lives = _remaining_lives(wear, level, (now - first) / max(today - covered[0], 1e-9), factors, rng)
    low, median, high = (
        float(life) if np.isfinite(life) else None for life in np.quantile(lives, [0.025, 0.5, 0.975], method="nearest")
    )
    shown = record.readings.iloc[-300:]
    return UnitUpdate(
        unit=wear.name,
        factor=factors.mean(),
        factor_interval=tuple(np.quantile(factors, [0.025, 0.975]).tolist()),
        wear=level,
        time=today,
        threshold=wear.threshold,
        increments=count,
        life=median,
        life_interval=(low, high),
        readings=[Point(time=time, value=value) for time, value in zip(shown.time, shown.reading, strict=True)],
    )


def _remaining_lives(
    wear: UnitWear, level: float, load: np.ndarray, factors: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draws of the time until the threshold, if the unit goes on at the log's average `load` per time unit."""
    if level >= wear.threshold or not load[:-1] @ wear.mean:
        return np.array([0 if level >= wear.threshold else np.inf])
    lives = []
    for factor in np.quantile(factors, (np.arange(FACTORS) + 0.5) / FACTORS):
        mean, variance = load[:-1] @ wear.mean * factor, load @ _variances(wear, factor)
        step = ((wear.threshold - level) / mean + variance / mean**2) / STEPS
        sd, size = np.sqrt(variance * step), PATHS * 8 * STEPS
        added = wear.process.sample(mean * step, sd, size, rng) if sd else np.full(size, mean * step)
        peaks = wear.process.peak(added, sd, rng) if sd else added
        passed = level + (added.reshape(PATHS, -1).cumsum(axis=1) + (peaks - added).reshape(PATHS, -1)) > wear.threshold
        lives.append(np.where(passed.any(axis=1), (passed.argmax(axis=1) + 0.5) * step, np.inf))
    return np.concatenate(lives)
