"""Fit wear to readings, to lives, or to a log with failures."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, Literal

from wearplan.errors import InputError, did_you_mean, require
from wearplan.files.names import match_name
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.files.times import Clock
from wearplan.fitting.by_condition import fit_by_condition
from wearplan.fitting.by_failures import fit_by_failures
from wearplan.fitting.by_lives import fit_by_lives
from wearplan.fitting.by_operation import fit_by_operation
from wearplan.fitting.edits import edits_by_condition, edits_by_operation
from wearplan.fitting.life_table import LifeTable, read_lives
from wearplan.fitting.readings import Overruled, Readings, read_readings
from wearplan.fitting.structure import Wanted
from wearplan.fitting.table_kinds import kind_of
from wearplan.logs import warn
from wearplan.plugins.base import Plugin
from wearplan.plugins.registry import Registry, installed
from wearplan.results.files import versions
from wearplan.results.learning import Fit
from wearplan.results.logs import read_log
from wearplan.results.schedules import Log, clock_of
from wearplan.spec.arguments import check_spec
from wearplan.spec.rewriting import check_rewritable, rewrite
from wearplan.spec.schema import Spec, context_of, with_context

CALENDAR_AGES = (
    "The time between the dates is taken as running time. If the assets ran for only a part of it, each batch wears "
    "more than this says; give that part as --busy-share."
)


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
    units: Sequence[str] = (),
    as_of: str | None = None,
    busy_share: float | None = None,
    plugins: Iterable[type[Plugin]] = (),
) -> Fit:
    """Maximum-likelihood wear from a table of one of three kinds, which its header tells apart.

    Readings have the columns asset, time, reading and perhaps condition. With a batch `log` and its `spec`, each
    operation is fitted. Under the process "auto", the gauge's `sensor_sd` and the `power` on which wear is even are
    found, unless given. Readings that are not wear are left out, but for `keep_rows`; so are `drop_rows`.

    Lives have the columns age and failed, or dates, which end `as_of` a day. The assets ran for `busy_share` of their
    ages. With a `spec`, they are the lives of its `units`. A log with the task "failure" needs only its `spec`.

    `write_spec` saves the spec with the fitted values. `columns` gives other headers, as in {"time": "Timestamp"}.
    Dates are counted in `time_unit`, by default hours.
    """
    require(write_spec is None or spec is not None, "--write-spec needs --spec")
    require(resolution is None or 0 < resolution < 1e15, f"the resolution must be above 0, not {resolution}")
    require(sensor_sd is None or 0 <= sensor_sd < 1e15, f"--sensor-sd must be 0 or more, not {sensor_sd}")
    require(power is None or abs(power) <= 1000, f"--power must lie between -1000 and 1000, not {power}")
    require(busy_share is None or 0 < busy_share <= 1, f"--busy-share must be above 0 and at most 1, not {busy_share}")
    kind = "readings" if log is not None else kind_of(readings, columns or {})
    _refuse_others(
        kind, "readings", resolution=resolution, sensor_sd=sensor_sd, power=power, keep_rows=keep_rows or None
    )
    _refuse_others(kind, "lives", unit=units or None, as_of=as_of, busy_share=busy_share)
    clock = Clock(time_unit, None, date_format, timezone)
    registry = installed().including(plugins)
    if spec is not None:
        check_spec(spec)
        check_rewritable(spec, write_spec, readings, log)
        registry = context_of(spec).registry.including(plugins)
        spec = with_context(spec, registry=registry)
        clock = clock_of(spec, date_format, timezone)
        clock.unit = clock.unit or time_unit
    warnings: list[str] = []
    if kind == "lives":
        lives = read_lives(readings, columns or {}, Clock(time_unit or clock.unit, None, date_format, timezone), as_of)
        lives.rows = lives.rows.drop(index=list(drop_rows), errors="ignore")
        lives.rows[["age", "entry"]] *= busy_share or 1
        fields = fit_by_lives(registry, lives, process)
        if spec is not None:
            units = _units_meant(spec, lives, units)
            warnings += [CALENDAR_AGES] * (lives.is_from_dates and not busy_share)
    elif kind == "log":
        if spec is None or drop_rows:
            raise InputError("a log needs --spec, which names its operations, and takes no --drop-rows")
        fields = fit_by_failures(spec, read_log(readings, spec, clock, warnings), process)
    else:
        require((log is None) == (spec is None), "--log and --spec go together: the spec names the log's operations")
        logged = None if spec is None or log is None else read_log(log, spec, clock, warnings)
        table = read_readings(readings, columns, clock, Overruled(keep_rows, drop_rows))
        fields = _from_readings(registry, spec, table, logged, process, resolution, Wanted(sensor_sd, power))
        fields["time_unit"] = clock.unit or (None if clock.kind == "numbers" else "h")
    warnings += fields.pop("warnings")
    result = Fit(**fields, versions=versions(registry))
    if spec is not None:
        edits = (
            edits_by_condition(result, spec, units, warnings) if units else edits_by_operation(result, spec, warnings)
        )
        result = result.model_copy(update={"spec": rewrite(spec, edits, write_spec).to_dict()})
    return result.model_copy(update={"warnings": warn(warnings)})


def _from_readings(
    registry: Registry,
    spec: Spec | None,
    table: Readings,
    log: Log | None,
    process: str,
    resolution: float | None,
    wanted: Wanted,
) -> dict[str, Any]:
    if spec is None or log is None:
        fields = fit_by_condition(registry, table, process, resolution, wanted)
    else:
        fields = fit_by_operation(spec, table, log, process, resolution, wanted)
    warnings = table.warnings + fields["warnings"] + (fields["check"].misfits if fields["check"] else [])
    if fields["falling"]:
        warnings.append("The signal falls as the unit wears, so its sign is turned: rates are of the fall.")
    return fields | {"warnings": warnings, "left_out": table.left_out}


def _refuse_others(kind: str, meant_for: str, **options: object) -> None:
    for name in (name for name, value in options.items() if value is not None and kind != meant_for):
        raise InputError(f"--{name.replace('_', '-')} is for a table of {meant_for}, which this is not; leave it out")


def _units_meant(spec: Spec, lives: LifeTable, named: Sequence[str]) -> list[str]:
    """Those that are named, or else that the assets name, or else the only one."""
    wearing = [unit for unit in spec.wearing if spec.operations_taking(unit)]
    for name in named:
        require(match_name(name, wearing), f'--unit: no batch wears a unit "{name}"{did_you_mean(name, wearing)}')
    meant = {match_name(name, wearing) for name in named or lives.rows.asset.unique()}
    units = [unit for unit in wearing if unit in meant or len(wearing) == 1]
    require(wearing, f"{context_of(spec).name}: no unit has `wear`; give one a threshold of 100, and its `maintenance`")
    require(units, f"{lives.source}: whose lives are these? Name it with --unit{did_you_mean('', wearing)}")
    return units
