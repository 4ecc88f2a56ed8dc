"""Check a plan's starts against its units' closed time."""

from __future__ import annotations

from collections.abc import Iterator

from wearplan.replay.ledger import Ledger
from wearplan.results.facts import is_fact
from wearplan.results.plan import Batch, Maintenance, Mark, Outage, Plan, PlannedBatch
from wearplan.spec.schema import Spec, context_of


def replay_closed_time(ledger: Ledger) -> None:
    time = ledger.spec.time
    closures = context_of(ledger.spec).closures
    for message, job in _faults(ledger.spec, ledger.plan):
        ledger.check(False, "closed time", message, job)
    for closure in (closure for own in closures.by_kind.values() for closure in own):
        start = time.at(closures.steps(closure).start)
        end = time.at(closures.steps(closure).stop)
        if closure.governs == "batches" and start < end:
            ledger.outages.append(Outage(unit=closure.unit, start=start, end=end, reason=closure.reason))
        elif start < min(end, (time.scheduled + 1) * time.period):
            ledger.marks.append(Mark(unit=closure.unit, start=start, end=end, label=f"no {closure.governs}"))


def _faults(spec: Spec, plan: Plan) -> Iterator[tuple[str, Batch | Maintenance | None]]:
    time = spec.time
    steps = spec.time.steps_per_period
    for unit, governs in context_of(spec).closures.by_kind:
        closed = context_of(spec).closures.mask(unit, governs)
        if governs == "maintenance":
            jobs: list[Batch | Maintenance] = [row for row in plan.maintenance if row.unit == unit]
            counts = [(row.period, 1) for row in plan.planned_maintenance if row.unit == unit]
        else:
            jobs = [row for row in plan.batches if row.unit == unit]
            counts = [
                (row.period, row.count)
                for row in plan.planned_batches
                if row.unit == unit and _starts_in_its_period(spec, row)
            ]
        for job in (job for job in jobs if governs != "batches" and not is_fact(plan, job)):
            if closed[time.steps(job.start)]:
                yield f"{unit} at {time.show(job.start)}: starts when its calendar allows no {governs}", job
        for period in {period for period, _ in counts} if governs != "batches" or not time.is_tight else ():
            if (
                sum(count for own, count in counts if own == period)
                > (~closed[(period - 1) * steps : period * steps]).sum()
                + time.is_tight  # one may start the period before
            ):
                yield f"{unit} in period {period}: has more starts than open steps", None


def _starts_in_its_period(spec: Spec, row: PlannedBatch) -> bool:
    operation = spec.operation_of(row)
    return not (operation.pauses or spec.timing(operation).periods_before)
