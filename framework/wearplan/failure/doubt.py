"""A cycle whose rate or first wear is in doubt, as a few cycles that are not, each with its chance."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from wearplan.plugins.process import DegradationProcess
from wearplan.plugins.values import Cycle

SCORES = 0.7 * np.arange(-6, 7)
BETWEEN = 0.35  # of the doubt, which each cycle gets as spread, so that their risks join smoothly
STRATA = np.array([0, 0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.88, 0.94, 0.97, 0.99, 0.998, 1])

Weighted = list[tuple[float, Cycle]]


def at_each_rate(cycle: Cycle, process: DegradationProcess, doubt: float) -> Weighted:
    """The factor on all its wear is log-normal, with a median of 1."""
    if not doubt:
        return [(1, cycle)]
    total = sum(stretch.mean for stretch in cycle.stretches)
    weights = special.softmax(-(SCORES**2) / 2)
    found = []
    for weight, factor in zip(weights, np.exp(doubt * np.sqrt(1 - BETWEEN**2) * SCORES), strict=True):
        filling = (BETWEEN * doubt) ** 2 * min(factor * total, cycle.threshold - cycle.initial)
        wider = factor if process.monotone else 1
        stretches = [
            own._replace(mean=factor * own.mean, sd=np.sqrt((wider * own.sd) ** 2 + filling * factor * own.mean))
            for own in cycle.stretches
        ]
        found.append((weight, replace(cycle, stretches=stretches)))
    return found


def at_each_start(cycle: Cycle, reset: float, doubt: float) -> Weighted:
    """The first wear is known to lie between `reset` and the threshold, so it has a Beta distribution there."""
    room = cycle.threshold - reset
    mean = (cycle.initial - reset) / room
    if not (doubt and 0 < mean < 1):
        return [(1, cycle)]
    sureness = np.clip(mean * (1 - mean) / (doubt / room) ** 2 - 1, 0.5, 1e6)
    a = mean * sureness
    b = (1 - mean) * sureness
    weights = np.diff(STRATA)
    levels = mean * np.diff(special.betainc(a + 1, b, special.betaincinv(a, b, STRATA))) / weights
    starts = reset + room * levels.clip(0, 1 - 1e-9)
    return [(weight, replace(cycle, initial=start)) for weight, start in zip(weights, starts, strict=True)]
