"""The solves that follow a plan's first, within what is left of its time."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

from wearplan.planning.options import Request, SolveOptions
from wearplan.planning.solved import Solved
from wearplan.planning.steps import solve_once
from wearplan.planning.time_budget import TimeBudget
from wearplan.spec.regions import Regions
from wearplan.spec.schema import Spec


@dataclass(frozen=True)
class TrialSolver:
    regions: Regions
    options: SolveOptions
    budget: TimeBudget

    def solve(self, spec: Spec, request: Request, seconds: float) -> Solved:
        now = time.monotonic()
        options = self.options
        until = now + seconds
        if options.iterations is not None:
            options = replace(options, iterations=options.iterations // 3)
            until = self.budget.until
        solved = solve_once(spec, request.regions or self.regions, options, request, TimeBudget(now, until))
        if solved.interrupted:
            raise KeyboardInterrupt
        return solved
