"""Period 1 as it really went, from a log, readings and a stock count."""

from __future__ import annotations

import math
from typing import Any

import pandas as pd

from wearplan.errors import require
from wearplan.files.tables import TableSource, read_table
from wearplan.planning.next_period import replay_first_period
from wearplan.replay.ledger import Ledger
from wearplan.results.changes import changes_between
from wearplan.results.plan import Batch, Excess, Maintenance, Plan, Work
from wearplan.results.schedules import MAINTENANCE, Log, sizes_in
from wearplan.spec.schema import Spec

NOTICEABLE = 1e-3  # of the scale of amounts


def as_logged(planned: Ledger, log: Log, warnings: list[str]) -> Ledger:
    """The log's jobs that start in the period, with what could be delivered of what the plan would have."""
    spec = planned.spec
    time = planned.spec.time
    regions = planned.regions
    work = _with_sizes(spec, _jobs(spec, log, warnings), planned.plan, warnings)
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
    ledger.free_at = dict.fromkeys(spec.units, 0.0) | {own.unit: time.at(spec.busy_until(own)) for own in spec.running}
    for batch in work.batches:
        cleaning = time.rounded(spec.operation(batch.unit, batch.task, batch.mode).cleaning)
        ledger.free_at[batch.unit] = max(ledger.free_at[batch.unit], batch.end + cleaning)
    return ledger


def _jobs(spec: Spec, log: Log, warnings: list[str]) -> Work:
    """A job with no end is still under way. One can have no more left than the next spec can say."""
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
        op = None if number == MAINTENANCE else spec.operations[number]
        lasts = time.rounded(op.duration if op else spec.wearing[unit][1].duration)
        start = max(0, round(start, 6))
        end = max(start + lasts, time.period + time.step) if math.isnan(end) else round(end, 6)
        times: dict[str, Any] = {
            "unit": unit,
            "start": start,
            "end": min(end, time.period + (lasts if op else time.period)),
        }
        if op:
            batches.append(Batch(task=op.task, mode=op.mode, **times).model_copy(update={"size": size}))
        else:
            maintenance.append(Maintenance(**times))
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
            least, most = spec.batch_limits(spec.operation(batch.unit, batch.task, batch.mode))
            place: Any = meant.get((batch.unit, batch.start), (batch.unit, batch.start))
            size = min(max(least, planned.get(place, most)), most)
            guessed = guessed + (place not in planned)
        batches.append(batch.model_copy(update={"size": size}))
    if guessed:
        warnings.append(f"{guessed} logged batch(es) have no size and are not in the plan, so they are taken as full.")
    return work.model_copy(update={"batches": batches})


def _on_grid(spec: Spec, batch: Batch) -> Batch:
    """For its stock alone: it starts within the period, and its outputs have come just if it has ended by then."""
    time = spec.time
    lasts = time.steps(spec.operation(batch.unit, batch.task, batch.mode).duration)
    start = min(max(0, time.steps(batch.end) - lasts), time.steps_per_period - 1)
    return batch.model_copy(update={"start": time.at(start), "end": time.at(start + lasts)})


def log_of(spec: Spec, work: Work) -> pd.DataFrame:
    """The work under way and the plan's, as the rows of a log."""
    rows = [
        (b.unit, spec.operations.index(spec.operation(b.unit, b.task, b.mode)), b.start, b.end) for b in work.batches
    ]
    rows += [(row.unit, MAINTENANCE, row.start, row.end) for row in work.maintenance]
    for own in (own for own in spec.running if not own.cleaning):
        op = own.task and spec.operation(own.unit, own.task, own.mode)
        end = spec.time.rounded(own.remaining)
        start = end - spec.time.rounded(op.duration) if op else 0
        rows.append((own.unit, spec.operations.index(op) if op else MAINTENANCE, start, end))
    frame = pd.DataFrame(rows, columns=["unit", "operation", "start", "end"])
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
