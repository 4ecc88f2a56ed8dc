"""A schedule as the shop floor sees it: in runs, each for a product and for its orders."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from wearplan.reporting.load import Spans, closed_time, stopped_time
from wearplan.results.plan import Batch, Outcome, Plan
from wearplan.spec.schema import Spec


@dataclass
class Run:
    """Batches of one task and mode that follow each other as closely as open time allows, by their places."""

    batches: dict[int, Batch]

    @property
    def first(self) -> Batch:
        return next(iter(self.batches.values()))

    @property
    def last(self) -> Batch:
        return next(reversed(self.batches.values()))


def freeze_of(outcome: Outcome) -> float:
    return (outcome.frozen_until or 0) if isinstance(outcome, Plan) else 0


def runs_in(outcome: Outcome, spec: Spec) -> list[Run]:
    """In the order of their starts. The freeze ends a run."""
    closed = closed_time(outcome, spec)
    stopped = stopped_time(outcome, spec)
    freeze = freeze_of(outcome) - 1e-9
    runs: list[Run] = []
    latest: dict[str, Run] = {}
    for place, batch in sorted(enumerate(outcome.batches), key=lambda entry: entry[1].start):
        run = latest.get(batch.unit)
        is_across_freeze = run and run.last.start < freeze <= batch.start
        if run and not is_across_freeze and _follows(spec, run.last, batch, closed[batch.unit], stopped[batch.unit]):
            run.batches[place] = batch
        else:
            runs.append(Run({place: batch}))
            latest[batch.unit] = runs[-1]
    return runs


def _follows(spec: Spec, before: Batch, batch: Batch, closed: Spans, stopped: Spans) -> bool:
    is_apart = batch.setup_start is not None or before.emptied is not None or stopped.within(before.end, batch.start)
    if is_apart or (before.task, before.mode) != (batch.task, batch.mode):
        return False
    cleaning = spec.time.rounded(spec.operation_of(before).cleaning)
    shut = closed.within(before.end, batch.start)
    idle = batch.start - before.end - shut - cleaning
    return idle < (batch.end - batch.start + cleaning if shut else spec.time.step) - 1e-9


def orders_served(outcome: Outcome) -> dict[int, list[str]]:
    """By a batch's place, the names of its orders, the earliest due first."""
    orders = {order.order: order for order in outcome.orders}
    found = defaultdict[int, dict[str, None]](dict)
    for peg in sorted(outcome.pegs if isinstance(outcome, Plan) else (), key=lambda peg: orders[peg.order].due):
        if peg.batch is not None:
            found[peg.batch][orders[peg.order].title] = None
    return {place: list(names) for place, names in found.items()}


def products_of(outcome: Outcome, spec: Spec) -> dict[str, str]:
    """By task, the state that its main output ends up as, or the last one before it can become several."""
    sold = {*spec.demand, *(order.state for order in outcome.orders)}
    used = {state for task in spec.tasks.values() for state in task.inputs}
    mains = {
        name: max(task.outputs, key=lambda state: (state in sold or state in used, task.outputs[state]), default=name)
        for name, task in spec.tasks.items()
    }
    becomes = defaultdict[str, set[str]](set)
    for name, task in spec.tasks.items():
        for state in task.inputs.keys() - sold - {mains[name]}:
            becomes[state].add(mains[name])
    products = {}
    for name, state in mains.items():
        seen = {state}
        while len(becomes[state]) == 1 and not becomes[state] <= seen:
            (state,) = becomes[state]
            seen.add(state)
        products[name] = state
    return products
