"""A plan in the plant's own numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearplan.plant.jobs import Job
from wearplan.plugins.values import OwnRows


class Sketch(NamedTuple):
    """The decisions of a plan, which need not be valid. `counts` is by kind of job and planned period.

    Where nothing is known, `jobs` is None or a count is NaN.
    """

    jobs: list[Job] | None
    counts: np.ndarray


class Shipment(NamedTuple):
    """`order` is its place in `Plant.orders`."""

    step: int
    order: int
    amount: float


@dataclass(frozen=True)
class Solution:
    """A valid plan. `jobs` are in the order of their starts.

    `counts` is by kind of job and planned period, `amounts` by operation and planned period, `shortages` by state and
    period, and `unshipped` by order. `overflow_cost` and `first_penalties`, which is what the schedule pays for
    shortage and overflow, are parts of `cost`.
    """

    cost: float
    jobs: list[Job]
    counts: np.ndarray
    amounts: np.ndarray
    shortages: np.ndarray
    shipments: list[Shipment]
    unshipped: np.ndarray
    overflow_cost: float
    first_penalties: float
    # The most that `cost` holds of the tiny prices that choose among equally good amounts.
    tie_breaks: float = 0
    # The costs that components named, by period.
    named_costs: dict[str, dict[int, float]] = field(default_factory=dict)
    own_rows: OwnRows = field(default_factory=dict)
    # Every column of the step-by-step model, if that has checked the plan.
    values: np.ndarray | None = None

    @property
    def sketch(self) -> Sketch:
        return Sketch(self.jobs, self.counts)

    @property
    def shortfall(self) -> float:
        return float(self.shortages.sum() + self.unshipped.sum())
