"""Plan again, with as few changes to an earlier plan as will do."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from wearplan.errors import InputError, PlanNotFound, require
from wearplan.files.dates import time_of
from wearplan.model.algebra import terms
from wearplan.model.core import CoreModel
from wearplan.model.pins import JobsByStep, by_step, in_any_band
from wearplan.planning.finding import find_plan
from wearplan.planning.options import FixedWork, Request, SolveOptions
from wearplan.results.changes import changes_between, share_kept, time_between, within
from wearplan.results.extraction import frozen_until
from wearplan.results.files import source_of, stored_spec
from wearplan.results.plan import Plan
from wearplan.spec.schema import Spec, context_of

# A change must save this share of the plan's costs, but never counts as more than that share of a batch of shortage.
COST_SHARE = 0.03
SHORTAGE_SHARE = 0.003
RESIZING = 0.15  # of the time limit, and of a change's price for a whole batch's size


def plan_again(
    spec: Spec, options: SolveOptions, request: Request, keep: bool, freeze: float | str | datetime | None
) -> Plan:
    """The request's `start` is the earlier plan. It is laid on this spec's clock, if both have dates."""
    assert request.start
    began = time.monotonic()
    before = stored_spec(request.start).time
    offset = time_between(before, spec.time)
    earlier = within(request.start, offset, offset + spec.time.scheduled * spec.time.period)
    covered = before.scheduled * before.period - offset
    require(
        covered > 0 and offset >= 0,
        f"{source_of(request.start)}: its schedule does not cover this spec's time 0; name a plan that does",
    )
    fixed = None
    until = 0.0
    if freeze is not None:
        until = _moment(spec, freeze)
        _check_frozen(spec, within(earlier, 0, until), until, covered)
        fixed = FixedWork(earlier, until)
    price = _price_of_a_change(spec, earlier)
    steering = [partial(_price_changes, earlier=earlier, price=price, until=covered)] if keep else []
    first = replace(options, time_limit=options.time_limit * (1 - RESIZING * keep))
    solved = find_plan(spec, first, replace(request, start=earlier, fixed=fixed, extras=steering))
    plan = solved.plan
    if keep and any(change.change == "resized" for change in changes_between(earlier, plan)):
        with suppress(PlanNotFound):
            rules = [partial(_price_resizing, plan=plan, earlier=earlier, price=price * RESIZING)]
            unsized = [b if b.start < until - 1e-9 else b.model_copy(update={"size": math.nan}) for b in plan.batches]
            fixed = FixedWork(plan.model_copy(update={"batches": unsized}))
            seconds = max(2, RESIZING * options.time_limit)
            sizing = replace(options, time_limit=seconds, method="direct", gap=0, iterations=None)
            resized = find_plan(
                spec, sizing, Request(fixed=fixed, extras=rules, trial=True, regions=solved.ledger.regions)
            ).plan
            plan = resized.model_copy(update={"method": plan.method, "shortage_proved": plan.shortage_proved})
    same_span = within(plan, 0, covered)
    update: dict[str, object] = {"changes": changes_between(earlier, same_span), "kept": share_kept(earlier, same_span)}
    update["frozen_until"] = None if freeze is None else until
    return plan.model_copy(update=update | {"seconds": time.monotonic() - began})


def _moment(spec: Spec, freeze: float | str | datetime) -> float:
    try:
        with suppress(TypeError, ValueError):
            if math.isfinite(at := float(freeze)):  # type: ignore[arg-type]
                return at
        date = freeze if isinstance(freeze, datetime) else datetime.fromisoformat(str(freeze))
        return time_of(date, spec.time.start, spec.time.unit)
    except ValueError:
        raise InputError(f'--freeze needs a time, or a date such as 2027-01-06T06:00, not "{freeze}"') from None
    except InputError as error:
        raise InputError(f"--freeze {freeze} {error}") from None


def _check_frozen(spec: Spec, frozen: Plan, until: float, covered: float) -> None:
    end = min(covered, spec.time.scheduled * spec.time.period)
    span = f"from {spec.time.show(0)} to {spec.time.show(end)}"
    require(0 <= until <= end + 1e-9, f"--freeze must lie in the schedule, {span}, not at {spec.time.show(until)}")
    known = {operation.key for operation in spec.operations}
    for batch in frozen.batches:
        fits = (batch.unit, batch.task, batch.mode) in known and math.isclose(
            spec.time.rounded(batch.start), batch.start
        )
        what = f"{batch.task} on {batch.unit} at {spec.time.show(batch.start)}"
        require(
            fits, f"{source_of(frozen)}: {what} is frozen, but this spec has no such operation or step; freeze less"
        )


def _price_of_a_change(spec: Spec, earlier: Plan) -> float:
    gross = sum(abs(cost) for name, cost in earlier.costs.items() if name not in ("shortage", "overflow"))
    size = min(spec.batch_limits(operation)[1] for operation in spec.operations)
    wanted = [*spec.demand, *(order.state for order in earlier.orders if order.state in spec.states)]
    shortage = min(map(spec.shortage_cost, wanted), default=spec.penalties.shortage)
    return min(COST_SHARE * gross or 1, SHORTAGE_SHARE * size * shortage)


def _laid_out(model: CoreModel, plan: Plan) -> JobsByStep:
    return by_step(model, frozen_until(model.spec, plan).jobs)


def _price_changes(model: CoreModel, earlier: Plan, price: float, until: float) -> None:
    starts, upkeep, *_ = _laid_out(model, earlier)
    price /= context_of(model.spec).scales.cost
    compared = model.arrays.step * model.spec.time.step < until - 1e-9
    for variable, before in ((in_any_band(model, model.batch_start), starts), (model.maintenance_start, upkeep)):
        model.steering.append(terms(variable) * (price * (1 - 2 * before) * compared))
        model.steering.append(terms(model.one) * (price * float(before.sum())))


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
    kept = before * _laid_out(model, plan).batches > 0
    size = in_any_band(model, model.batch_size)
    change = terms(
        model.add_variables("size_change", [arrays.operations, arrays.steps], upper=arrays.batch_max * kept + sizes)
    )
    model.add_constraints(change - size >= -sizes, "size_increase", kept)
    model.add_constraints(change + size >= sizes, "size_decrease", kept)
    model.steering.append(change * (price / context_of(model.spec).scales.cost / arrays.batch_max))
