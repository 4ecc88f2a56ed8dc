"""A model's matrices, with any columns that stand in for the steps which an outline lacks."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from wearplan.model.checkpoints import ScheduledStock
from wearplan.model.matrices import OVERFLOWS, SHORTAGES, Matrices
from wearplan.solvers.milp import Milp


class Extended:
    """`milp` begins with the columns and rows of the `matrices`. The masks are over all of its columns."""

    def __init__(self, matrices: Matrices, milp: Milp | None = None, stock: ScheduledStock | None = None) -> None:
        self.matrices = matrices
        self.milp = matrices.milp if milp is None else milp
        self.stock = stock

    def columns(self, mask: np.ndarray) -> np.ndarray:
        """A mask of the model's own columns, with the others left out."""
        return np.pad(mask, (0, len(self.milp.cost) - len(mask)))

    def rows(self, mask: np.ndarray) -> np.ndarray:
        return np.pad(mask, (0, len(self.milp.row_lower) - len(mask)))

    @cached_property
    def shortages(self) -> np.ndarray:
        return self.columns(self.matrices.columns.named(*SHORTAGES))

    @cached_property
    def overflows(self) -> np.ndarray:
        found = self.columns(self.matrices.columns.named(*OVERFLOWS))
        found[self.stock.overflows if self.stock else []] = True
        return found

    @cached_property
    def late_shipments(self) -> np.ndarray:
        found = self.columns(self.matrices.columns.named("shipment", "end_shipment"))
        found[[delivery.column for delivery in self.stock.deliveries] if self.stock else []] = True
        return found & (self.milp.cost > 0)

    @cached_property
    def in_planned_periods(self) -> np.ndarray:
        return self.columns(self.matrices.columns.stage > 1)

    def cost_of(self, columns: np.ndarray, values: np.ndarray) -> float:
        """Without a solver's noise, which a penalty would magnify."""
        return float(self.milp.cost[columns] @ values[columns].round(6))

    def first_penalties(self, values: np.ndarray) -> float:
        """What the schedule pays for shortage and overflow."""
        return self.cost_of((self.shortages | self.overflows) & ~self.in_planned_periods, values)

    def on_time(self, values: np.ndarray) -> np.ndarray:
        """By operation, the amount of the batches that end within the schedule."""
        arrays = self.matrices.model.arrays
        work = np.array([kind.least_work for kind in self.matrices.plant.operation_kinds])
        ends_in_time = arrays.steps.values + work[:, None] <= arrays.scheduled_steps
        return (values[self.matrices.columns_of("batch_size")] * ends_in_time).sum(axis=1)
