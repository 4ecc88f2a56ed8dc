"""Lay a shortage, or the lack of any plan, on the plant only where that is proved. Otherwise say what to try."""

from __future__ import annotations

import math
import time

from wearplan.bounds.conflict import conflicting_rules
from wearplan.errors import PluginError
from wearplan.planning.options import Request
from wearplan.planning.real_problem import RealProblem
from wearplan.planning.solved import Solved
from wearplan.plugins.contracts import overrides
from wearplan.results.plan import Plan, falls_short, late_amount
from wearplan.search.problem import SearchProblem
from wearplan.spec.schema import Spec, context_of

# A proof may take this share of the time limit, within these seconds. It gets the least even if the time is up.
PROOF_SHARE = 0.1
LEAST_PROOF_SECONDS = 0.5
MOST_PROOF_SECONDS = 5


class Blame:
    """For the plans of one spec. Unless it `is_wanted`, a plan is left without any claim."""

    def __init__(self, spec: Spec, time_limit: float, is_wanted: bool = True) -> None:
        self.spec = spec
        self.is_wanted = is_wanted
        self.most_seconds = min(MOST_PROOF_SECONDS, PROOF_SHARE * time_limit)
        self.deadline = time.monotonic() + time_limit
        self.failure: PluginError | None = None
        self._real: dict[bool, RealProblem] = {}

    def is_unavoidable(self, plan: Plan, counting_late: bool = False) -> bool:
        """Whether it is proved that no schedule of the whole horizon falls short by less."""
        may_overflow = bool(plan.overflows)
        seconds = max(LEAST_PROOF_SECONDS, min(self.most_seconds, self.deadline - time.monotonic()))
        if may_overflow not in self._real:
            self._real[may_overflow] = RealProblem(self.spec, may_overflow)
        try:
            return self._real[may_overflow].has_no_less_than(plan, seconds, counting_late)
        except PluginError as error:  # such as one that knows only one scheduled period
            self.failure = error
            return False

    def state(self, solved: Solved, request: Request) -> None:
        plan = solved.plan
        if not self.is_wanted or solved.interrupted:
            return
        try:
            solved.ledger.update_plan(shortage_proved=not falls_short(plan) or self.is_unavoidable(plan))
            period = first_planned_want(self.spec, plan)
            is_open = period and period > solved.settled_periods and self.spec.time.is_tight and not request.fixed
            if is_open and not self._explains_all(solved.plan):
                solved.warn(
                    "Something is short or late in a later period, which is planned only roughly, with no start times. "
                    f"A schedule may do better there. It is worth trying --set time.scheduled={period}."
                )
        except KeyboardInterrupt:
            solved.interrupted = True
        if self.failure:
            solved.warn(f"Whether the plant could do better could not be tested: {self.failure}")

    def _explains_all(self, plan: Plan) -> bool:
        return self.is_unavoidable(plan, counting_late=True) if late_amount(plan) else plan.shortage_proved


def first_planned_want(spec: Spec, plan: Plan) -> int | None:
    """The first planned period with a shortage, or in which an order that is late or missed is due."""
    periods = [row.period for row in plan.shortages]
    periods += [math.ceil(order.due / spec.time.period - 1e-9) for order in plan.orders if order.late or order.missed]
    return min((period for period in periods if period in spec.time.planned), default=None)


def why_no_plan(spec: Spec, problem: SearchProblem, request: Request, seconds: float) -> str:
    """For a model that is proved to have none."""
    stand_ins = _stand_ins(spec, request)
    if not stand_ins:
        return f"no plan exists, because these rules conflict:\n{conflicting_rules(problem.whole.matrices, seconds)}"
    if real := RealProblem(spec, may_overflow=True).without_plan(seconds / 2):
        return f"no plan exists, because these rules conflict:\n{conflicting_rules(real, seconds / 2)}"
    rules = conflicting_rules(problem.whole.matrices, seconds / 2)
    held = " and ".join(stand_ins)
    return (
        f"no plan was found with {held}, because these rules conflict:\n{rules}\nTry {' or '.join(stand_ins.values())}."
    )


def _stand_ins(spec: Spec, request: Request) -> dict[str, str]:
    """What makes the model narrower than the plant, each with what to try."""
    found = {}
    uncertainty_set = context_of(spec).uncertainty_set
    if request.fixed:
        found["your schedule kept as it is"] = "leaving rows out of it"
    if spec.time.planned:
        found["the later periods planned roughly"] = f"--set time.scheduled={spec.time.periods}"
    if spec.wearing and (uncertainty_set.prices_failure or overrides(uncertainty_set, "tighten")):
        found["a safety margin for wear"] = "allowing more risk"
    return found
