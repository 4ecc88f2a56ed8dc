"""A span of scheduled periods may need 2.3 batches of a task. Then 3 arrive in it, or stock gives the 0.3.

That holds for a product's makers, and for the makers of each feed that all of those need, up the recipe.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from wearplan.bounds.deliveries import LONGEST_SPAN, MOST_DEMANDS, Deliveries, Entries, Row


class Stage(NamedTuple):
    """One amount of the `state` gives at most this `worth` of the product."""

    state: int
    worth: float


def whole_batch_rows(deliveries: Deliveries, product: int) -> Iterator[Row]:
    plant = deliveries.plant
    for chain in _chains(deliveries, product):
        is_timed = any(plant.kinds[maker].is_timed for stage in chain for maker in deliveries.makers[stage.state])
        for first in range(min(deliveries.scheduled, LONGEST_SPAN) if is_timed else 1):
            for is_prompt in deliveries.timings(product, first):
                yield from _rows_from(deliveries, chain, first, is_prompt)


def _chains(deliveries: Deliveries, product: int) -> Iterator[list[Stage]]:
    """Each leads from the product to a state that has makers."""
    pending = [[Stage(product, 1)]]
    seen = {product}
    while pending:
        chain = pending.pop()
        state, worth = chain[-1]
        makers = deliveries.makers[state]
        if not makers:
            continue
        yield chain
        kinds = (deliveries.plant.kinds[maker] for maker in makers)
        needs = [{feed.state: abs(feed.share) for feed in kind.inputs if feed.share} for kind in kinds]
        for feed in sorted(set(needs[0]).intersection(*needs) - seen):
            seen.add(feed)
            gain = max(deliveries.share(maker, state) / need[feed] for maker, need in zip(makers, needs, strict=True))
            pending.append([*chain, Stage(feed, worth * gain)])


def _rows_from(deliveries: Deliveries, chain: list[Stage], first: int, is_prompt: bool) -> Iterator[Row]:
    """For the spans that begin with this period, and the makers at the chain's end."""
    plant = deliveries.plant
    product = chain[0].state
    state, worth = chain[-1]
    makers = deliveries.makers[state]
    most = worth * max(plant.kinds[maker].batch_max * deliveries.share(maker, state) for maker in makers)
    entries = _made_before(deliveries, chain, first)
    wanted = -sum(stage.worth * deliveries.supplied(stage.state, first) for stage in chain)
    ordered = 0.0
    batches: set[int] = set()
    demands = 0
    for period in range(first, min(deliveries.scheduled, LONGEST_SPAN)):
        batches |= deliveries.arriving(state)[period]
        before = wanted
        wanted += plant.demand[product, period]
        if plant.demand[product, period]:
            entries[int(deliveries.stock.shortage[product, period])] = 1
        for amount, shipped in deliveries.orders(product, first, period, is_prompt):
            wanted += amount
            ordered += amount
            entries |= dict.fromkeys(shipped, -1)
        rest = wanted % most if most > 0 and wanted > max(0, before) else 0
        if 0.01 * most < rest < 0.99 * most:
            counts = {column: rest + entries.get(column, 0) for column in batches}
            yield entries | counts, rest * math.ceil(wanted / most) - ordered
        demands += wanted > before
        if first and demands == MOST_DEMANDS:
            return


def _made_before(deliveries: Deliveries, chain: list[Stage], first: int) -> Entries:
    """As the period begins, what is in stock along the chain, or on its way from one stock to the next."""
    found = defaultdict[int, float](float)
    begin = first * deliveries.plant.period_steps
    for stage in chain if first else ():
        found[int(deliveries.stock.end_stock[stage.state, first - 1])] += stage.worth
    for stage in chain[:-1] if first else ():
        for column, amount in deliveries.on_the_way(stage.state, begin, last_start=begin).items():
            found[column] += stage.worth * amount
    return dict(found)
