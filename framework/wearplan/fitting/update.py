"""The Bayesian step: from a population's rates and one unit's readings to that unit's own."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from wearplan.errors import InputError, did_you_mean, require
from wearplan.failure.probability import stream
from wearplan.files.dates import known_unit
from wearplan.files.names import match_name
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.files.times import in_unit
from wearplan.fitting.exposure import unit_records, until_today
from wearplan.fitting.fit import ageing_edits, edits_of, scale_edits
from wearplan.fitting.own_rate import OwnRate, scaled, variances_of
from wearplan.fitting.readings import Overruled, read_readings
from wearplan.logs import warn
from wearplan.results.files import source_of, versions
from wearplan.results.learning import Fit, UnitUpdate, Update
from wearplan.results.loading import as_result
from wearplan.results.plan import Point
from wearplan.results.schedules import clock_of, read_log
from wearplan.spec.arguments import check_seed, check_spec
from wearplan.spec.rewriting import Edits, check_rewritable, rewrite
from wearplan.spec.schema import Spec, context_of

DEFAULT_SPREAD = 0.3
FACTORS = 50
PATHS = 200
STEPS = 100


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
    keep_rows: Collection[int] | Literal["all"] = (),
    drop_rows: Collection[int] = (),
    date_format: str | None = None,
    timezone: str | None = None,
    seed: int = 0,
) -> Update:
    """Learn how fast each unit with readings wears, against the spec or a population's `prior` fit.

    `spread` is how much units differ before any evidence, as a share of the rate. `write_spec` saves the spec with
    each unit's own rates and today's wear. Readings are screened as in `fit`.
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
    logged = read_log(log, spec, clock)
    table = read_readings(readings, columns, clock, Overruled(keep_rows, drop_rows))
    logged, today = until_today(spec, logged, table, dated=clock.kind != "numbers")
    assets = table.rows.asset.unique()
    units = [name for name in spec.wearing if unit in (None, name) and any(match_name(a, [name]) for a in assets)]
    edits = _prior_edits(spec, population, units, table.warnings)
    records = unit_records(rewrite(spec, edits), table, logged)
    rows = []
    chosen = [record for record in records if unit in (None, record.unit)]
    require(
        chosen,
        f"{table.table.source}: has no readings{f' of {unit}' if unit else ''}"
        f"{did_you_mean(unit, [r.unit for r in records])}",
    )

    for record in chosen:
        own = OwnRate(record, table.table.source, _sensor_sd(population, record.unit))
        rows.append(_summary(own, own.factors(spread), today, stream(seed, record.unit)))
        table.warnings += [f"{record.unit}: {warning}" for warning in own.warnings]
        edits.wear.setdefault(record.unit, {})["initial"] = rows[-1].wear
        edits.wear[record.unit] |= ageing_edits(record.spec, record.unit, own.ageing)
        operations = spec.operations_taking(record.unit)
        for operation, mean, sd in zip(operations, *scaled(own.wear, rows[-1].factor), strict=True):
            edits.operations[*operation.key, record.unit] = {"wear_mean": float(mean), "wear_sd": float(sd)}
    updated = rewrite(spec, edits, write_spec)
    return Update(
        units=rows,
        prior_spread=spread,
        left_out=table.left_out,
        spec=updated.to_dict(),
        warnings=warn(table.warnings),
        versions=versions(context_of(spec).registry),
    )


def _sensor_sd(population: Fit | None, unit: str) -> float | None:
    if population is None:
        return None
    return next((row.sensor_sd for row in population.units if row.unit == unit), population.sensor_sd) or None


def _prior_edits(spec: Spec, population: Fit | None, units: list[str], warnings: list[str]) -> Edits:
    """A fit by operation replaces the spec's values. A fit per time unit is spread over each batch's duration."""
    if population is None:
        return Edits({}, {})
    if population.operations:
        edits = edits_of(population, spec, warnings)
        known = {(*operation.key, unit) for unit in units for operation in spec.operations_taking(unit)}
        return Edits(
            {k: v for k, v in edits.operations.items() if k in known},
            {u: v for u, v in edits.wear.items() if u in units},
        )
    operations = {}
    theirs = population.time_unit
    ours = spec.time.unit
    comparable = None in (theirs, ours) or theirs == ours or (known_unit(theirs) and known_unit(ours))
    cure = "fit again with the spec's --time-unit"
    require(
        comparable, f'{source_of(population)}: its rates are per "{theirs}", but the spec counts in "{ours}"; {cure}'
    )
    for unit, operation in ((name, own) for name in units for own in spec.operations_taking(name)):
        rates = population.conditions.get(operation.mode) or population.conditions.get("all")
        if rates is None:
            raise InputError(
                f'{source_of(population)}: has no condition for the mode "{operation.mode}"; '
                "name the conditions after the modes"
            )
        duration = spec.time.at(spec.timing(operation).full_work) * in_unit(ours, theirs)
        operations[*operation.key, unit] = {
            "wear_mean": max(0, rates.mean_rate) * duration,
            "wear_sd": rates.sd_rate * duration**0.5,
        }
    process = {"process": population.process, **population.parameters}
    return Edits(operations, {unit: process | scale_edits(population, spec, unit, warnings) for unit in units})


def _summary(own: OwnRate, factors: np.ndarray, today: float, rng: np.random.Generator) -> UnitUpdate:
    record = own.record
    level, variance = own.level_at(today, float(factors.mean()))
    since = min(
        float(record.jobs.start.min()) if len(record.jobs) else today, max(record.span[0], record.readings.time.iloc[0])
    )
    times = np.array([since, today])
    time = max(today - since, 1e-9)
    first, now = record.work_until(times)
    certain = own.ageing + float(np.ptp(record.added_until(times))) / time
    lives = _remaining_lives(own, level, variance, (now - first) / time, certain, factors, rng)
    low, median, high = (
        float(life) if np.isfinite(life) else None for life in np.quantile(lives, [0.025, 0.5, 0.975], method="nearest")
    )
    shown = record.as_read().iloc[-300:]
    gauge = record.spec.gauge(record.unit)
    return UnitUpdate(
        unit=record.unit,
        factor=factors.mean(),
        factor_interval=tuple(np.quantile(factors, [0.025, 0.975]).tolist()),
        wear=gauge.read(level),
        time=today,
        threshold=gauge.threshold,
        increments=len(own.data),
        sensor_sd=own.sensor_sd,
        idle_rate=own.ageing,
        life=median,
        life_interval=(low, high),
        readings=[Point(time=time, value=value) for time, value in zip(shown.time, shown.reading, strict=True)],
    )


def _remaining_lives(
    own: OwnRate,
    level: float,
    doubt: float,
    load: np.ndarray,
    certain: float,
    factors: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Draws of the time until the threshold, if the unit goes on at the log's average `load` per time unit.

    `doubt` is the variance of today's `level`. The `certain` wear per time unit comes on top.
    """
    wear = own.wear
    if level >= wear.threshold or not load[:-1] @ wear.mean + certain:
        return np.array([0 if level >= wear.threshold else np.inf])
    lives = []
    for factor in np.quantile(factors, (np.arange(FACTORS) + 0.5) / FACTORS):
        drift = load[:-1] @ wear.mean * factor
        mean = drift + certain
        variance = load @ variances_of(wear, factor)
        step = ((wear.threshold - level) / mean + variance / mean**2) / STEPS
        sd = np.sqrt(variance * step)
        size = PATHS * 8 * STEPS
        added = wear.process.sample(drift * step, sd, size, rng) + certain * step if sd else np.full(size, mean * step)
        peaks = wear.process.peak(added, sd, rng) if sd else added
        passed = (
            rng.normal(level, np.sqrt(doubt), (PATHS, 1))
            + (added.reshape(PATHS, -1).cumsum(axis=1) + (peaks - added).reshape(PATHS, -1))
            > wear.threshold
        )
        lives.append(np.where(passed.any(axis=1), (passed.argmax(axis=1) + 0.5) * step, np.inf))
    return np.concatenate(lives)
