"""Solve a spec."""

from __future__ import annotations

from collections.abc import Callable

from wearplan.errors import Interrupted
from wearplan.files.text import PathLike
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.search.lanes import is_compiled
from wearplan.spec.schema import Spec
from wearplan.studies.checking import check, warn
from wearplan.studies.shared.arguments import LONGEST_TIME_LIMIT, cores
from wearplan.studies.solving.effort import Brief, Effort
from wearplan.studies.solving.finding import find_plan


class _Usual(int):
    """A default that can be told from the same number given on purpose."""


USUAL_TIME_LIMIT = _Usual(30)


def solve(
    spec: Spec,
    *,
    time_limit: float = USUAL_TIME_LIMIT,
    gap: float = 0.005,
    threads: int | None = None,
    solver: str = "highs",
    method: str | None = None,
    formulation: str | None = None,
    start: Plan | Tuning | PathLike | None = None,
    seed: int = 0,
    iterations: int | None = None,
    on_progress: Callable[[float, float | None, float | None], None] | None = None,
) -> Plan:
    """The cheapest plan found within `time_limit` seconds, or sooner once it is proved within `gap` of the best.

    `method` is "search" on HiGHS and "direct" on any other solver. `start` is an earlier plan, which need not fit.
    With `iterations`, the search makes so many trials on one core, and the same `seed` always gives the same plan;
    there is then no time limit unless one is given.
    `on_progress` is called with the seconds so far, the best cost and the bound. Raises `NoPlanError` if there is no
    plan, and on Ctrl-C `Interrupted`, which carries the best one.
    """
    method = method or ("search" if solver == "highs" else "direct")
    if iterations is not None and time_limit is USUAL_TIME_LIMIT:
        time_limit = LONGEST_TIME_LIMIT
    threads = cores() if threads is None else threads
    effort = Effort(time_limit, gap, threads, solver, method, formulation, seed, iterations)
    earlier = None if start is None else as_result(start, Plan)
    warnings = check(spec)
    if method == "search" and not is_compiled():
        cure = "so the search is much slower. Install one, then wearplan again."
        warn([f"wearplan was installed without a C++ compiler, {cure}"])
    try:
        plan = find_plan(spec, effort, Brief(earlier, on_progress=on_progress)).plan
    except Interrupted as stopped:
        raise Interrupted(stopped.result and stopped.result.model_copy(update={"warnings": warnings})) from None
    return plan.model_copy(update={"warnings": warnings + warn(plan.warnings)})
