"""A good solution of the user's whole model, for their solver to start from."""

from __future__ import annotations

import time

import highspy
import linopy
import numpy as np

from wearplan.errors import require
from wearplan.search.maintenance_times import MaintenanceTimes

SEARCH_SHARE = 0.6
GAP = 0.002


def good_solution(
    model: linopy.Model, starts: np.ndarray, durations: np.ndarray, crews: float, seconds: float, seed: int
) -> str | None:
    """As the text of a solution file. `starts` are the labels of the maintenance starts, by unit and step."""
    began = time.monotonic()
    require(model.objective.expression.size, "the model has no objective yet; add one with `health.cost` in it first")
    require(model.is_linear and not model.variables.sos, "a warm start needs a linear model with no SOS constraints")
    milp = model.to_highspy(set_names=False).getLp()
    labels = model.matrices.vlabels
    sign = -1 if milp.sense_ == highspy.ObjSense.kMaximize else 1
    milp.col_cost_ = sign * np.array(milp.col_cost_)
    milp.sense_ = highspy.ObjSense.kMinimize
    columns = np.searchsorted(labels, starts).astype(np.int32)
    rng = np.random.default_rng(seed)
    search = MaintenanceTimes(_loaded(milp, solve_relaxation=True), columns, durations, crews, rng)
    found = search.search(began + SEARCH_SHARE * seconds, GAP)
    if found is None:
        return None
    # Whole runs may need a maintenance somewhat earlier or later than the LP's do.
    near = np.array([np.convolve(row, np.ones(2 * n + 1))[n:-n] > 0 for row, n in zip(found, durations, strict=True)])
    for lower, upper in ((found, found), (0 * found, 1.0 * (near & search.allowed))):
        highs = _loaded(milp, mip_rel_gap=GAP, time_limit=max(0.1, began + seconds - time.monotonic()))
        highs.changeColsBounds(columns.size, columns.ravel(), lower.ravel(), upper.ravel())
        highs.run()
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            values = zip(labels, highs.getSolution().col_value, strict=True)
            head = f"=obj= {sign * highs.getInfo().objective_function_value!r}\n"
            return head + "".join(f"x{label} {value!r}\n" for label, value in values)
    return None


def _loaded(milp: highspy.HighsLp, **options: object) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(milp)
    return highs
