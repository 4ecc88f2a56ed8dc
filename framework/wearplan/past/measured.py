"""What was counted and read at a moment."""

from __future__ import annotations

import pandas as pd

from wearplan.errors import require
from wearplan.failure.wear_walk import jobs_of
from wearplan.files.measures import check_measures, measure_header
from wearplan.files.tables import Table, TableSource, read_table
from wearplan.fitting.exposure import unit_records
from wearplan.fitting.own_rate import OwnRate
from wearplan.fitting.readings import Readings
from wearplan.replay.ledger import Ledger
from wearplan.results.plan import WearReading, Work
from wearplan.results.schedules import MAINTENANCE, Log
from wearplan.spec.schema import Spec


def wear_read(ledger: Ledger, readings: Readings, warnings: list[str]) -> list[WearReading]:
    """What each unit's readings show, plus the mean wear of what ran after the last."""
    spec = ledger.spec
    now = spec.time.at(ledger.now)
    source = readings.table.source
    done = Log(Table("the plan", readings.table.cells), _log_of(spec, ledger.plan))
    readings.rows = readings.rows[readings.rows.time <= now + 1e-6]
    found = []
    for record in unit_records(spec, readings, done, span=(0, now)):
        if record.readings.time.max() >= -1e-6:
            own = OwnRate(record, source)
            found.append(
                WearReading(unit=record.unit, time=now, wear=spec.gauge(record.unit).read(own.level_at(now)[0]))
            )
            readings.warnings += [f"{record.unit}: {warning}" for warning in own.warnings]
    require(found, f"{source}: has no reading from {spec.time.show(0)} to {spec.time.show(now)}; check its times")
    warnings += readings.warnings
    return found


def _log_of(spec: Spec, work: Work) -> pd.DataFrame:
    """The work under way and the plan's, as the rows of a log: one for each span in which a unit works."""
    numbers = {operation.key: number for number, operation in enumerate(spec.operations)}
    jobs = (job for unit in spec.wearing for job in jobs_of(spec, work, unit))
    rows = [(own.unit, numbers[own.key], job.start, job.end, job.share) for job in jobs if (own := job.operation)]
    rows = list(dict.fromkeys(rows))  # a batch is among the jobs of each unit that it wears
    rows += [(job.unit, MAINTENANCE, job.start, job.end, 1) for job in work.maintenance]
    # One that is under way has added its wear to other units already.
    rows += [
        (own.unit, MAINTENANCE, 0, spec.time.at(spec.busy_until(own)), 0) for own in spec.running if own.maintenance
    ]
    frame = pd.DataFrame(rows, columns=["unit", "operation", "start", "end", "share"])
    return frame.astype({"operation": int, "start": float, "end": float}).sort_values("start", kind="stable")


def counted_stock(source: TableSource, spec: Spec) -> dict[str, float]:
    """A state that is counted on several rows, as in several tanks, has their sum."""
    table = read_table(source, ["state", "amount"], sheet="stock")
    require(len(table.cells), f"{table.source}: has no rows below its header; add one for each state that was counted")
    states = table.names("state", spec.states)
    check_measures(table, measure_header(table, has_equipment=True), states)
    amounts = table.numbers("amount")
    if (amounts < 0).any():
        raise table.refuse(amounts.idxmin(), "amount is negative; stock is 0 or more")
    totals = amounts.groupby(states.to_numpy(), sort=False).sum()
    return {str(state): float(spec.round_amount(amount)) for state, amount in totals.items() if state in spec.stocked}
