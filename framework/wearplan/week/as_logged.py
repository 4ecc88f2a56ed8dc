"""Period 1 as it really went, from a log, readings and a stock count."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from wearplan.errors import require
from wearplan.failure.wear_walk import jobs_of
from wearplan.files.tables import TableSource, read_table
from wearplan.planning.next_period import replay_first_period
from wearplan.replay.bands import in_their_bands
from wearplan.replay.ledger import Ledger
from wearplan.results.changes import changes_between
from wearplan.results.plan import Batch, Emptying, Excess, Maintenance, Plan, Work
from wearplan.results.schedules import MAINTENANCE, Log, sizes_in
from wearplan.results.timed_rows import end_of, with_pauses, work_of
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec

NOTICEABLE = 1e-3  # of the scale of amounts


def as_logged(planned: Ledger, log: Log, warnings: list[str]) -> Ledger:
    """The log's jobs that start in the period, with what could be delivered of what the plan would have."""
    spec = planned.spec
    time = planned.spec.time
    regions = planned.regions
    work = _with_sizes(spec, _jobs(spec, log, warnings), planned.plan, warnings)
    jobs = in_their_bands(spec, regions, [*work.batches, *work.maintenance], lambda _, batch: _with_end(spec, batch))
    work = with_pauses(spec, work.model_copy(update={"batches": jobs[: len(work.batches)]}))
    unmet = [Excess(state=state, period=1, amount=spec.demand_in(state, 1)) for state in spec.demand]
    rows = planned.plan.rows  # a log says nothing of a component's own decisions
    on_grid = Plan(objective=0, batches=[_on_grid(spec, batch) for batch in work.batches], shortages=unmet, rows=rows)
    ledger = replay_first_period(spec, regions, on_grid)
    stock = {state: ledger.end_stock[state, 1] for state in spec.stocked}
    shipments = []
    shortages = []
    states = {order.order: order.state for order in planned.orders}
    for row in planned.plan.shipments:
        amount = min(row.amount, max(0, stock.get(states[row.order], math.inf)) + 1e-6 * spec.amount_scale)
        shipments.append(row.model_copy(update={"amount": amount}))
        stock[states[row.order]] = stock.get(states[row.order], math.inf) - amount
    for state in spec.stocked:
        if stock[state] < -NOTICEABLE * spec.amount_scale:
            warnings.append(
                f"The log's batches take {-stock[state]:.6g} more of {state} than there was; count it with --stock."
            )
        demand = spec.demand_in(state, 1)
        there = max(0, stock[state])
        meant = demand - sum(row.amount for row in planned.plan.shortages if row.state == state)
        served = min(demand, there, max(meant, there - planned.end_stock[state, 1]))
        if demand - served > NOTICEABLE * spec.amount_scale:
            shortages.append(Excess(state=state, period=1, amount=demand - served))
        ledger.end_stock[state, 1] = there - served
    ledger.plan = Plan(objective=0, **dict(work) | {"shortages": shortages}, shipments=shipments, rows=rows)
    under_way = {unit: time.at(spec.busy_until(own)) for own in spec.running for unit in spec.taken_by(own)}
    ledger.free_at = dict.fromkeys(spec.units, 0.0) | under_way
    _note_waits(ledger)
    for batch in ledger.plan.batches:
        operation = spec.operation_of(batch)
        free = end_of(spec, operation, batch.emptied or batch.end, spec.timing(operation).cleaning)
        ledger.free_at |= {unit: max(ledger.free_at[unit], free) for unit in operation.taken}
    return ledger


def _note_waits(ledger: Ledger) -> None:
    """What the tanks have no room for at the period's end is still in the units that made it last, if it may be."""
    spec = ledger.spec
    time = spec.time
    now = time.steps_per_period
    excess = {
        name: ledger.end_stock[name, 1] - own.capacity for name, own in spec.stocked.items() if own.capacity is not None
    }
    last: dict[str, tuple[Operation, float, int, int]] = {}  # by unit: its size, its end, and when it must be emptied
    for work in (work for work in spec.running if work.is_batch):
        operation = spec.operation_of(work)
        times = spec.timing(operation).under_way(work)
        last[work.unit] = operation, work.size or 0, times.end, times.last_emptied
    for batch in ledger.plan.batches:
        operation = spec.operation_of(batch)
        end = time.steps(batch.end)
        last[batch.unit] = operation, batch.size, end, end + spec.timing(operation).longest_wait
    waiting = set()
    for unit, (operation, size, end, latest) in sorted(last.items(), key=lambda entry: -entry[1][2]):
        outputs = {state: share for state, share, _ in spec.releases(operation) if state in excess}
        if end <= now < latest and any(excess[state] > NOTICEABLE * spec.amount_scale for state in outputs):
            waiting.add(unit)
            excess |= {state: excess[state] - share * size for state, share in outputs.items()}
    batches = list(ledger.plan.batches)
    places = {batch.unit: place for place, batch in enumerate(batches)}
    for unit in waiting & places.keys():
        batches[places[unit]] = batches[places[unit]].model_copy(update={"emptied": time.at(now + 1)})
    under_way = [Emptying(unit=unit, emptied=time.at(now + 1)) for unit in sorted(waiting - places.keys())]
    ledger.update_plan(batches=batches, under_way=under_way)


def _jobs(spec: Spec, log: Log, warnings: list[str]) -> Work:
    """A batch's size and end are NaN where the log has none. A maintenance with no end is still under way."""
    time = spec.time
    rows = log.rows.assign(size=sizes_in(log.table))
    batches = []
    maintenance = []
    inside = rows[(rows.start >= -1e-6) & (rows.start < time.period - 1e-6)]
    span = f"{time.show(0)} to {time.show(time.period)}"
    if inside.empty and len(rows):
        raise log.table.refuse(rows.index[0], f"no row of the log starts in this period, {span}; check its times")
    if later := int((rows.start >= time.period - 1e-6).sum()):
        warnings.append(f"{log.table.source}: {later} row(s) start after this period, {span}, and are left out.")
    if (inside["size"] < 0).any():
        raise log.table.refuse(inside["size"].idxmin(), "size is negative; correct it")
    for unit, number, start, end, size in inside[["unit", "operation", "start", "end", "size"]].to_numpy().tolist():
        start = max(0, round(start, 6))
        if number == MAINTENANCE:
            usual = max(start + time.rounded(spec.wearing[unit][1].duration), time.period + time.step)
            maintenance.append(
                Maintenance(
                    unit=unit, start=start, end=min(usual if math.isnan(end) else round(end, 6), 2 * time.period)
                )
            )
        else:
            _, task, mode = spec.operations[number].key
            batch = Batch(unit=unit, task=task, mode=mode, start=start, end=start)
            batches.append(batch.model_copy(update={"size": size, "end": round(end, 6)}))
    return Work(batches=batches, maintenance=maintenance)


def _with_sizes(spec: Spec, work: Work, plan: Plan, warnings: list[str]) -> Work:
    """A batch whose size is not logged has that of the planned batch that it stands for, or else is full."""
    bare = [Work(batches=[row.model_copy(update={"size": 0}) for row in own.batches]) for own in (plan, work)]
    meant = {
        (c.unit, c.start): (c.unit_before, c.start_before)
        for c in changes_between(bare[0], bare[1])
        if c.change != "removed"
    }
    planned = {(row.unit, round(row.start, 6)): row.size for row in plan.batches}
    batches = []
    guessed = 0
    for batch in work.batches:
        if math.isnan(size := batch.size):
            least, most = spec.batch_limits(spec.operation_of(batch))
            place: Any = meant.get((batch.unit, batch.start), (batch.unit, batch.start))
            size = min(max(least, planned.get(place, most)), most)
            guessed = guessed + (place not in planned)
        batches.append(batch.model_copy(update={"size": size}))
    if guessed:
        warnings.append(f"{guessed} logged batch(es) have no size and are not in the plan, so they are taken as full.")
    return work.model_copy(update={"batches": batches})


def _with_end(spec: Spec, batch: Batch) -> Batch:
    """One with no end is still under way. It can have no more left than the next spec can say."""
    time = spec.time
    operation = spec.operation_of(batch)
    usual = end_of(spec, operation, batch.start, work_of(spec, operation, batch.start, math.nan, batch.size))
    end = max(usual, end_of(spec, operation, time.period, 1)) if math.isnan(batch.end) else batch.end
    latest = end_of(spec, operation, time.period, spec.timing(operation).full_work)
    return batch.model_copy(update={"end": min(end, latest)})


def _on_grid(spec: Spec, batch: Batch) -> Batch:
    """For its stock alone: it starts within the period, and its outputs have come just if it has ended by then."""
    time = spec.time
    operation = spec.operation_of(batch)
    timing = spec.timing(operation)
    work = work_of(spec, operation, batch.start, math.nan, batch.size)
    end = time.steps(batch.end)
    starts = range(min(end, time.steps_per_period) - 1, -1, -1)
    start = next((start for start in starts if timing.after(start, work) <= end), 0)
    if end > time.steps_per_period >= timing.after(start, work):
        start = time.steps_per_period - 1
    return batch.model_copy(update={"start": time.at(start), "end": time.at(timing.after(start, work))})


def log_of(spec: Spec, work: Work) -> pd.DataFrame:
    """The work under way and the plan's, as the rows of a log: one for each span in which a unit works."""
    numbers = {operation.key: number for number, operation in enumerate(spec.operations)}
    jobs = (job for unit in spec.wearing for job in jobs_of(spec, work, unit))
    rows = [(own.unit, numbers[own.key], job.start, job.end, job.share) for job in jobs if (own := job.operation)]
    rows = list(dict.fromkeys(rows))  # a batch is among the jobs of each unit that it wears
    rows += [(job.unit, MAINTENANCE, job.start, job.end, 1) for job in work.maintenance]
    # One that is under way has added its wear to other units already.
    rows += [(own.unit, MAINTENANCE, 0, spec.time.rounded(own.remaining), 0) for own in spec.running if own.maintenance]
    frame = pd.DataFrame(rows, columns=["unit", "operation", "start", "end", "share"])
    return frame.astype({"operation": int, "start": float, "end": float}).sort_values("start", kind="stable")


def counted_stock(source: TableSource, spec: Spec) -> dict[str, float]:
    """A state that is counted on several rows, as in several tanks, has their sum."""
    table = read_table(source, ["state", "amount"], sheet="stock")
    require(len(table.cells), f"{table.source}: has no rows below its header; add one for each state that was counted")
    states = table.names("state", spec.states)
    amounts = table.numbers("amount")
    if (amounts < 0).any():
        raise table.refuse(amounts.idxmin(), "amount is negative; stock is 0 or more")
    totals = amounts.groupby(states.to_numpy(), sort=False).sum()
    return {str(state): float(spec.round_amount(amount)) for state, amount in totals.items() if state in spec.stocked}
