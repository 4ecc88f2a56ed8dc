"""From a population's rates and what is known of one unit, to that unit's own rates and today's wear."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from scipy import special

from wearplan.errors import InputError, did_you_mean, require
from wearplan.failure.probability import stream
from wearplan.files.names import match_name
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.fitting.edits import ageing_edits, edits_by_condition, edits_by_operation
from wearplan.fitting.exposure import record_of, unit_records, until_today
from wearplan.fitting.forecast import USUAL_SPREAD, curve_doubt, share_learnt, spread_of_a_newcomer
from wearplan.fitting.own_rate import OwnRate, scaled
from wearplan.fitting.readings import Overruled, Readings, read_readings
from wearplan.fitting.remaining_life import Load, remaining_life
from wearplan.fitting.table_kinds import kind_of
from wearplan.fitting.unseen_wear import from_the_log
from wearplan.logs import warn
from wearplan.results.files import versions
from wearplan.results.learning import Fit, UnitUpdate, Update
from wearplan.results.loading import as_result
from wearplan.results.logs import read_log
from wearplan.results.plan import Point
from wearplan.results.schedules import Log, clock_of
from wearplan.spec.arguments import check_seed, check_spec
from wearplan.spec.regions import fit_warnings
from wearplan.spec.rewriting import Edits, check_rewritable, rewrite
from wearplan.spec.schema import Spec, context_of


def update(
    spec: Spec,
    readings: TableSource | None = None,
    log: TableSource | None = None,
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
    each unit's own rates and today's wear. Readings are screened as in `fit`. With a `log` alone, the rates stay, and
    today's wear is that of the work since the last maintenance or failure, given that the unit still works.
    """
    check_spec(spec)
    check_seed(seed)
    check_rewritable(spec, write_spec, readings, log)
    if log is None and readings is not None and kind_of(readings, columns or {}) == "log":
        readings, log = None, readings
    if log is None:
        raise InputError("update needs --log, a table of the batches and the maintenance that ran")
    population = None if prior is None else as_result(prior, Fit)
    if spread is None:
        spread = spread_of_a_newcomer(population.asset_spread, population.assets) if population else USUAL_SPREAD
    require(0 < spread <= 3, f"the spread is a share of the rate, above 0 and at most 3, not {spread}")
    clock = clock_of(spec, date_format, timezone)
    warnings: list[str] = []
    logged = read_log(log, spec, clock, warnings)
    step = _Step(spec, population, seed, warnings)
    left_out = []
    if readings is None:
        step.by_the_log(logged, unit, dated=clock.kind != "numbers")
    else:
        table = read_readings(readings, columns, clock, Overruled(keep_rows, drop_rows))
        table.warnings = step.warnings = warnings + table.warnings
        step.by_readings(table, logged, unit, spread, dated=clock.kind != "numbers")
        left_out = table.left_out
    updated = rewrite(spec, step.edits, write_spec)
    return Update(
        units=step.rows,
        prior_spread=spread,
        left_out=left_out,
        spec=updated.to_dict(),
        warnings=warn(step.warnings + fit_warnings(updated)),
        versions=versions(context_of(spec).registry),
    )


@dataclass
class _Step:
    """Gathers each unit's row of the result, and the edits to the spec."""

    spec: Spec
    population: Fit | None
    seed: int
    warnings: list[str]
    rows: list[UnitUpdate] = field(default_factory=list)
    edits: Edits = field(default_factory=lambda: Edits({}, {}))

    def by_readings(self, table: Readings, log: Log, only: str | None, spread: float, dated: bool) -> None:
        spec = self.spec
        log, today = until_today(spec, log, table.latest, dated, self.warnings)
        read = [unit for unit in spec.wearing if any(match_name(asset, [unit]) for asset in table.rows.asset.unique())]
        records = unit_records(self._as_the_prior([unit for unit in read if only in (None, unit)]), table, log)
        chosen = [record for record in records if only in (None, record.unit)]
        require(
            chosen, f"{table.table.source}: has no readings{f' of {only}' if only else ''}{did_you_mean(only, read)}"
        )
        for record in chosen:
            unit = record.unit
            own = OwnRate(record, table.table.source, _sensor_sd(self.population, unit))
            row = _from_readings(own, spread, today, stream(self.seed, unit))
            self.warnings += [f"{unit}: {warning}" for warning in own.warnings]
            self._add(
                row, {"rate_doubt": round(row.rate_doubt, 3) or None} | ageing_edits(record.spec, unit, own.ageing)
            )
            for operation, mean, sd in zip(spec.operations_taking(unit), *scaled(own.wear, row.factor), strict=True):
                self.edits.operations[*operation.key, unit] = {"wear_mean": float(mean), "wear_sd": float(sd)}

    def by_the_log(self, log: Log, only: str | None, dated: bool) -> None:
        logged = [unit for unit in self.spec.wearing if len(record_of(self.spec, unit, log).jobs)]
        units = [unit for unit in logged if only in (None, unit)]
        require(units, f"{log.table.source}: has no work of {only or 'a unit that wears'}{did_you_mean(only, logged)}")
        end = float(log.rows.end.max())
        reaches_back = dated and self.spec.time.start and log.rows.start.min() < 0
        log, today = until_today(self.spec, log, min(end, 0) if reaches_back else end, dated, self.warnings)
        prior = self._as_the_prior(units)
        for unit in units:
            now = 0 if reaches_back else today
            self._add(from_the_log(record_of(prior, unit, log), now, stream(self.seed, unit), self.warnings), {})

    def _add(self, row: UnitUpdate, more: dict[str, Any]) -> None:
        self.rows.append(row)
        today = {"initial": row.wear, "initial_doubt": row.wear_doubt or None}
        self.edits.wear[row.unit] = self.edits.wear.get(row.unit, {}) | today | more

    def _as_the_prior(self, units: list[str]) -> Spec:
        """A population's fit replaces the spec's values for these units."""
        if self.population and not self.population.operations:
            self.edits = edits_by_condition(self.population, self.spec, units, self.warnings)
        elif self.population:
            edits = edits_by_operation(self.population, self.spec, self.warnings)
            known = {(*operation.key, unit) for unit in units for operation in self.spec.operations_taking(unit)}
            self.edits = Edits(
                {key: values for key, values in edits.operations.items() if key in known},
                {unit: values for unit, values in edits.wear.items() if unit in units},
            )
        return rewrite(self.spec, self.edits)


def _sensor_sd(population: Fit | None, unit: str) -> float | None:
    if population is None:
        return None
    return next((row.sensor_sd for row in population.units if row.unit == unit), population.sensor_sd) or None


def _from_readings(own: OwnRate, spread: float, today: float, rng: np.random.Generator) -> UnitUpdate:
    record = own.record
    gauge = record.spec.gauge(record.unit)
    factors = own.factors(spread)
    level, variance = own.level_at(today, float(factors.mean()))
    passed = record.readings.reading.quantile(0.02), gauge.read(level), gauge.threshold
    curve = curve_doubt(gauge.even_scale, passed, share_learnt(factors, spread))
    doubt = float(np.hypot(curve, record.spec.doubt(record.unit).forecast))
    first_job = float(record.jobs.start.min()) if len(record.jobs) else today
    load = Load.of(record, min(first_job, max(record.span[0], record.readings.time.iloc[0])), today, own.ageing)
    levels = level + np.sqrt(variance) * special.ndtri((np.arange(1001) + 0.5) / 1001)
    shown = record.as_read().iloc[-300:]
    return UnitUpdate(
        unit=record.unit,
        factor=factors.mean(),
        factor_interval=tuple(np.quantile(factors, [0.025, 0.975]).tolist()),
        rate_doubt=min(3, np.hypot(np.log(factors).std(), curve)) * own.wear.mean.any(),
        wear=gauge.read(level),
        time=today,
        threshold=gauge.threshold,
        increments=len(own.data),
        sensor_sd=own.sensor_sd,
        idle_rate=own.ageing,
        **remaining_life(own.wear, levels, load, factors, doubt, rng),
        readings=[Point(time=time, value=value) for time, value in zip(shown.time, shown.reading, strict=True)],
    )
