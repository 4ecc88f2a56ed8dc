"""Demand cannot be met by a fraction of a changeover, nor by one of a scheduled batch, as `batch_cuts` says.

Until a unit is set up for a product, stock must serve. So for a span of periods, what is delivered is at most the
stock before it, plus each period's demand times the setups from the start of the span up to that period. These are the
start-up inequalities of Pochet and Wolsey.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from wearplan.bounds.batch_cuts import whole_batch_rows
from wearplan.bounds.buckets import Buckets
from wearplan.bounds.cuts import Cuts
from wearplan.bounds.deliveries import LONGEST_SPAN, MOST_DEMANDS, Deliveries, Row
from wearplan.bounds.setups import Setup

MOST_PERIODS = 200


def find_setup_cuts(buckets: Buckets, setups: dict[int, Setup]) -> Cuts:
    cutter = _Cutter(buckets, setups)
    rows = [row for state in buckets.plant.states.values() for row in cutter.rows(state)]
    starts = np.cumsum([0, *(len(entries) for entries, _ in rows)])
    columns = np.array([column for entries, _ in rows for column in entries], dtype=int)
    values = np.array([value for entries, _ in rows for value in entries.values()], dtype=float)
    matrix = sparse.csr_array((values, columns, starts), shape=(len(rows), buckets.builder.width))
    return Cuts(matrix, np.array([lower for _, lower in rows], dtype=float))


class _Cutter:
    """Periods count from 0."""

    def __init__(self, buckets: Buckets, setups: dict[int, Setup]) -> None:
        self.buckets = buckets
        self.setups = setups
        self.plant = plant = buckets.plant
        self.outline = outline = buckets.outline
        self.scheduled = plant.spec.time.scheduled
        self.periods = min(plant.spec.time.periods, MOST_PERIODS)
        self.deliveries = Deliveries(buckets)
        self.makers = self.deliveries.makers
        # A planned batch's setup is the indicator of a group that it is in, or else its own count.
        indicators, members = outline.indicators
        entries = sparse.coo_array(members)
        self.indicator_of = dict(zip(entries.col.tolist(), indicators[entries.row].tolist(), strict=True))

    def rows(self, state: int) -> Iterator[Row]:
        makers = self.makers[state]
        yield from whole_batch_rows(self.deliveries, state)
        counts = self.outline.counts[makers].ravel().tolist()
        if not any(maker in self.setups for maker in makers) and not any(own in self.indicator_of for own in counts):
            return
        new_setups = [self._new_setups(makers, period) for period in range(self.periods)]
        # No span begins with the first planned period, since what runs over into it is in no stock yet.
        for first in (period for period in range(self._last_first(makers) + 1) if period != self.scheduled):
            for is_prompt in self.deliveries.timings(state, first):
                yield from self._spans_from(state, first, new_setups, is_prompt)

    def _last_first(self, makers: list[int]) -> int:
        """The last period that can begin a span. In a planned one, timed batches may be on their way unseen."""
        is_timed = any(self.plant.kinds[maker].is_timed for maker in makers)
        return min(self.scheduled, self.periods) - 1 if is_timed else self.periods - 1

    def _new_setups(self, makers: list[int], period: int) -> set[int]:
        """Columns of which one is above 0 if a maker that was not set up before starts in the period."""
        if period >= self.scheduled:
            counts = self.outline.counts[makers, period - self.scheduled].tolist()
            return {self.indicator_of.get(column, column) for column in counts}
        found = {self.setups[maker].entered[period] for maker in makers if maker in self.setups}
        return found | self._starts([maker for maker in makers if maker not in self.setups], period)

    def _starts(self, kinds: list[int], period: int) -> set[int]:
        steps = self.plant.period_steps
        return {own.number for kind in kinds for own in self.buckets.starts[kind] if own.step // steps == period}

    def _spans_from(self, state: int, first: int, new_setups: list[set[int]], is_prompt: bool) -> Iterator[Row]:
        plant = self.plant
        stock = self.buckets.stock
        makers = self.makers[state]
        entries = defaultdict[int, float](float, {int(stock.end_stock[state, first - 1]): 1} if first else {})
        set_up: set[int] = set()
        if 0 < first < self.scheduled:
            set_up |= {self.setups[maker].carried[first] for maker in makers if maker in self.setups}
            set_up |= self._starts([maker for maker in makers if maker not in self.setups], first - 1)
        begin = first * plant.period_steps
        if any(plant.kinds[maker].is_timed for maker in makers):
            entries |= self.deliveries.on_the_way(state, begin, last_start=begin - 1)
        on_hand = self.deliveries.supplied(state, first)
        lower = -on_hand
        demands = 0
        for period in range(first, min(self.periods, first + LONGEST_SPAN) if first else self.periods):
            set_up |= new_setups[period]
            wanted = plant.demand[state, period]
            lower += wanted
            if wanted:
                entries[int(stock.shortage[state, period])] += 1
            for amount, shipped in self.deliveries.orders(state, first, period, is_prompt):
                wanted += amount
                for column in shipped:
                    entries[column] -= 1
            lacking = max(0, wanted - on_hand)
            on_hand = max(0, on_hand - wanted)
            if not lacking:
                continue
            for column in set_up:
                entries[column] += lacking
            yield dict(entries), lower
            demands += 1
            if first and demands == MOST_DEMANDS:
                return
