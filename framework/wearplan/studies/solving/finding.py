"""Find a plan: solve, rehearse its next period, and solve again if the uncertainty set finds it too risky."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace

from wearplan.errors import Interrupted, NoPlanError, OutOfTime
from wearplan.plugins.contracts import overrides
from wearplan.replay.replay import Replay
from wearplan.solvers import highs
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec
from wearplan.studies.solving.caution import with_least_total
from wearplan.studies.solving.effort import Brief, Effort
from wearplan.studies.solving.once import solve_once
from wearplan.studies.solving.rehearsal import Rehearsal, is_rehearsed, seconds_to_rehearse
from wearplan.studies.solving.risks import note_long_run, stricter_regions

MOST_TIGHTENINGS = 12


def find_plan(spec: Spec, effort: Effort, brief: Brief | None = None) -> Replay:
    brief = brief or Brief()
    if spec._uncertainty_set.prices_failure and spec.wearing and not brief.regions:
        return with_least_total(spec, effort, brief, find_plan)
    began = time.monotonic()
    regions = brief.regions or regions_of(spec)
    deadline = began + effort.time_limit
    share = 0.75 if overrides(spec._uncertainty_set, "tighten") else 1
    rehearse = is_rehearsed(spec, effort) and not (brief.trial or brief.has_own_rules)
    highs.warm_up(min(effort.threads, 2))
    for _ in range(MOST_TIGHTENINGS):
        now = time.monotonic()
        until = now + (deadline - now) * share
        solved = solve_once(spec, regions, effort, brief, began, until, rehearse * seconds_to_rehearse(until - now))
        if rehearse and not solved.interrupted and not stricter_regions(solved.replay, regions, effort.seed):
            solved = Rehearsal(solved.replay, regions, effort, began, until).run()
        replay = solved.replay
        stricter = stricter_regions(solved.replay, regions, effort.seed)
        if not stricter:
            note_long_run(replay, effort.seed)
        replay.plan = replay.plan.model_copy(update={"seconds": time.monotonic() - began})
        if solved.interrupted:
            raise Interrupted(None if stricter else replay.plan)
        if not stricter:
            return replay
        regions = {**regions, **stricter}
        brief = replace(brief, start=replay.plan, shift=0)
    raise NoPlanError(
        f'no plan was found whose cycles on {", ".join(stricter)} satisfy the set "{spec.uncertainty.set}"'
    )


def find_plan_patiently(spec: Spec, effort: Effort, brief: Brief) -> Replay:
    """For a step of a study, which one slow moment on a busy machine must neither end nor mislead.

    If time ran out with no plan, or with only the first one, which may run no batch at all, it gets more, once.
    """
    with suppress(OutOfTime):
        replay = find_plan(spec, effort, brief)
        plan = replay.plan
        if plan.status == "optimal" or len(plan.progress) > 1 or replay._ahead or not plan._falls_short():
            return replay
    return find_plan(spec, replace(effort, time_limit=5 * effort.time_limit), brief)
