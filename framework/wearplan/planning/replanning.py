"""Plan again from an earlier plan: with its past frozen, or with as few changes as will do, or both."""

from __future__ import annotations

import math
import time
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from wearplan.errors import InputError, require
from wearplan.past.earlier_plan import check_names, on_a_later_clock, with_todays_orders
from wearplan.past.reckoning import Reckoning, Reports, reckon
from wearplan.past.until import Cut
from wearplan.planning.blame import Blame
from wearplan.planning.caution import regions_held_to
from wearplan.planning.finding import find_plan
from wearplan.planning.keeping import plan_near
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.resuming import resumed
from wearplan.results.changes import changes_between, share_in_order, share_kept, time_between, within
from wearplan.results.files import source_of, stored_spec
from wearplan.results.plan import Plan, falls_short
from wearplan.spec.schema import Spec

Freeze = float | str | datetime


def plan_again(
    spec: Spec, options: SolveOptions, request: Request, keep: bool, freeze: Freeze | None, reports: Reports
) -> Plan:
    """The request's `start` is the earlier plan. It is laid on this spec's clock, if both have dates."""
    assert request.start
    began = time.monotonic()
    before = stored_spec(request.start).time
    offset = time_between(before, spec.time)
    covered = min(before.scheduled * before.period - offset, spec.time.scheduled * spec.time.period)
    cause = "its schedule does not cover this spec's time 0; name a plan that does"
    require(covered > 0 and offset >= 0, f"{source_of(request.start)}: {cause}")
    earlier = within(on_a_later_clock(request.start, offset, before.period), -math.inf, covered)

    def solve(own_spec: Spec, own_request: Request) -> Plan:
        left = replace(options, time_limit=max(options.time_limit / 4, options.time_limit - (time.monotonic() - began)))
        return plan_near(own_spec, left, own_request, covered) if keep else find_plan(own_spec, left, own_request).plan

    now = 0.0
    if freeze is None:
        plan = solve(spec, replace(request, start=earlier))
    else:
        warnings: list[str] = []
        cut = _cut_at(spec, freeze, earlier, covered)
        now = cut.time
        past = past_of(spec, earlier, cut, reports, warnings)
        if keep and past.is_as_planned and request.start.spec == spec.to_dict():
            plan = _unchanged(earlier, past)
        else:
            plan = resumed(spec, past, replace(request, start=earlier), solve)
            if falls_short(plan) and past.is_as_planned:
                plan = plan.model_copy(update={"shortage_proved": Blame(spec, options.time_limit).is_unavoidable(plan)})
        plan = plan.model_copy(update={"warnings": warnings + plan.warnings})
    to_come = within(earlier, now, covered), within(plan, now, covered)
    update = {
        "changes": changes_between(earlier, within(plan, -math.inf, covered)),
        "kept": share_kept(*to_come),
        "kept_in_order": share_in_order(*to_come),
    }
    return plan.model_copy(update=update | {"seconds": time.monotonic() - began})


def past_of(spec: Spec, earlier: Plan, cut: Cut, reports: Reports, warnings: list[str]) -> Reckoning:
    check_names(spec, earlier, cut.time)
    earlier = with_todays_orders(spec, earlier, cut.time, warnings)
    return reckon(spec, regions_held_to(spec, earlier), earlier, cut, reports, warnings)


def _unchanged(earlier: Plan, past: Reckoning) -> Plan:
    """Nothing is new, but that a log may have borne its past out."""
    done = past.real.plan
    logged = {(job.unit, job.start) for jobs in (done.batches, done.maintenance) for job in jobs if job.actual}
    update = {
        name: [
            job.model_copy(update={"actual": True}) if (job.unit, job.start) in logged else job
            for job in getattr(earlier, name)
        ]
        for name in ("batches", "maintenance")
    }
    return earlier.model_copy(
        update=update | {"frozen_until": done.frozen_until, "warnings": [], "is_evaluated": False}
    )


def _cut_at(spec: Spec, freeze: Freeze, earlier: Plan, covered: float) -> Cut:
    time = spec.time
    at = _moment(spec, freeze)
    span = f"from {time.show(0)} to {time.show(covered)}"
    require(0 <= at <= covered + 1e-9, f"--freeze must lie in the schedule, {span}, not at {time.show(at)}")
    cut = Cut.of_freeze(spec, at)
    has_facts = any(job.actual for job in earlier.batches) or earlier.wear_readings or earlier.stock_corrections
    known = earlier.frozen_until or 0
    cause = f"holds what really happened until {time.show(known)}; freeze from then on, or name an older plan"
    require(not has_facts or cut.time >= known - 1e-9, f"{source_of(earlier)}: {cause}")
    return cut


def _moment(spec: Spec, freeze: Freeze) -> float:
    try:
        with suppress(TypeError, ValueError):
            if math.isfinite(at := float(freeze)):  # type: ignore[arg-type]
                return at
        return spec.time.of(freeze if isinstance(freeze, datetime) else datetime.fromisoformat(str(freeze)))
    except ValueError:
        raise InputError(f'--freeze needs a time, or a date such as 2027-01-06T06:00, not "{freeze}"') from None
    except InputError as error:
        raise InputError(f"--freeze {freeze} {error}") from None
