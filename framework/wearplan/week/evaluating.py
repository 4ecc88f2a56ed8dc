"""Judge a schedule that was made by hand."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from wearplan.errors import InputError, OutOfTime, PlanNotFound
from wearplan.files.tables import TableSource, read_table
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.planning.caution import regions_held_to
from wearplan.planning.checking import check
from wearplan.planning.finding import find_plan
from wearplan.planning.options import FixedWork, Request, SolveOptions
from wearplan.replay.replay import replay_plan
from wearplan.results.files import versions
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan, PlannedBatch, PlannedMaintenance
from wearplan.results.schedules import clock_of, read_jobs
from wearplan.results.week import Evaluation, Fault
from wearplan.solvers.cores import cores
from wearplan.spec.schema import Spec, context_of
from wearplan.week.schedule_faults import Schedule

ROUNDING = 5e-4  # by which a size that was typed may miss, as the replay allows


def evaluate(
    spec: Spec,
    schedule: TableSource,
    *,
    start: Plan | PathLike | None = None,
    time_limit: float = 30,
    gap: float = 0,
    threads: int | None = None,
    seed: int = 0,
    date_format: str | None = None,
    timezone: str | None = None,
) -> Evaluation:
    """Every rule that a `schedule` breaks or, if there is none, its cost and risk.

    The table has the columns unit, task, mode, start and perhaps size. Sizes that it does not give are chosen, and so
    are the later periods, beginning from those of the plan `start` or of the workbook that the schedule is in.
    """
    warnings = check(spec)
    options = SolveOptions(time_limit, gap, cores() if threads is None else threads, seed=seed)
    given = Schedule(spec, read_jobs(schedule, spec, clock_of(spec, date_format, timezone), lenient=True))
    warnings += warn(given.warnings)
    later = _later_periods_beside(schedule) if start is None else as_result(start, Plan)
    stored = {"spec": spec.to_dict(), "versions": versions(context_of(spec).registry, "highs"), "warnings": warnings}
    faults = given.all_faults() if given.plain_faults() else []
    for slack in () if faults else (0, ROUNDING):
        work = given.work
        first = (
            later or Plan(objective=0, spec={"time": spec.time.model_dump() | {"periods": spec.time.scheduled}})
        ).model_copy(update=dict(work))
        regions = regions_held_to(spec, first) if first.caution and _keeps_to(spec, first) else None
        try:
            plan = find_plan(spec, options, Request(first, fixed=FixedWork(work, slack=slack), regions=regions)).plan
        except OutOfTime:
            if not (faults := given.all_faults()):
                raise
        except PlanNotFound as error:
            faults = given.all_faults() or [Fault(row=None, rule="later periods", message=str(error))] * bool(slack)
        else:
            plan = plan.model_copy(update={"warnings": warnings + warn(plan.warnings), "is_evaluated": True})
            return Evaluation(plan=plan, objective=plan.objective, **stored)
        if faults:
            break
    return Evaluation(faults=faults, **stored)


def _keeps_to(spec: Spec, plan: Plan) -> bool:
    """Whether the schedule is within the caution that its plan was made with."""
    batches = [batch.model_copy(update={"size": 0}) for batch in plan.batches]
    ledger = replay_plan(
        spec, regions_held_to(spec, plan), Plan(objective=0, batches=batches, maintenance=plan.maintenance)
    )
    return not any(fault.rule in ("wear", "worn out") for fault in ledger.faults)


def _later_periods_beside(schedule: TableSource) -> Plan | None:
    """Those of the exported plan that the schedule is a table of. They are only where the search begins."""
    if not isinstance(schedule, str | Path):
        return None
    rows = {}
    for name, kind in (("planned_batches", PlannedBatch), ("planned_maintenance", PlannedMaintenance)):
        path = Path(schedule) if Path(schedule).suffix.lower() == ".xlsx" else Path(schedule).with_name(f"{name}.csv")
        with suppress(InputError, ValueError):
            required = [key for key, field in kind.model_fields.items() if field.is_required()]
            cells = read_table(path, required, sheet=name).cells.to_dict("records")
            rows[name] = [kind.model_validate({key: cell for key, cell in row.items() if cell != ""}) for row in cells]
    return Plan.model_validate({"objective": 0, **rows}) if "planned_batches" in rows else None
