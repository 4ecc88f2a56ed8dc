"""The adapter for the solvers that linopy calls as libraries."""

from __future__ import annotations

import contextlib
import logging
import math
import time
from collections.abc import Iterator

import linopy
import numpy as np

from wearplan.errors import InputError, WearplanError, did_you_mean
from wearplan.solvers.highs import Answer
from wearplan.solvers.milp import Milp

# Each solver's own names for the time limit, the relative gap and the number of threads.
OPTION_NAMES = {
    "copt": ("TimeLimit", "RelGap", "Threads"),
    "cplex": ("timelimit", "mip.tolerances.mipgap", "threads"),
    "gurobi": ("TimeLimit", "MIPGap", "Threads"),
    "knitro": ("maxtime_real", "mip_opt_gap_rel", "numthreads"),
    "mindopt": ("MaxTime", "MIP/GapRel", "NumThreads"),
    "mosek": ("MSK_DPAR_OPTIMIZER_MAX_TIME", "MSK_DPAR_MIO_TOL_REL_GAP", "MSK_IPAR_NUM_THREADS"),
    "scip": ("limits/time", "limits/gap", None),
    "xpress": ("timelimit", "miprelstop", "threads"),
}
# linopy says "infeasible" of CPLEX's time-out too, and of a Knitro run that merely stalls.
PROVES_INFEASIBLE = {"copt", "gurobi", "mindopt", "mosek", "scip", "xpress"}


def check_solver(solver: str) -> None:
    if solver != "highs" and solver not in linopy.available_solvers:
        raise InputError(f'the solver "{solver}" is not installed{did_you_mean(solver, linopy.available_solvers)}')


def run_through_linopy(
    solver: str, model: linopy.Model, milp: Milp, seconds: float, gap: float, threads: int
) -> Answer:
    """`milp` is the same model, whose columns the answer is in."""
    names = OPTION_NAMES.get(solver, ())
    began = time.monotonic()
    options = {name: value for name, value in zip(names, (seconds, gap, threads), strict=False) if name}
    if solver == "scip":
        options["display/verblevel"] = 0
    try:
        with _silenced("linopy"):
            _, condition = model.solve(solver, progress=False, **options)
    except Exception as error:
        # linopy asks SCIP for its best solution even if it has none, which fails in a way that depends on its stage.
        if solver == "scip" and (isinstance(error, IndexError) or "Without a solution" in str(error)):
            return Answer()
        raise WearplanError(f'the solver "{solver}" failed ({type(error).__name__}: {error})') from error
    if condition in ("infeasible", "unbounded", "infeasible_or_unbounded"):
        is_proved = condition == "infeasible" and solver in PROVES_INFEASIBLE and time.monotonic() - began < seconds
        return Answer("infeasible" if is_proved else "doubtful")
    answer = Answer()
    # linopy reports "ok" even when the time ran out before any solution, so trust nothing but the values.
    with contextlib.suppress(AttributeError):
        labels = model.matrices.vlabels
        by_label = np.zeros(labels.max() + 2)
        for name in model.variables:
            by_label[model.variables[name].labels.values] = np.nan_to_num(model.variables[name].solution.values)
        if (by_label[labels] > milp.lower - 0.5).all():
            answer.values = by_label[labels]
    if condition == "optimal" and answer.values is not None and names:
        cost = milp.objective(answer.values)
        answer.bound = cost - gap * abs(cost)
    reported = getattr(getattr(model.solver, "report", None), "dual_bound", None)
    if reported is not None and math.isfinite(reported):
        answer.bound = reported
    return answer


@contextlib.contextmanager
def _silenced(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
