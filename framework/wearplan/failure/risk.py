"""The failure risk of a plan, a rolling run or a user's own schedule."""

from __future__ import annotations

from collections.abc import Iterable

from wearplan.errors import InputError, require
from wearplan.failure.probability import SAMPLES, work_risk
from wearplan.failure.timeline import span_of
from wearplan.failure.wholes import risks_with_wholes
from wearplan.files.tables import TableSource
from wearplan.logs import warn
from wearplan.plugins.base import Plugin
from wearplan.plugins.contracts import Estimator
from wearplan.results.files import Result, source_of, stored_spec, versions
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Maintenance, Plan, Work
from wearplan.results.risk import Risk
from wearplan.results.roll import Roll
from wearplan.results.schedules import clock_of, read_schedule
from wearplan.spec.arguments import check_count, check_seed, check_spec
from wearplan.spec.regions import fit_warnings
from wearplan.spec.schema import Spec, context_of


def risk(
    source: Plan | Roll | Tuning | Spec,
    schedule: TableSource | None = None,
    *,
    estimator: str | Estimator | None = None,
    samples: int = SAMPLES,
    seed: int = 0,
    date_format: str | None = None,
    timezone: str | None = None,
    plugins: Iterable[type[Plugin]] = (),
) -> Risk:
    """Each unit's failure probability under a plan's schedule, a rolling run, or a spec with a `schedule` table.

    The table has the columns unit, task, mode and start, with the task "maintenance" for maintenance.
    `plugins` are the classes that a result's spec needs, if they are not installed.
    """
    check_count("samples", samples, 10**9, least=2)
    check_seed(seed)
    if isinstance(source, Result):
        outcome = as_result(source, Plan, Roll)
        spec = stored_spec(outcome, wear_plugins=plugins)
    else:
        check_spec(source)
        require(schedule is not None, "a spec has no schedule of its own; give one with --schedule, or name a plan")
        spec = source
    if schedule is not None:
        work = read_schedule(schedule, spec, clock_of(spec, date_format, timezone))
    else:
        work = work_in(outcome, spec)
    units = risks_with_wholes(spec, work_risk(spec, work, estimator, samples, seed))
    return Risk(
        units=units,
        warnings=warn(fit_warnings(spec)),
        span=span_of(spec, work),
        spec=spec.to_dict(),
        versions=versions(context_of(spec).registry),
    )


def work_in(result: Plan | Roll, spec: Spec) -> Work:
    """Unless each window says what wear it began with, the repair after a failure starts a new cycle too.

    A result may have been edited, so its names are checked.
    """
    bands = {operation.key: len(operation.worn) for operation in spec.operations}
    for index, batch in enumerate(result.batches):
        if (batch.band or 0) > bands.get((batch.unit, batch.task, batch.mode), -1) or batch.end <= batch.start:
            raise InputError(f"{source_of(result)}: batches[{index}] is not a batch of its spec; make the result again")
    if isinstance(result, Plan) or any(window.wear for window in result.windows):
        return result
    resets = [(row.unit, row.reset_at) for row in result.failures if row.reset_at is not None]
    repairs = [Maintenance(unit=unit, start=at, end=at) for unit, at in resets]
    return Work(batches=result.batches, maintenance=[*result.maintenance, *repairs])
