"""What has happened by a moment: by an earlier plan, or by a log, a count and readings."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wearplan.files.tables import TableSource
from wearplan.fitting.readings import read_readings
from wearplan.past.lacks import about_lacks, corrections_now, lacks_on_the_way
from wearplan.past.logged import LoggedWork
from wearplan.past.measured import counted_stock, wear_read
from wearplan.past.served import Serving, with_nothing_served
from wearplan.past.stalled import with_stalls
from wearplan.past.until import Cut, replay_until
from wearplan.past.waits import with_waits
from wearplan.replay.ledger import Ledger
from wearplan.results.logs import read_log
from wearplan.results.plan import Batch, Plan, Work
from wearplan.results.schedules import clock_of
from wearplan.results.timed_rows import work_of
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec


@dataclass(frozen=True)
class Reports:
    """The user's tables of what really happened, and how to read them."""

    log: TableSource | None = None
    stock: TableSource | None = None
    readings: TableSource | None = None
    columns: Mapping[str, str] | None = None
    date_format: str | None = None
    timezone: str | None = None

    @property
    def sources(self) -> list[TableSource]:
        return [own for own in (self.log, self.stock, self.readings) if own is not None]


class Reckoning(NamedTuple):
    """The past as `planned`, and the `real` one. It `is_as_planned` if the same work ran and the same was left."""

    planned: Ledger
    real: Ledger
    is_as_planned: bool


def reckon(spec: Spec, regions: Regions, plan: Plan, cut: Cut, reports: Reports, warnings: list[str]) -> Reckoning:
    """`plan` is on the spec's clock, with the spec's orders."""
    known_until = plan.frozen_until or 0
    known = {(*operation.key, band) for operation in spec.operations for band in operation.open_bands()}
    batches = [
        _with_work(spec, plan, own) for own in plan.batches if (own.unit, own.task, own.mode, own.band or 0) in known
    ]
    plan = plan.model_copy(update={"batches": batches})
    planned = replay_until(spec, regions, plan.model_copy(update={"frozen_until": cut.time}), cut)
    past = planned.plan
    clock = clock_of(spec, reports.date_format, reports.timezone)
    if reports.log is not None:
        log = read_log(reports.log, spec, clock, warnings, open_ends=True)
        work = LoggedWork(spec, plan, log, cut, warnings).work(regions)
        past = past.model_copy(update=_jobs_of(work))
        known_until = float("inf")
    if reports.log is not None or not cut.ends_the_period:
        past = with_stalls(spec, past, cut, known_until)
    strayed = _units_that_strayed(spec, planned.plan, past)
    if strayed:
        past = _as_served(spec, planned, past, cut)
    ledger = replay_until(spec, regions, past, cut)
    counted = {} if reports.stock is None else counted_stock(reports.stock, spec)
    corrections = corrections_now(ledger, counted)
    warnings += about_lacks(past.stock_corrections + corrections, counted)
    if corrections:
        past = past.model_copy(update={"stock_corrections": past.stock_corrections + corrections})
        ledger = replay_until(spec, regions, past, cut)
    if ledger.held_states and (strayed or corrections):
        ledger = replay_until(spec, regions, with_waits(ledger), cut)
    ledger.committed += [own for own in planned.committed if strayed.isdisjoint(spec.operation_of(own).taken)]
    if reports.readings is not None:
        read = wear_read(ledger, read_readings(reports.readings, reports.columns, clock), warnings)
        ledger.update_plan(wear_readings=ledger.plan.wear_readings + read)
    return Reckoning(planned, ledger, not (strayed or corrections or reports.readings is not None))


def _as_served(spec: Spec, planned: Ledger, past: Plan, cut: Cut) -> Plan:
    known = [row for row in past.stock_corrections if row.reason != "lack"]
    past = with_nothing_served(spec, past, cut).model_copy(update={"stock_corrections": known})
    unserved = replay_until(spec, planned.regions, past, cut)
    if lacks := lacks_on_the_way(unserved):
        past = past.model_copy(update={"stock_corrections": known + lacks})
        unserved = replay_until(spec, planned.regions, past, cut)
    return past.model_copy(update=Serving(planned, unserved, cut).outcome())


def _jobs_of(work: Work) -> dict[str, object]:
    return {"batches": work.batches, "maintenance": work.maintenance, "running_ends": work.running_ends}


def _with_work(spec: Spec, plan: Plan, batch: Batch) -> Batch:
    """A batch at a rate keeps the work that its plan gave it, even if closed time has changed since."""
    operation = spec.operation_of(batch)
    if batch.work is not None or not operation.duration_per_size:
        return batch
    pauses = (own for own in plan.phases if (own.unit, own.kind) == (batch.unit, "pause"))
    paused = sum(own.end - own.start for own in pauses if batch.start <= own.start < batch.end)
    work = min(spec.time.steps(batch.end - batch.start - paused), spec.timing(operation).full_work)
    work = work if plan.phases else work_of(spec, operation, batch.start, batch.end, batch.size)
    return batch.model_copy(update={"work": spec.time.at(max(1, work))})


def _units_that_strayed(spec: Spec, planned: Plan, real: Plan) -> set[str]:
    """Those whose jobs differ, with their tools."""

    def jobs(plan: Plan) -> set[tuple[tuple[str, ...], object]]:
        found: set[tuple[tuple[str, ...], object]] = {((row.unit,), row) for row in plan.running_ends}
        found |= {(spec.taken_to_maintain(row.unit), (row.start, row.end)) for row in plan.maintenance}
        return found | {
            (spec.operation_of(row).taken, row.model_copy(update={"actual": None, "work": None}))
            for row in plan.batches
        }

    return {unit for units, _ in jobs(planned) ^ jobs(real) for unit in units}
