"""Penalties that a spec leaves out, set high enough that it never pays to fall short."""

from __future__ import annotations

import math
from collections import defaultdict

from wearplan.spec.operations import Operation
from wearplan.spec.schema import Penalties, Spec, context_of, with_bands, with_context

MARGIN = 1.25
OVERFLOW_FACTOR = 100
LARGEST = 1e12
SMALLEST_SHARE = 1e-3  # of a batch. No finite price makes a batch worth running for every last crumb
MOST_TASKS = 200  # that are followed upstream of one product


def with_safe_penalties(spec: Spec) -> Spec:
    stated = spec.penalties.model_dump(exclude_unset=True, exclude_none=True)
    shortage = spec.penalties.shortage
    if "shortage" not in stated and (dearest := MARGIN * _dearest_service(spec)) > shortage:
        shortage = min(LARGEST, 10.0 ** math.ceil(math.log10(dearest)))
    most = max(spec.penalties.overflow, shortage, *(state.shortage_cost or 0 for state in spec.states.values()))
    overflow = min(LARGEST, OVERFLOW_FACTOR * most)
    safe = {"shortage": shortage, "overflow": overflow, "firm_tanks": "overflow" not in stated}
    spec = spec.model_copy(update={"penalties": Penalties.model_validate(safe | stated)})
    return with_context(spec, stated_penalties=stated)


def _dearest_service(spec: Spec) -> float:
    """About the most that it can cost, per amount, to meet some demand."""
    wanted: list[tuple[str | None, float, float]] = [
        (state, amount, 0.0)
        for state, need in spec.demand.items()
        for amount in (need if isinstance(need, list) else [need])
    ]
    wanted += [stake for component in context_of(spec).components for stake in component.find_stakes(spec)]
    least = defaultdict[str, float](lambda: math.inf)
    extra = defaultdict[str, float](float)
    for state, amount, cost in wanted:
        if state is not None and amount and spec.states[state].shortage_cost is None:
            least[state] = min(least[state], amount)
            extra[state] = max(extra[state], cost / amount)
    costs = _Costs(spec, sum(cost for state, _, cost in wanted if state is None))
    return max((extra[state] + costs.to_serve(state, amount) for state, amount in least.items()), default=0)


class _Costs:
    """`per_batch` is what the components may add to any batch."""

    def __init__(self, spec: Spec, per_batch: float) -> None:
        self.spec = spec
        self.per_batch = per_batch
        self.dearest_setup = max((op.setup.cost for op in spec.operations if op.setup), default=0)
        self.makers: dict[str, dict[str, list[Operation]]] = defaultdict(lambda: defaultdict(list))
        stocked = spec.stocked
        self.earns: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for op in with_bands(spec).operations:
            task = spec.tasks[op.task]
            for state in (state for state, share in task.outputs.items() if share and state in stocked):
                self.makers[state][op.task].append(op)
            worth = sum(share * spec.states[state].price for state, share in task.outputs.items()) - op.variable_cost
            if (earned := worth * spec.batch_limits(op)[1] - op.fixed_cost) > 0:
                self.earns[op.unit].append((earned, spec.timing(op).full_work))

    def to_serve(self, product: str, amount: float) -> float:
        """Per amount: the stock that is given up, and a batch of every task that leads to the product."""
        spec = self.spec
        total = 0.0
        seen: set[str] = set()
        pending = [(product, 1.0)]
        while pending and len(seen) < MOST_TASKS:
            state, need = pending.pop(0)
            total += need * (max(0, spec.states[state].price) + self._held(state))
            for task, operations in self.makers[state].items():
                if task not in seen:
                    seen.add(task)
                    size = need / spec.tasks[task].outputs[state]
                    total += max(self._to_run(op, size / op.yield_share, amount) for op in operations)
                    pending += [(feed, size * share) for feed, share in spec.tasks[task].inputs.items() if share]
        return total

    def _upkeep(self, op: Operation) -> float:
        """Of each unit whose wear it bears on, and of those that this wears in turn."""
        units = {*op.taken, *(unit for unit, _ in op.wear_limits())}
        units = {other for unit in units for other in self.spec.taken_to_maintain(unit)}
        return sum(upkeep.cost for unit in sorted(units) if (upkeep := self.spec.units[unit].maintenance))

    def _held(self, state: str) -> float:
        return self.spec.states[state].storage_cost * self.spec.time.periods

    def _to_run(self, op: Operation, size: float, amount: float) -> float:
        """A batch may bring a maintenance, leave stock over, and take the time of batches that would earn."""
        spec = self.spec
        least, most = self.spec.batch_limits(op)
        outputs = spec.tasks[op.task].outputs.items()
        per_size = max(0, op.variable_cost)
        per_size += sum(share * (self._held(state) + max(0, -spec.states[state].price)) for state, share in outputs)
        steps = spec.timing(op).full_work + (spec.time.steps(op.setup.duration) if op.setup else 0)
        lost = max((earned * math.ceil(steps / lasts) for earned, lasts in self.earns[op.unit]), default=0)
        lump = max(0, op.fixed_cost) + self._upkeep(op) + self.per_batch + lost + least * per_size
        if op.setup:  # the unit may have to be set up again for the run that this one breaks
            lump += op.setup.cost + self.dearest_setup + op.setup.min_run * (per_size + max(0, op.fixed_cost) / most)
        return size * (per_size + lump / min(most, max(amount * size, SMALLEST_SHARE * most)))
