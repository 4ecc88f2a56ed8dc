"""Solve a spec."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial

from wearplan.errors import Interrupted, OutOfTime, require
from wearplan.files.tables import TableSource
from wearplan.files.text import PathLike
from wearplan.logs import warn
from wearplan.past.reckoning import Reports
from wearplan.planning.checking import check
from wearplan.planning.finding import find_plan
from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.replanning import plan_again
from wearplan.planning.time_budget import limit_after_check
from wearplan.results.learning import Tuning
from wearplan.results.loading import as_result
from wearplan.results.plan import Plan
from wearplan.search.search import is_compiled
from wearplan.solvers.cores import cores
from wearplan.spec.arguments import LONGEST_TIME_LIMIT, Usual, check_spec
from wearplan.spec.limits import require_time
from wearplan.spec.schema import Spec

USUAL_TIME_LIMIT = Usual(30)
REPLAN_SECONDS = 6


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
    keep: Plan | PathLike | None = None,
    freeze: float | str | datetime | None = None,
    log: TableSource | None = None,
    stock: TableSource | None = None,
    readings: TableSource | None = None,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    seed: int = 0,
    iterations: int | None = None,
    on_progress: Callable[[float, float | None, float | None], None] | None = None,
) -> Plan:
    """The cheapest plan found within `time_limit` seconds, or sooner once it is proved within `gap` of the best.

    `method` is "search" on HiGHS and "direct" on any other solver. `start` is an earlier plan, which need not fit.
    `keep` is one to change as little as will do. Before `freeze`, the past is fact: that of either plan, or what the
    `log` says ran. `stock` and `readings` are as of that time, and `columns` names other headers of the readings.
    With both `keep` and `freeze`, the time limit is 6 s by default, if that is enough for a plan.
    With `iterations`, the search makes so many trials on one core, and the same `seed` always gives the same plan;
    there is then no time limit unless one is given.
    `on_progress` is called with the seconds so far, the best cost and the bound. Raises `NoPlanError` if there is no
    plan, and on Ctrl-C `Interrupted`, which carries the best one.
    """
    method = method or ("search" if solver == "highs" else "direct")
    is_usual = time_limit is USUAL_TIME_LIMIT and iterations is None
    if iterations is not None and time_limit is USUAL_TIME_LIMIT:
        time_limit = LONGEST_TIME_LIMIT
    threads = cores() if threads is None else threads
    options = SolveOptions(time_limit, gap, threads, solver, method, formulation, seed, iterations)
    require(start is None or keep is None, "--keep starts from its plan already; leave out --start")
    require(freeze is None or start or keep, "--freeze needs the plan to freeze; give it with --keep or --start")
    reports = Reports(log, stock, readings, columns, date_format, timezone)
    require(
        freeze is not None or not reports.sources,
        "--log, --stock and --readings need --freeze, which says up to when they go",
    )
    earlier = keep or start
    request = Request(as_result(earlier, Plan) if earlier else None, on_progress=on_progress)
    began = time.monotonic()
    check_spec(spec)
    require_time(spec, time_limit)
    warnings = check(spec)
    options = replace(options, time_limit=limit_after_check(time_limit, time.monotonic() - began))
    if method == "search" and not is_compiled():
        cure = "so the search is much slower. Install one, then wearplan again."
        warn([f"wearplan was installed without a C++ compiler, {cure}"])
    try:
        if keep is None and freeze is None:
            plan = find_plan(spec, options, request).plan
        else:
            again = partial(plan_again, spec, request=request, keep=keep is not None, freeze=freeze, reports=reports)
            plan = _briskly(again, options) if is_usual and keep is not None and freeze is not None else again(options)
    except OutOfTime:
        seconds = round(time_limit) if time_limit > 2 else time_limit  # of the whole solve, and not of its last part
        raise OutOfTime(f"no plan found in {seconds:g} s; raise the time limit") from None
    except Interrupted as stopped:
        raise Interrupted(stopped.result and stopped.result.model_copy(update={"warnings": warnings})) from None
    return plan.model_copy(update={"warnings": warnings + warn(plan.warnings)})


def _briskly(again: Callable[[SolveOptions], Plan], options: SolveOptions) -> Plan:
    """People wait for a replan, and most of it is decided already."""
    try:
        return again(replace(options, time_limit=REPLAN_SECONDS))
    except OutOfTime:
        return again(options)
