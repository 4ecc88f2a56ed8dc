"""Fit wear to readings."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import Any, Literal

from wearplan.errors import require
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.files.times import Clock
from wearplan.fitting.by_condition import fit_by_condition
from wearplan.fitting.by_operation import fit_by_operation
from wearplan.fitting.readings import Overruled, read_readings
from wearplan.fitting.structure import Wanted
from wearplan.logs import warn
from wearplan.plugins.base import Plugin
from wearplan.plugins.registry import installed
from wearplan.results.files import versions
from wearplan.results.learning import Fit, UnitFit
from wearplan.results.schedules import clock_of, read_log
from wearplan.spec.arguments import check_spec
from wearplan.spec.rewriting import Edits, check_rewritable, rewrite
from wearplan.spec.schema import Spec, context_of, with_context


def fit(
    readings: TableSource,
    *,
    process: str = "auto",
    log: TableSource | None = None,
    spec: Spec | None = None,
    write_spec: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    resolution: float | None = None,
    sensor_sd: float | None = None,
    power: float | None = None,
    keep_rows: Collection[int] | Literal["all"] = (),
    drop_rows: Collection[int] = (),
    time_unit: str | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    plugins: Iterable[type[Plugin]] = (),
) -> Fit:
    """Maximum-likelihood wear from a table with the columns asset, time, reading and perhaps condition.

    With a batch `log` and its `spec`, each operation is fitted, and `write_spec` saves the spec with those values.
    `columns` gives other headers, as in {"time": "Timestamp"}. Dates are counted in `time_unit`, by default hours.
    Under the process "auto", the gauge's `sensor_sd` and the `power` on which wear is even are found, unless given.
    Readings that are not wear are left out, but for `keep_rows`; so are `drop_rows`. Both are rows of the file.
    """
    require((log is None) == (spec is None), "--log and --spec go together: the spec names the log's operations")
    require(write_spec is None or spec is not None, "--write-spec needs --log and --spec")
    require(resolution is None or 0 < resolution < 1e15, f"the resolution must be above 0, not {resolution}")
    require(sensor_sd is None or 0 <= sensor_sd < 1e15, f"--sensor-sd must be 0 or more, not {sensor_sd}")
    require(power is None or abs(power) <= 1000, f"--power must lie between -1000 and 1000, not {power}")
    wanted = Wanted(sensor_sd, power)
    overruled = Overruled(keep_rows, drop_rows)
    if spec is None or log is None:
        registry = installed().including(plugins)
        clock = Clock(time_unit, None, date_format, timezone)
        table = read_readings(readings, columns, clock, overruled)
        fields = fit_by_condition(registry, table, process, resolution, wanted)
    else:
        check_spec(spec)
        check_rewritable(spec, write_spec, readings, log)
        registry = context_of(spec).registry.including(plugins)
        spec = with_context(spec, registry=registry)
        clock = clock_of(spec, date_format, timezone)
        clock.unit = clock.unit or time_unit
        logged = read_log(log, spec, clock)
        table = read_readings(readings, columns, clock, overruled)
        fields = fit_by_operation(spec, table, logged, process, resolution, wanted)
    warnings = table.warnings + fields.pop("warnings") + (fields["check"].misfits if fields["check"] else [])
    if fields["falling"]:
        warnings.append("The signal falls as the unit wears, so its sign is turned: rates are of the fall.")
    unit = clock.unit or (None if clock.kind == "numbers" else "h")
    result = Fit(**fields, time_unit=unit, left_out=table.left_out, versions=versions(registry))
    stored = None if spec is None else rewrite(spec, edits_of(result, spec, warnings), write_spec).to_dict()
    return result.model_copy(update={"spec": stored, "warnings": warn(warnings)})


def edits_of(result: Fit, spec: Spec, warnings: list[str]) -> Edits:
    operations = {
        (row.unit, row.task, row.mode, row.tool or row.unit): {"wear_mean": row.wear_mean, "wear_sd": row.wear_sd}
        for row in result.operations
        if row.fitted
    }
    wear = {
        row.unit: {"process": row.process, **row.parameters, **scale_edits(row, spec, row.unit, warnings)}
        | ({} if row.idle_sd is None else {"idle_sd": row.idle_sd})
        | ageing_edits(spec, row.unit, row.idle_rate)
        for row in result.units
        if row.unit in spec.wearing
    }
    return Edits(operations, wear)


def ageing_edits(spec: Spec, unit: str, rate: float) -> dict[str, Any]:
    return {} if rate == spec.ageing(unit) else {"ageing": rate}


def scale_edits(found: Fit | UnitFit, spec: Spec, unit: str, warnings: list[str]) -> dict[str, Any]:
    """Wear that is even on a power of 0 or less never leaves 0, so it needs a reset level among the readings."""
    if found.power == 1 or not found.reference or not found.lowest_reading or spec.gauge(unit).falls:
        return {"even_scale": None}
    edits: dict[str, Any] = {"even_scale": {"power": found.power, "reference": found.reference}}
    if found.power <= 0 and (reset := spec.gauge(unit).reset) < found.lowest_reading / 2:
        edits["reset"] = float(found.lowest_reading)
        warnings.append(
            f"{unit}: the fit cannot start from {reset:g}, so `reset` is now its lowest reading, {edits['reset']:.4g}."
        )
    return edits
