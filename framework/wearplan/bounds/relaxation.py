"""A small model in which every plan has a counterpart that costs no more. So a bound on it is a bound on every plan."""

from __future__ import annotations

import numpy as np

from wearplan.bounds.buckets import Buckets
from wearplan.bounds.cuts import Cuts
from wearplan.bounds.earliest import fed_windows
from wearplan.bounds.setups import Setup, add_setups
from wearplan.bounds.timed_buckets import TimedBuckets
from wearplan.bounds.tool_runs import add_runs_per_cycle
from wearplan.model.extended import Extended
from wearplan.model.matrices import Matrices
from wearplan.plant.plant import Plant
from wearplan.solvers.milp_builder import MilpBuilder

# There are at most so many buckets, and so many for all operations and states together, but one for each period.
MOST_BUCKETS = 100
MOST_CELLS = 5000
SHORTEST_BUCKET = 0.4  # of a usual batch's time. Shorter ones add little


class Relaxation(Extended):
    """An outline with its schedule in buckets. A model that goes step by step is taken as it is.

    Unless it is `detailed`, changeovers are free. Unless it is `dated` as well, each scheduled period is one bucket,
    and the columns `cycles` count those in which the tools work.
    """

    def __init__(self, matrices: Matrices, detailed: bool = False, dated: bool = True) -> None:
        self.buckets: Buckets | None = None
        self.setups: dict[int, Setup] = {}
        self.cycles: list[int] = []
        if matrices.by_step:
            super().__init__(matrices)
            return
        plant = matrices.plant
        builder = MilpBuilder(matrices.milp)
        in_buckets = TimedBuckets if plant.timed else Buckets
        if detailed and dated and _has_dates(plant):
            self.buckets = in_buckets(matrices, builder, _fine_edges(plant), fed_windows(plant))
        else:
            self.buckets = in_buckets(matrices, builder, plant.period_ends, plant.unfrozen_windows)
        if detailed:
            self.setups = add_setups(self.buckets)
            self.cycles = [] if dated else add_runs_per_cycle(self.buckets, self.setups)
        super().__init__(matrices, builder.build(), self.buckets.stock)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """It keeps the model's own columns, unlike the `Totals` that can stand in for it."""
        return values

    def cuts_from(self, cuts: Cuts) -> Cuts:
        return cuts


def has_detail(matrices: Matrices) -> bool:
    """Whether the detailed relaxation differs from the plain one."""
    plant = matrices.plant
    return not matrices.by_step and (_has_dates(plant) or any(own.have_costs for own in plant.least_changeovers))


def _has_dates(plant: Plant) -> bool:
    """Whether it matters when in a period a batch ends."""
    return any(order.step < plant.steps for order in plant.orders) or any(
        0 < supply.step < plant.steps and supply.state in plant.fed_states for supply in plant.supplies
    )


def _fine_edges(plant: Plant) -> list[int]:
    """Half of them are the orders' due steps, or as many of those as there is room for, and half are spread evenly."""
    usual = np.median([(kind.least_work + kind.work_steps) / 2 for kind in plant.operation_kinds])
    room = min(MOST_BUCKETS, MOST_CELLS // (len(plant.operations) + len(plant.states)))
    room = int(min(room, plant.steps / (SHORTEST_BUCKET * usual)))
    dates = {order.step for order in plant.orders} | {supply.step - 1 for supply in plant.supplies}
    due = sorted(step for step in dates if 0 < step < plant.steps)
    chosen = {due[place] for place in np.linspace(0, len(due) - 1, min(len(due), room // 4)).astype(int)}
    even = np.linspace(0, plant.steps, room - len(chosen) + 1).round().astype(int).tolist()
    return sorted({*plant.period_ends, *chosen, *even} - {0})
