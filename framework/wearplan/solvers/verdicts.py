"""Why a solver found no solution, where it does not say or cannot be trusted to."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearplan.solvers.highs import run_highs
from wearplan.solvers.milp import Milp


def infeasible_or_unbounded(milp: Milp, seconds: float, stop: Callable[[], bool]) -> str:
    """HiGHS may not say which. Where time runs out before that is settled, it is neither, but "stopped"."""
    if (milp.cost[np.isinf(milp.upper)] >= 0).all():
        return "infeasible"
    return _without_costs(milp, seconds, stop, if_feasible="unbounded")


def second_opinion(milp: Milp, seconds: float, stop: Callable[[], bool]) -> str:
    """Another solver found no solution. HiGHS is asked whether one exists, but not for a good one."""
    status = run_highs(milp.relaxed(), seconds, stop).status
    if status == "optimal":
        return _without_costs(milp, seconds, stop, if_feasible="stopped")
    return status if status == "stopped" else infeasible_or_unbounded(milp, seconds, stop)


def _without_costs(milp: Milp, seconds: float, stop: Callable[[], bool], if_feasible: str) -> str:
    """Such a model cannot be unbounded."""
    answer = run_highs(replace(milp, cost=np.zeros_like(milp.cost)), seconds, stop)
    return answer.status if answer.values is None else if_feasible
