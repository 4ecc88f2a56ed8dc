"""Demand cannot be met by a fraction of a changeover, or of a scheduled batch.

Until a unit is set up for a product, stock must serve. So for a span of periods, what is delivered is at most the
stock before it, plus each period's demand times the setups from the start of the span up to that period. These are the
start-up inequalities of Pochet and Wolsey.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from wearplan.bounds.buckets import Buckets
from wearplan.bounds.cuts import Cuts
from wearplan.bounds.setups import Setup

# A span that does not begin with the plan has at most so many periods, and so many of them with demand.
LONGEST_SPAN = 60
MOST_DEMANDS = 5
MOST_PERIODS = 200

Entries = dict[int, float]


class _Stage(NamedTuple):
    """In amounts of a product: the `most` that a batch of the `makers` comes to, and what there is without one."""

    makers: list[int]
    most: float
    on_hand: float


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
        self.makers = defaultdict[int, list[int]](list)
        for number, kind in enumerate(plant.kinds):
            for output in kind.outputs:
                self.makers[output.state].append(number)
        # A planned batch's setup is the indicator of a group that it is in, or else its own count.
        indicators, members = outline.indicators
        entries = sparse.coo_array(members)
        self.indicator_of = dict(zip(entries.col.tolist(), indicators[entries.row].tolist(), strict=True))

    def rows(self, state: int) -> Iterator[tuple[Entries, float]]:
        makers = self.makers[state]
        timings = (False, True) if self.scheduled > 1 and self._may_be_late(state) else (False,)
        for is_prompt in timings if makers else ():
            for stage in self._stages(state):
                yield from self._whole_batches(state, stage, is_prompt)
        counts = self.outline.counts[makers].ravel().tolist()
        if not any(maker in self.setups for maker in makers) and not any(own in self.indicator_of for own in counts):
            return
        new_setups = [self._new_setups(makers, period) for period in range(self.periods)]
        # No span begins with the first planned period, since what runs over into it is in no stock yet.
        for first in (period for period in range(self._last_first(makers) + 1) if period != self.scheduled):
            for is_prompt in timings if first < self.scheduled - 1 else (False,):
                yield from self._spans_from(state, first, new_setups, is_prompt)

    def _last_first(self, makers: list[int]) -> int:
        """The last period that can begin a span. In a planned one, timed batches may be on their way unseen."""
        is_timed = any(self.plant.kinds[maker].is_timed for maker in makers)
        return min(self.scheduled, self.periods) - 1 if is_timed else self.periods - 1

    def _on_the_way(self, state: int, step: int) -> Entries:
        """What timed batches that start before this step bring to the state after it."""
        found = defaultdict[int, float](float)
        for maker in (maker for maker in self.makers[state] if self.plant.kinds[maker].is_timed):
            kind = self.plant.kinds[maker]
            for starts in (starts for starts in self.buckets.starts[maker] if starts.step < step):
                for output in (output for output in kind.outputs if output.state == state):
                    if kind.arrival(output, starts.step, starts.work) > step:
                        found[starts.size] += output.share * starts.size_factor
        return found

    def _stages(self, state: int) -> Iterator[_Stage]:
        """The state's makers, then those of each feed that all of them need, and so on up the recipe."""
        plant = self.plant
        pending = [(state, 1.0, 0.0)]
        seen = {state}
        while pending:
            own, worth, on_hand = pending.pop()
            kinds = [plant.kinds[maker] for maker in self.makers[own]]
            shares = [sum(output.share for output in kind.outputs if output.state == own) for kind in kinds]
            on_hand += worth * sum(self.buckets.stock.arrivals[own].values())
            if not kinds:
                continue
            most = max(kind.batch_max * share for kind, share in zip(kinds, shares, strict=True))
            yield _Stage(self.makers[own], worth * most, on_hand)
            needs = [{feed.state: abs(feed.share) for feed in kind.inputs if feed.share} for kind in kinds]
            for feed in sorted(set(needs[0]).intersection(*needs) - seen):
                seen.add(feed)
                gain = max(share / need[feed] for share, need in zip(shares, needs, strict=True))
                pending.append((feed, worth * gain, on_hand))

    def _may_be_late(self, state: int) -> bool:
        return any(self.plant.orders[number].late_cost is not None for number in self.buckets.stock.orders[state])

    def _whole_batches(self, state: int, stage: _Stage, is_prompt: bool) -> Iterator[tuple[Entries, float]]:
        """What is wanted by each period's end may need 2.3 batches. Then there are 3, or the 0.3 is not delivered."""
        plant = self.plant
        stock = self.buckets.stock
        makers, most, on_hand = stage
        entries: Entries = {}
        batches: set[int] = set()
        wanted = -on_hand
        ordered = 0.0
        for period in range(min(self.scheduled, LONGEST_SPAN)):
            batches |= self._starts(makers, period)
            wanted += plant.demand[state, period]
            if plant.demand[state, period]:
                entries[int(stock.shortage[state, period])] = 1
            for amount, shipped in self._orders(state, 0, period, is_prompt):
                wanted += amount
                ordered += amount
                entries |= dict.fromkeys(shipped, -1)
            rest = wanted % most if most > 0 and wanted > 0 else 0
            if 0.01 * most < rest < 0.99 * most:
                yield entries | dict.fromkeys(batches, rest), rest * math.ceil(wanted / most) - ordered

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

    def _spans_from(
        self, state: int, first: int, new_setups: list[set[int]], is_prompt: bool
    ) -> Iterator[tuple[Entries, float]]:
        plant = self.plant
        stock = self.buckets.stock
        makers = self.makers[state]
        entries = defaultdict[int, float](float, {int(stock.end_stock[state, first - 1]): 1} if first else {})
        set_up: set[int] = set()
        if 0 < first < self.scheduled:
            set_up |= {self.setups[maker].carried[first] for maker in makers if maker in self.setups}
            set_up |= self._starts([maker for maker in makers if maker not in self.setups], first - 1)
        begin = first * plant.period_steps
        entries |= self._on_the_way(state, begin)
        on_hand = sum(amount for step, amount in stock.arrivals[state].items() if step > begin or not first)
        lower = -on_hand
        demands = 0
        for period in range(first, min(self.periods, first + LONGEST_SPAN) if first else self.periods):
            set_up |= new_setups[period]
            wanted = plant.demand[state, period]
            lower += wanted
            if wanted:
                entries[int(stock.shortage[state, period])] += 1
            for amount, shipped in self._orders(state, first, period, is_prompt):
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

    def _orders(self, state: int, first: int, period: int, is_prompt: bool) -> Iterator[tuple[float, list[int]]]:
        """The span's orders that count in this scheduled period, each with the columns of what it ships by its end.

        One that may be late counts in the period in which it is due if it `is_prompt`, and otherwise in the last.
        """
        plant = self.plant
        if period >= self.scheduled:
            return
        shipped = defaultdict[int, list[int]](list)
        for delivery in self.buckets.checkpoints[state].deliveries:
            if delivery.step <= plant.period_ends[period]:
                shipped[delivery.order].append(delivery.column)
        for number, columns in shipped.items():
            order = plant.orders[number]
            due_in = max(0, order.step - 1) // plant.period_steps
            counts_in = due_in if is_prompt or order.late_cost is None else self.scheduled - 1
            if first <= due_in and period == counts_in:
                yield order.amount, columns
