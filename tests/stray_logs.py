"""Logs that stray from the plans of drawn plants, and what must hold whatever they say."""

import random
from collections import Counter

import pandas as pd
import pytest
import wearplan
from material_plants import material_plant
from part_plants import part_plant
from support import assert_valid
from timed_plants import timed_plant

COLUMNS = ["unit", "task", "mode", "start", "end", "size", "yield"]
QUICKLY = {"iterations": 500, "gap": 0.05}


def drawn_plant(seed):
    data = [timed_plant, part_plant, material_plant][seed % 3](seed, planned=seed % 2 == 1)
    return data | {"uncertainty": {"alpha": 0.5}}


def log_of(plan, until):
    """Its jobs that have begun by then. Those that have not ended have no end."""
    rows = [(b.unit, b.task, b.mode, b.start, b.end, b.size, b.yield_share) for b in plan.batches]
    rows += [(job.unit, "maintenance", "", job.start, job.end, None, None) for job in plan.maintenance]
    log = pd.DataFrame(rows, columns=COLUMNS).astype({"start": float, "end": float})
    return log[log.start < until].sort_values("start", ignore_index=True)


def stray_log(spec, plan, until, rng):
    """Early, late, slow, fast, lost, left out and added jobs, one after another on each unit that they take."""
    step = spec.time.step
    rows = log_of(plan, until + 2 * step).to_dict("records")
    for operation in rng.choices(spec.operations, k=rng.randint(0, 2)):
        start = rng.uniform(0, until)
        size = rng.uniform(0.3, 1.04) * spec.batch_limits(operation)[1]
        rows.append(dict(zip(COLUMNS, (*operation.key, start, start + 2 * step, size, None), strict=True)))
    free = {unit: spec.time.at(spec.busy_until(work)) for work in spec.running for unit in spec.taken_by(work)}
    found = []
    for row in (row for row in sorted(rows, key=lambda row: row["start"]) if rng.random() < 0.85):
        is_batch = row["task"] != "maintenance"
        taken = spec.operation(*map(row.get, COLUMNS[:3])).taken if is_batch else spec.taken_to_maintain(row["unit"])
        start = max(
            row["start"] + step * rng.choice([0, 0, -0.3, 0.4, 1.7]), *(free.get(u, -0.2 * step) for u in taken)
        )
        end = max(0.1 * step, start + (row["end"] - row["start"]) * rng.choice([1, 1, 0.6, 1.3, 4]))
        free |= dict.fromkeys(taken, end)
        good = rng.choice([None, None, None, 0, 0.5]) if is_batch else None
        is_open = end > until and rng.random() < 0.6
        if start < until - 1e-3:
            found.append(row | {"start": round(start, 4), "end": None if is_open else round(end, 4), "yield": good})
    return pd.DataFrame(found, columns=COLUMNS)


def with_rows_twice(log, rng):
    return pd.concat([log, log[[rng.random() < 0.2 for _ in log.index]]], ignore_index=True) if len(log) else log


def to_come(spec):
    """By state: the stock, the deliveries, and what running batches have yet to give."""
    amounts = Counter({state: own.initial for state, own in spec.stocked.items()})
    for row in spec.to_dict().get("deliveries", []):
        amounts[row["state"]] += row["amount"]
    for work in (work for work in spec.running if work.is_batch and not work.waiting):
        timing = spec.timing(spec.operation_of(work))
        for state, share, delay in spec.releases(spec.operation_of(work)):
            amounts[state] += share * work.size * (delay >= timing.full_work or delay > timing.under_way(work).done)
    return amounts


def assert_material_is_conserved(spec, plan, following):
    period = spec.time.period
    amounts = to_come(spec)
    for batch in (batch for batch in plan.batches if batch.start < period):
        good = 1 if batch.yield_share is None else batch.yield_share
        amounts.subtract({state: share * batch.size for state, share in spec.tasks[batch.task].inputs.items()})
        amounts.update(
            {state: share * batch.size * good for state, share, _ in spec.releases(spec.operation_of(batch))}
        )
    for table, sign in (("purchases", 1), ("discards", -1)):
        for row in (row for row in plan.rows.get(table, []) if row["period"] == 1):
            amounts[row["state"]] += sign * row["amount"]
    states = {order.order: order.state for order in plan.orders}
    for row in (row for row in plan.shipments if row.time <= period):
        amounts[states[row.order]] -= row.amount
    for row in (row for row in plan.stock_corrections if row.time <= period):
        amounts[row.state] += row.amount
    amounts.subtract({state: spec.demand_in(state, 1) for state in spec.demand})
    amounts.update({row.state: row.amount for row in plan.shortages if row.period == 1})
    left = to_come(following)
    assert [left[state] for state in spec.stocked] == pytest.approx([amounts[s] for s in spec.stocked], abs=1e-2)


def wear_when_done(spec, unit):
    wear = spec.wearing[unit][0].initial
    for work in spec.running:
        if work.maintenance and unit in spec.renewed_with(work.unit):
            wear = spec.wearing[unit][0].reset
        elif work.is_batch and not work.waiting and unit in (operation := spec.operation_of(work)).taken:
            wear += (
                operation.wear_on(unit).wear_mean * spec.time.steps(work.remaining) / spec.timing(operation).full_work
            )
    return wear


def assert_wear_is_conserved(spec, plan, following):
    """For the units that do not age."""
    time = spec.time
    wear = {unit: wear_when_done(spec, unit) for unit in spec.wearing if not spec.ageing(unit)}
    for job in sorted(
        (job for job in (*plan.batches, *plan.maintenance) if job.start < time.period), key=lambda job: job.start
    ):
        if not hasattr(job, "task"):
            added = spec.wearing[job.unit][1].wears
            for unit in wear.keys() & spec.taken_to_maintain(job.unit):
                wear[unit] = wear[unit] + added[unit] if unit in added else spec.wearing[unit][0].reset
            continue
        operation = spec.operation_of(job)
        timing = spec.timing(operation)
        steps = (
            time.steps(job.work) if job.work else len(timing.working_steps(time.steps(job.start), time.steps(job.end)))
        )
        for unit in wear.keys() & operation.taken:
            wear[unit] += operation.wear_on(unit).wear_mean * (
                steps / timing.full_work if operation.duration_per_size else 1
            )
    assert {unit: wear_when_done(following, unit) for unit in wear} == pytest.approx(wear, abs=1e-3)


def state_of(spec):
    """Its stock, its wear once the work under way is done, and when each unit is free."""
    found = {("stock", state): amount for state, amount in to_come(spec).items()}
    found |= {("wear", unit): wear_when_done(spec, unit) for unit in spec.wearing}
    return found | {("free", work.unit): spec.busy_until(work) for work in spec.running if not work.waiting}


def check_a_replan_with_no_news(seed):
    """The rest is solved anew, and could be the earlier plan's."""
    data = drawn_plant(seed)
    spec = wearplan.load(data)
    plan = wearplan.solve(spec, **QUICKLY)
    freeze = spec.time.at(random.Random(seed).randint(1, spec.time.scheduled_steps))
    kept = wearplan.solve(spec, keep=plan, freeze=freeze, log=log_of(plan, freeze))
    assert not kept.changes and kept.objective == plan.objective
    assert all(bool(batch.actual) == (batch.start < freeze) for batch in kept.batches)
    again = wearplan.solve(spec, start=plan, freeze=freeze, **QUICKLY)
    assert log_of(again, freeze).equals(log_of(plan, freeze))
    assert [row for row in again.shipments if row.time < freeze] == [row for row in plan.shipments if row.time < freeze]
    if not spec.time.planned:
        assert_valid(data, again)
    return plan, again


def check_a_stray_log(seed):
    rng = random.Random(seed)
    spec = wearplan.load(drawn_plant(seed))
    period = spec.time.period
    first = wearplan.solve(spec, **QUICKLY)
    freeze = spec.time.at(rng.randint(1, spec.time.steps_per_period - 1))
    log = stray_log(spec, first, freeze, rng)
    plan = wearplan.solve(spec, start=first, freeze=freeze, log=with_rows_twice(log, rng), **QUICKLY)
    past = log_of(plan, freeze)
    assert sorted(zip(past.unit, past.task, past.start.round(3), strict=True)) == sorted(
        zip(log.unit, log.task, log.start.astype(float).round(3), strict=True)
    )
    following = wearplan.load(wearplan.advance(spec, plan).spec)
    assert_material_is_conserved(spec, plan, following)
    assert_wear_is_conserved(spec, plan, following)
    by_the_log = wearplan.load(wearplan.advance(spec, plan, log=log_of(plan, period)).spec)
    assert state_of(by_the_log) == pytest.approx(state_of(following), abs=1e-3)
    return spec, first, plan, following
