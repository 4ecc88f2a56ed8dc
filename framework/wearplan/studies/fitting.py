"""Fit wear to readings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from wearplan.errors import require
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.files.times import Clock
from wearplan.fitting.by_condition import fit_by_condition
from wearplan.fitting.by_operation import fit_by_operation
from wearplan.fitting.readings import read_readings
from wearplan.plugins.base import Plugin
from wearplan.plugins.registry import installed
from wearplan.results.files import versions
from wearplan.results.learning import Fit
from wearplan.results.schedules import clock_of, read_log
from wearplan.spec.rewriting import Edits, check_rewritable, rewrite
from wearplan.spec.schema import Spec
from wearplan.studies.checking import warn
from wearplan.studies.shared.arguments import check_spec


def fit(
    readings: TableSource,
    *,
    process: str = "auto",
    log: TableSource | None = None,
    spec: Spec | None = None,
    write_spec: PathLike | None = None,
    columns: Mapping[str, str] | None = None,
    resolution: float | None = None,
    time_unit: str | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    plugins: Iterable[type[Plugin]] = (),
) -> Fit:
    """Maximum-likelihood wear from a table with the columns asset, time, reading and perhaps condition.

    With a batch `log` and its `spec`, each operation is fitted, and `write_spec` saves the spec with those values.
    `columns` gives other headers, as in {"time": "Timestamp"}. Dates are counted in `time_unit`, by default hours.
    """
    require((log is None) == (spec is None), "--log and --spec go together: the spec names the log's operations")
    require(write_spec is None or spec is not None, "--write-spec needs --log and --spec")
    require(resolution is None or 0 < resolution < 1e15, f"the resolution must be above 0, not {resolution}")
    if spec is None or log is None:
        registry, clock = installed().including(plugins), Clock(time_unit, None, date_format, timezone)
        table = read_readings(readings, columns, clock)
        fields = fit_by_condition(registry, table, process, resolution)
    else:
        check_spec(spec)
        check_rewritable(spec, write_spec, readings, log)
        spec = spec.model_copy()
        registry = spec._registry = spec._registry.including(plugins)
        clock = clock_of(spec, date_format, timezone)
        clock.unit = clock.unit or time_unit
        table = read_readings(readings, columns, clock)
        fields = fit_by_operation(spec, table, read_log(log, spec, clock), process, resolution)
    warnings = table.warnings + fields.pop("warnings")
    if fields["falling"]:
        warnings.append("The signal falls as the unit wears, so its sign is turned: rates are of the fall.")
    if fields["check"] and fields["check"].p_value < 0.01:
        warnings.append(
            f"The increments do not look like {fields['process']} wear (p = {fields['check'].p_value:.2g}); "
            "treat the intervals with care."
        )
    unit = clock.unit or (None if clock.kind == "numbers" else "h")
    result = Fit(**fields, time_unit=unit, warnings=warn(warnings), versions=versions(registry))
    if spec is None:
        return result
    return result.model_copy(update={"spec": rewrite(spec, edits_of(result), write_spec).to_dict()})


def edits_of(result: Fit) -> Edits:
    operations = {
        (row.unit, row.task, row.mode): {"wear_mean": row.wear_mean, "wear_sd": row.wear_sd}
        for row in result.operations
        if row.fitted
    }
    wear = {
        row.unit: {"process": row.process, **row.parameters} | ({} if row.idle_sd is None else {"idle_sd": row.idle_sd})
        for row in result.units
    }
    return Edits(operations, wear)
