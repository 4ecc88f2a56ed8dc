"""Which batch serves which order, back through the recipe. Of each state, the oldest stock goes first."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from wearplan.results.plan import Batch, OrderFate, Peg, Plan
from wearplan.spec.schema import Spec

LEAST_SHARE = 1e-4  # of a batch; in a recipe that feeds itself, a trace of each batch is in all later ones


@dataclass
class _Transfer:
    """Of a `batch`, to an `order`, or else of anything: opening stock, a delivery, demand or a planned period."""

    step: int
    amount: float
    batch: int | None = None
    order: int | None = None


class _Draw(NamedTuple):
    state: str
    amount: float
    taker: _Transfer


def pegs_of(
    spec: Spec,
    plan: Plan,
    orders: Sequence[OrderFate],
    supplies: Sequence[tuple[str, int, float]],
    owners: Mapping[int, Batch],
) -> list[Peg]:
    """`owners` has, by a supply's place, the batch that gives or takes it."""
    if not plan.shipments:
        return []
    draws = defaultdict[int | None, list[_Draw]](list)
    made = defaultdict[int | None, float](float)
    for state, transfers in _transfers(spec, plan, orders, supplies, owners).items():
        for giver, draw in _oldest_first(state, transfers):
            draws[giver].append(draw)
        for own in transfers:
            made[own.batch] += max(0, own.amount)
    amounts = defaultdict[tuple[int, int | None, str, bool], float](float)
    shares: dict[int | None, dict[int, float]] = {}  # by batch, of each order
    for batch in [*sorted(range(len(plan.batches)), key=lambda place: -plan.batches[place].start), None]:
        served = defaultdict[int, float](float)
        for state, amount, taker in draws[batch]:
            is_upstream = taker.order is None
            parts = (
                {taker.order: 1.0}
                if taker.order is not None
                else shares.get(taker.batch, {})
                if batch is not None
                else {}
            )
            for order, part in parts.items():
                amounts[order, batch, state, is_upstream] += amount * part
                served[order] += amount * part / (made[batch] or 1)
        shares[batch] = {order: share for order, share in served.items() if share >= LEAST_SHARE}
    pegs = [
        Peg(order=order, batch=batch, amount=spec.round_amount(amount), state=state, upstream=is_upstream)
        for (order, batch, state, is_upstream), amount in amounts.items()
    ]
    return sorted(
        (peg for peg in pegs if peg.amount),
        key=lambda peg: (peg.order, peg.upstream, -1 if peg.batch is None else peg.batch),
    )


def _transfers(
    spec: Spec,
    plan: Plan,
    orders: Sequence[OrderFate],
    supplies: Sequence[tuple[str, int, float]],
    owners: Mapping[int, Batch],
) -> dict[str, list[_Transfer]]:
    """By state. What is taken is negative."""
    time = spec.time
    places = {id(batch): place for place, batch in enumerate(plan.batches)}
    states = {order.order: order.state for order in orders}
    shipped = defaultdict[tuple[str | None, int, float], deque[int]](deque)
    for row in plan.shipments:
        shipped[states.get(row.order), time.steps(row.time), -row.amount].append(row.order)
    stocked = spec.stocked
    found = {name: [_Transfer(0, float(state.initial))] for name, state in stocked.items()}
    for place, supply in enumerate(supplies):
        state, step, amount = supply
        batch = places.get(id(owners.get(place)))
        order = shipped[supply].popleft() if batch is None and shipped.get(supply) else None
        if state in stocked or order is not None:
            found.setdefault(state, []).append(_Transfer(step, amount, batch, order))
    short = {(row.state, row.period): row.amount for row in plan.shortages}
    for state in spec.demand.keys() & found.keys():
        for period in range(1, time.periods + 1):
            taken = spec.demand_in(state, period) - short.get((state, period), 0)
            found[state].append(_Transfer(period * time.steps_per_period, -taken))
    return found


def _oldest_first(state: str, transfers: list[_Transfer]) -> Iterator[tuple[int | None, _Draw]]:
    """With the batch that gave it. What is taken before it has come, as in a planned period, is of other stock."""
    in_order = sorted(transfers, key=lambda own: own.step)
    lots = deque(_Transfer(own.step, own.amount, own.batch) for own in in_order if own.amount > 0)
    for taker in (own for own in in_order if own.amount < 0):
        wanted = -taker.amount
        while wanted > 0 and lots:
            lot = lots[0]
            amount = min(wanted, lot.amount)
            yield lot.batch if lot.step <= taker.step else None, _Draw(state, amount, taker)
            wanted -= amount
            lot.amount -= amount
            if lot.amount <= 0:
                lots.popleft()
        yield None, _Draw(state, wanted, taker)
