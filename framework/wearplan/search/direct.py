"""Hand the whole model to a solver."""

from __future__ import annotations

from typing import Any

from wearplan.search.incumbent import proved
from wearplan.search.whole_model import WholeModel
from wearplan.solvers.highs import Answer
from wearplan.solvers.others import run_through_linopy
from wearplan.solvers.programs import PROGRAMS, run_program
from wearplan.solvers.verdicts import second_opinion

LEAK = 1e-4  # of the least that is wanted
# HiGHS's, for whole numbers.
USUAL_TOLERANCE = 1e-6
LEAST_TOLERANCE = 1e-10


def solve_directly(whole: WholeModel, solver: str, threads: int) -> None:
    incumbent = whole.incumbent
    if solver == "highs":
        return whole.solve(incumbent.over, threads=threads, **_tolerance_for(whole))
    # Leave time to write the model out and to read the answer back.
    seconds = max(0.1, 0.95 * incumbent.left() - 0.5 - whole.milp.matrix.nnz / 200_000)
    if solver in PROGRAMS:
        answer = run_program(solver, whole.milp, seconds, incumbent.gap, threads, incumbent.closed)
    else:
        answer = run_through_linopy(solver, whole.matrices.model.linopy, whole.milp, seconds, incumbent.gap, threads)
    if answer.status == "doubtful":
        answer = Answer(second_opinion(whole.milp, incumbent.left(), incumbent.over))
    if answer.status in ("infeasible", "unbounded"):
        return incumbent.conclude(answer.status)
    if answer.values is not None:
        whole.offer(answer.values)
    if proved(answer.bound, incumbent.cost, 1e-6):  # a bound above a plan's cost is the solver's rounding gone wrong
        incumbent.raise_bound(answer.bound)


def _tolerance_for(whole: WholeModel) -> dict[str, Any]:
    """A start within the tolerance of 0 counts as none, yet lets that share of a huge `batch_max` through."""
    plant = whole.matrices.plant
    wanted = [*plant.demand[plant.demand > 0], *(order.amount for order in plant.orders)]
    largest = float(whole.matrices.model.arrays.batch_max.max())
    tolerance = LEAK * min(wanted, default=largest) / largest
    return {"mip_feasibility_tolerance": max(LEAST_TOLERANCE, tolerance)} if tolerance < USUAL_TOLERANCE / 100 else {}
