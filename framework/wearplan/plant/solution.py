"""A plan in the plant's own numbers."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wearplan.plant.jobs import Job
from wearplan.plugins.values import OwnRows


class Sketch(NamedTuple):
    """The decisions of a plan, which need not be valid. `counts` is by kind of job and planned period.

    Where nothing is known, `jobs` is None or a count is NaN. `works` are the steps of work of the planned batches, by
    operation and period. Where they are not known, the batches are full. `foreign` are the components' own whole
    numbers.
    """

    jobs: list[Job] | None
    counts: np.ndarray
    works: np.ndarray | None = None
    foreign: np.ndarray | None = None

    def filled_from(self, other: Sketch) -> Sketch:
        """With the other's decisions wherever it has none."""
        is_open = np.isnan(self.counts)
        works = self.works
        if works is not None and other.works is not None:
            works = np.where(is_open[: len(works)], other.works, works)
        return Sketch(
            other.jobs if self.jobs is None else self.jobs, np.where(is_open, other.counts, self.counts), works
        )


class Shipment(NamedTuple):
    """`order` is its place in `Plant.orders`."""

    step: int
    order: int
    amount: float


@dataclass(frozen=True)
class Solution:
    """A valid plan. `jobs` are in the order of their starts.

    `counts` is by kind of job and planned period, `amounts` and the steps of `works` by operation and planned period,
    `shortages` by state and period, and `unshipped` by order. `overflow_cost` and `first_penalties`, which is what the
    schedule pays for shortage and overflow, are parts of `cost`.
    """

    cost: float
    jobs: list[Job]
    counts: np.ndarray
    amounts: np.ndarray
    works: np.ndarray
    shortages: np.ndarray
    shipments: list[Shipment]
    unshipped: np.ndarray
    overflow_cost: float
    first_penalties: float
    # When each of the plant's leftovers is emptied.
    emptied: list[int] = field(default_factory=list)
    # The most that `cost` holds of the tiny prices that choose among equally good amounts.
    tie_breaks: float = 0
    # The costs that components named, by period.
    named_costs: dict[str, dict[int, float]] = field(default_factory=dict)
    foreign: np.ndarray | None = None
    own_rows: OwnRows = field(default_factory=dict)
    # Every column of the step-by-step model, if that has checked the plan.
    values: np.ndarray | None = None

    @property
    def sketch(self) -> Sketch:
        return Sketch(self.jobs, self.counts, self.works, self.foreign)

    @property
    def shortfall(self) -> float:
        return float(self.shortages.sum() + self.unshipped.sum())
