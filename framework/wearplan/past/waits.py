"""A log does not say when a unit was emptied. What the tanks had no room for waited where it was made, if it may."""

from __future__ import annotations

import numpy as np

from wearplan.past.served import NOTICEABLE, levels_of
from wearplan.replay.ledger import Ledger
from wearplan.results.facts import span_on_grid
from wearplan.results.plan import Emptying, Plan
from wearplan.spec.operations import Operation


def with_waits(ledger: Ledger) -> Plan:
    """Those made last wait first."""
    spec = ledger.spec
    time = spec.time
    plan = ledger.plan
    tanks = {name: own.capacity for name, own in spec.stocked.items() if own.capacity is not None}
    excess = {name: levels_of(ledger, name) - tanks[name] for name in ledger.held_states & tanks.keys()}
    jobs = [(spec.operation_of(job).taken, span_on_grid(spec, plan, job)[0]) for job in plan.batches]
    jobs += [(spec.taken_to_maintain(job.unit), span_on_grid(spec, plan, job)[0]) for job in plan.maintenance]

    def emptied(operation: Operation, size: float, start: int, end: int, latest: int) -> int:
        taken = set(operation.taken)
        following = (step for units, step in jobs if step > start and not taken.isdisjoint(units))
        latest = min(latest, ledger.now + 1, *following) if end <= ledger.now else end
        outputs = {state: share * size for state, share, _ in spec.releases(operation) if state in excess}
        is_over = [excess[state][end:latest] > NOTICEABLE * spec.amount_scale for state in outputs]
        until = end + 1 + int(np.flatnonzero(np.any(is_over, axis=0)).max(initial=-1))
        for state, amount in outputs.items():
            excess[state][end:until] -= amount
        return until

    batches = list(plan.batches)
    for place, batch in sorted(enumerate(batches), key=lambda entry: -entry[1].end):
        if (operation := spec.operation_of(batch)).hold:
            start, end = span_on_grid(spec, plan, batch)
            until = emptied(operation, batch.size, start, end, end + spec.timing(operation).longest_wait)
            batches[place] = batch.model_copy(update={"emptied": time.at(until) if until > end else None})
    under_way = []
    for work in (work for work in spec.running if work.is_batch and spec.operation_of(work).hold):
        times = spec.timing(spec.operation_of(work)).under_way(work)
        until = emptied(spec.operation_of(work), work.size or 0, -1, times.end, times.last_emptied)
        under_way.append(Emptying(unit=work.unit, emptied=time.at(until)))
    return plan.model_copy(update={"batches": batches, "under_way": under_way})
