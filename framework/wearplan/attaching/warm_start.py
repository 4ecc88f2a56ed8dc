"""A good solution of the user's whole model, for their solver to start from."""

from __future__ import annotations

import time

import highspy
import linopy
import numpy as np
from linopy.io import get_printers_scalar

from wearplan.errors import require
from wearplan.search.maintenance_times import MaintenanceTimes

SEARCH_SHARE = 0.6
GAP = 0.002


def good_solution(
    model: linopy.Model, starts: np.ndarray, durations: np.ndarray, crews: float, seconds: float, seed: int
) -> tuple[float, list[float]] | None:
    """Its objective and its values. `starts` are the labels of the maintenance starts, by unit and step."""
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
            return sign * highs.getInfo().objective_function_value, highs.getSolution().col_value
    return None


def solution_text(model: linopy.Model, objective: float, values: list[float], has_explicit_names: bool) -> str:
    names = get_printers_scalar(model, has_explicit_names)[0](model.matrices.vlabels)
    return f"=obj= {objective!r}\n" + "".join(f"{name} {value!r}\n" for name, value in zip(names, values, strict=True))


def _loaded(milp: highspy.HighsLp, **options: object) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(milp)
    return highs
