"""Why a plan falls short, and the smallest cure. A cause is named only once its cure has been solved."""

from __future__ import annotations

import time
from collections.abc import Iterable

from wearplan.errors import Interrupted
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.planning.options import SolveOptions
from wearplan.plugins.base import Plugin
from wearplan.results.files import Result, stored_spec, versions
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.results.week import Cause, Explanation, Shortfall
from wearplan.solvers.cores import cores
from wearplan.spec.loading import load
from wearplan.spec.schema import context_of
from wearplan.week.inquiry import Finding, Inquiry
from wearplan.week.trials import CureTrials, shortfalls_of

MOST_WARNINGS = 3


def explain(
    plan: Result | PathLike,
    *,
    time_limit: float = 30,
    threads: int | None = None,
    seed: int = 0,
    plugins: Iterable[type[Plugin]] = (),
) -> Explanation:
    """For each shortage or late order, the cause that binds and the smallest cure found, as values for `set`.

    Where one cure is not enough, that of the next cause includes it. `plugins` are those that are not installed.
    """
    began = time.monotonic()
    given = as_result(plan, Plan)
    spec = load(stored_spec(given).to_dict(), plugins=plugins)
    trials = CureTrials(spec, SolveOptions(time_limit, 1e-3, cores() if threads is None else threads, seed=seed))
    left = shortfalls_of(given)
    causes: list[Cause] = []
    stopped = False
    try:
        for finding in Inquiry(trials, given).findings():
            assert finding.trial.plan
            mended, left = _mended(left, shortfalls_of(finding.trial.plan), trials.trace)
            causes += [_cause(row, finding) for row in mended]
    except KeyboardInterrupt:
        stopped = True
    why = "No cure that was tried mends" if trials.have_time() else "The time ran out before a cure was found for"
    warnings = trials.warnings[:MOST_WARNINGS]
    if left:
        warnings.append(f"{why} {sum(row.amount for row in left):.6g} of what is short or late.")
    result = Explanation(
        causes=causes,
        unexplained=left,
        trials=len(trials.done),
        seconds=time.monotonic() - began,
        plan=given,
        spec=given.spec,
        warnings=warn(warnings),
        versions=versions(context_of(spec).registry, "highs"),
    )
    if stopped:
        raise Interrupted(result)
    return result


def _cause(row: Shortfall, finding: Finding) -> Cause:
    return Cause(
        **row.model_dump(),
        kind=finding.kind,
        name=finding.name,
        cure=finding.trial.cure,
        shortage_left=round(finding.trial.left, 6),
        advice=finding.advice,
        proved=finding.is_proved,
    )


def _mended(before: list[Shortfall], after: list[Shortfall], trace: float) -> tuple[list[Shortfall], list[Shortfall]]:
    """What is gone and what is left. A state's shortage that has only moved to another period is not gone."""
    gone = []
    left = []
    spare: dict[tuple[str, str | None], float] = {}
    now = {(row.state, row.order, row.period): row.amount for row in after}
    was = {(row.state, row.order, row.period): row.amount for row in before}
    for (state, order, period), amount in now.items():
        spare[state, order] = spare.get((state, order), 0) + max(0, amount - was.get((state, order, period), 0))
    for row in before:
        less = max(0, row.amount - now.get((row.state, row.order, row.period), 0))
        moved = min(less, spare.get((row.state, row.order), 0))
        spare[row.state, row.order] = spare.get((row.state, row.order), 0) - moved
        gone += [row.model_copy(update={"amount": less - moved})] * (less - moved > trace)
        left += [row.model_copy(update={"amount": row.amount - less + moved})] * (row.amount - less + moved > trace)
    return gone, left
