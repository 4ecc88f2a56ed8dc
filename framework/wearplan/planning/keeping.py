"""Solve with a price on each change to an earlier plan."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from functools import partial

import xarray as xr

from wearplan.errors import Interrupted, PlanNotFound
from wearplan.model.algebra import terms
from wearplan.model.core import CoreModel
from wearplan.model.pins import JobsByStep, by_step, in_any_band
from wearplan.planning.commitments import starts_in_a_period
from wearplan.planning.finding import find_plan
from wearplan.planning.kept_starts import KeptStarts
from wearplan.planning.options import FixedWork, Request, SolveOptions
from wearplan.results.changes import changes_between, share_in_order
from wearplan.results.extraction import frozen_until
from wearplan.results.plan import Plan
from wearplan.spec.schema import Spec, context_of

# A change must save this share of the plan's costs, but never counts as more than that share of a batch of shortage.
COST_SHARE = 0.03
SHORTAGE_SHARE = 0.003
RESIZING = 0.15  # of the time limit, and of a change's price for a whole batch's size
LEAST_FILL = 0.1  # of its size, for a batch that stays in its place
MOST_STARTS_BY_STEP = 10_000  # places for a job to start, in a model that is quick to build and to solve
REPAIRING = 0.5  # of the time limit, at most


def plan_near(spec: Spec, options: SolveOptions, request: Request, until: float) -> Plan:
    """The request's `start` is the earlier plan, whose schedule reaches `until` that time."""
    assert request.start
    price = _price_of_a_change(spec, request.start)
    if options.method == "search" and starts_in_a_period(spec) * spec.time.scheduled > MOST_STARTS_BY_STEP:
        return _near_in_outline(spec, options, request, price, until)
    earlier = request.start
    steering = [partial(_price_changes, earlier=earlier, price=price, until=until)]
    first = replace(options, time_limit=options.time_limit * (1 - RESIZING))
    solved = find_plan(spec, first, replace(request, extras=steering))
    plan = solved.plan
    if any(change.change == "resized" for change in changes_between(earlier, plan)):
        with suppress(PlanNotFound):
            rules = [partial(_price_resizing, plan=plan, earlier=earlier, price=price * RESIZING)]
            unsized = [batch.model_copy(update={"size": math.nan}) for batch in plan.batches]
            fixed = FixedWork(plan.model_copy(update={"batches": unsized}))
            seconds = max(2, RESIZING * options.time_limit)
            sizing = replace(options, time_limit=seconds, method="direct", gap=0, iterations=None)
            asked = Request(start=plan, fixed=fixed, extras=rules, trial=True, regions=solved.ledger.regions)
            resized = find_plan(spec, sizing, asked).plan
            plan = resized.model_copy(update={"method": plan.method, "shortage_proved": plan.shortage_proved})
    return plan


def _near_in_outline(spec: Spec, options: SolveOptions, request: Request, price: float, until: float) -> Plan:
    """Jobs that no longer fit are first pushed back, in their order. Only a change from there has the price."""
    assert request.start
    began = time.monotonic()
    home = request.start
    with suppress(PlanNotFound):
        repairing = replace(options, time_limit=REPAIRING * options.time_limit)
        repaired = find_plan(
            spec, repairing, replace(request, enough=lambda *_: True, trial=True, on_progress=None)
        ).plan
        home = repaired if share_in_order(home, repaired) > 0.5 else home
    starts = KeptStarts.of(spec, home, price, until)
    steered = replace(
        options, time_limit=options.time_limit - min(time.monotonic() - began, repairing.time_limit), rehearse=False
    )
    try:
        return starts.taken_out_of(spec, find_plan(starts.added_to(spec), steered, replace(request, start=home)).plan)
    except Interrupted as stopped:
        raise Interrupted(stopped.result and starts.taken_out_of(spec, stopped.result)) from None


def _price_of_a_change(spec: Spec, earlier: Plan) -> float:
    gross = sum(abs(cost) for name, cost in earlier.costs.items() if name not in ("shortage", "overflow"))
    size = min(spec.batch_limits(operation)[1] for operation in spec.operations)
    wanted = [*spec.demand, *(order.state for order in earlier.orders if order.state in spec.states)]
    shortage = min(map(spec.shortage_cost, wanted), default=spec.penalties.shortage)
    return min(COST_SHARE * gross or 1, SHORTAGE_SHARE * size * shortage)


def _laid_out(model: CoreModel, plan: Plan) -> JobsByStep:
    return by_step(model, frozen_until(model.spec, plan).jobs)


def _price_changes(model: CoreModel, earlier: Plan, price: float, until: float) -> None:
    starts, upkeep, least, _ = _laid_out(model, earlier)
    price /= context_of(model.spec).scales.cost
    compared = model.arrays.step * model.spec.time.step < until - 1e-9
    for variable, before in ((in_any_band(model, model.batch_start), starts), (model.maintenance_start, upkeep)):
        model.steering.append(terms(variable) * (price * (1 - 2 * before) * compared))
        model.steering.append(terms(model.one) * (price * float(before.sum())))
    _keep_filled(model, least)


def _keep_filled(model: CoreModel, sizes: xr.DataArray) -> None:
    """Or else a batch that is no longer wanted would stay, empty, to save the price of a change."""
    least = LEAST_FILL * sizes
    size, start = (in_any_band(model, variable) for variable in (model.batch_size, model.batch_start))
    model.add_constraints(size - start * least >= 0, "kept_size", least > 0)


def _price_resizing(model: CoreModel, plan: Plan, earlier: Plan, price: float) -> None:
    """With every batch of the plan in its place, change the fewest amounts."""
    arrays = model.arrays
    counts = model.batch_count.lower * 0
    upkeep = model.planned_maintenance.lower * 0
    for row in plan.planned_batches:
        counts.loc[model.plant.operations[row.unit, row.task, row.mode, row.band or 0], row.period] = row.count
    for job in plan.planned_maintenance:
        upkeep.loc[job.unit, job.period] += 1
    model.add_constraints(terms(model.batch_count) == counts, "held_count")
    model.add_constraints(terms(model.planned_maintenance) == upkeep, "held_planned_maintenance")
    before, _, sizes, _ = _laid_out(model, earlier)
    now = _laid_out(model, plan)
    _keep_filled(model, sizes.clip(min=now.least))
    kept = before * now.batches > 0
    size = in_any_band(model, model.batch_size)
    change = terms(
        model.add_variables("size_change", [arrays.operations, arrays.steps], upper=arrays.batch_max * kept + sizes)
    )
    model.add_constraints(change - size >= -sizes, "size_increase", kept)
    model.add_constraints(change + size >= sizes, "size_decrease", kept)
    model.steering.append(change * (price / context_of(model.spec).scales.cost / arrays.batch_max))
