"""Whole batches for what is due, in a model that goes step by step.

What a span's orders ship was made within its shelf life, by batches of at most a size `q`. So where they want `D`, of
which `r` is left over from full batches, `n` batches ship at most `r n + (q - r) floor(D / q)`. The same goes for what
those batches need of each earlier task.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wearplan.bounds.cuts import Cuts
from wearplan.model.inflows import first_inflows
from wearplan.model.matrices import Matrices

MOST_DUES = 8  # in a span that does not begin with the first
MOST_CUTS = 5000
LONGEST_CHAIN = 4
DELAYS = (0, 1, 3, 8, math.inf)  # in steps, after a span's last due time, until which shipments count
LEAST_REST = 0.01  # of a batch


class Due(NamedTuple):
    """What it ships at each of the `steps` is that column times `sign`, and with a sign of -1, its amount too."""

    step: int
    amount: float
    steps: np.ndarray
    columns: np.ndarray
    sign: int


class Need(NamedTuple):
    """Between two steps, `ratio` times what ships, less `covered`, is taken of a state."""

    state: int
    first: int
    last: int
    ratio: float = 1
    covered: float = 0


def find_step_cuts(matrices: Matrices) -> Cuts:
    rows = list(itertools.islice(_Cutter(matrices).rows(), MOST_CUTS))
    starts = np.cumsum([0, *(len(columns) for columns, _, _ in rows)])
    columns, values = (np.concatenate([[], *(row[place] for row in rows)]) for place in (0, 1))
    matrix = sparse.csr_array((values, columns.astype(int), starts), shape=(len(rows), len(matrices.milp.cost)))
    return Cuts(matrix, np.array([lower for _, _, lower in rows], dtype=float))


class _Cutter:
    def __init__(self, matrices: Matrices) -> None:
        self.matrices = matrices
        self.plant = plant = matrices.plant
        self.inflows = first_inflows(matrices)
        self.lives = plant.shelf_lives
        self.makers = defaultdict[int, dict[int, float]](dict)  # each operation's share
        for number, kind in enumerate(plant.operation_kinds):
            for output in kind.outputs:
                self.makers[output.state][number] = output.share

    def rows(self) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        """Each has its columns, their entries and its lower limit."""
        for state in list(self.makers):
            dues = sorted(self._dues(state), key=lambda due: due.step)
            for first in range(len(dues) if state in self.lives else min(1, len(dues))):
                for end in range(first + 1, min(len(dues), first + MOST_DUES if first else len(dues)) + 1):
                    latest = max(due.steps[-1] for due in dues[first:end])
                    for last in {int(min(dues[end - 1].step + delay, latest)) for delay in DELAYS}:
                        yield from self._rows_for(dues[first:end], Need(state, dues[first].step, last), LONGEST_CHAIN)

    def _dues(self, state: int) -> Iterator[Due]:
        plant = self.plant
        matrices = self.matrices
        for period in np.flatnonzero(plant.demand[state, : len(plant.period_ends)]):
            end = plant.period_ends[period]
            yield Due(
                end, plant.demand[state, period], np.array([end]), matrices.columns_of("shortage")[state, [period]], -1
            )
        for number, order in enumerate(plant.orders):
            if order.state == state and order.step <= plant.steps:
                at_end = matrices.columns_of("end_shipment")[number, len(plant.period_ends) - 1]
                columns = np.append(matrices.columns_of("shipment")[number], at_end)
                steps = np.arange(order.step, 1 + (order.step if order.late_cost is None else plant.steps))
                yield Due(order.step, order.amount, steps, columns[steps], 1)

    def _rows_for(self, dues: list[Due], need: Need, depth: int) -> Iterator[tuple[np.ndarray, np.ndarray, float]]:
        plant = self.plant
        makers = self.makers[need.state]
        if not (makers and depth) or self.inflows.get(need.state, math.inf) <= need.last:
            return
        since = need.first - self.lives.get(need.state, plant.steps)
        given = (own.amount for own in plant.supplies if own.state == need.state and since <= own.step <= need.last)
        covered = (
            need.covered + sum(max(0, amount) for amount in given) + plant.opening_stock[need.state] * (since <= 0)
        )
        wanted = need.ratio * sum(due.amount for due in dues) - covered
        size = max(share * plant.kinds[number].batch_max for number, share in makers.items())
        if wanted <= 0 or size <= 0:
            return
        starts = {number: self._starts(number, since, need.last) for number in makers}
        full, rest = divmod(wanted, size)
        if LEAST_REST < rest / size < 1 - LEAST_REST:
            batches = np.concatenate([self.matrices.starts[number, own] for number, own in starts.items()])
            shipped = [due.columns[due.steps <= need.last] for due in dues]
            entries = [np.full(len(own), -need.ratio * due.sign) for own, due in zip(shipped, dues, strict=True)]
            demand = need.ratio * sum(due.amount for due in dues if due.sign < 0)
            lower = demand - covered - (size - rest) * full
            yield np.concatenate([batches, *shipped]), np.concatenate([np.full(len(batches), rest), *entries]), lower
        first = min((int(own[0]) for own in starts.values() if len(own)), default=need.last)
        takes = [
            {feed.state: -feed.share / share for feed in plant.kinds[number].inputs} for number, share in makers.items()
        ]
        for state in set.intersection(*map(set, takes)):
            ratio = min(own[state] for own in takes)
            yield from self._rows_for(
                dues, Need(state, first, need.last, ratio * need.ratio, ratio * covered), depth - 1
            )

    def _starts(self, number: int, since: int, last: int) -> np.ndarray:
        """The steps at which a batch may start that gives some output between the two."""
        kind = self.plant.kinds[number]
        steps = np.arange(self.plant.steps)
        soonest = min(kind.least_work, *(output.delay for output in kind.outputs))
        latest = np.max([kind.arrival(output, steps, 0) for output in kind.outputs], axis=0)
        return steps[(latest >= since) & (steps + soonest <= last)]
