"""How large a batch can be, given the tanks on either side of it and the batches beyond them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping

from wearplan.plant.rules import Declared
from wearplan.spec.schema import Spec

MOST_ROUNDS = 30


def tanks_hold(spec: Spec) -> bool:
    """False where the spec makes overflow cheaper than shortage, so that a plan may well overfill a tank."""
    return bool(spec.penalties.firm_tanks) or spec.penalties.overflow >= max(map(spec.shortage_cost, spec.states))


def overfilled_by_pins(spec: Spec, declared: Declared) -> set[str]:
    """The states that a pinned batch takes or gives, whose tanks may have to give way."""
    tasks = [spec.tasks[pin.operation.task] for pin in declared.pins if pin.operation]
    return {state for task in tasks for state in (*task.inputs, *task.outputs)}


class Links:
    """`largest` is by operation, and `narrowed_by` names the tank that makes it less than `batch_max`.
    Where that is less than `batch_min` too, `ruled_out` has the size that would pass.

    At one instant a tank can give what it holds, and what one batch on each unit releases then; it can take as much in
    the same way. `delivered` is all that comes from outside, and may overfill it. Goods of the `sold` states leave.
    The tanks of the `unbound` states limit nothing, as where a component's flow or a pinned batch can fill them.
    """

    def __init__(
        self, spec: Spec, delivered: Mapping[str, float], sold: Collection[str], unbound: Collection[str]
    ) -> None:
        self.spec = spec
        self.largest = [spec.batch_limits(op)[1] for op in spec.operations]
        self._with_hold = [(number, op) for number, op in enumerate(spec.operations) if op.hold]
        self.narrowed_by: dict[int, str] = {}
        self.ruled_out: dict[int, float] = {}
        tanks = {
            name: state for name, state in spec.stocked.items() if state.capacity is not None and name not in unbound
        }
        self.holds = {
            name: max(state.capacity or 0, float(state.initial)) + delivered.get(name, 0) + self._in_units(name)
            for name, state in (tanks.items() if tanks_hold(spec) else ())
        }
        self.makers, self.users = (defaultdict[str, dict[int, float]](dict) for _ in range(2))
        for number, op in enumerate(spec.operations):
            outputs = {state: share * op.yield_share for state, share in spec.tasks[op.task].outputs.items()}
            for shares, side in ((outputs, self.makers), (spec.tasks[op.task].inputs, self.users)):
                for state in (state for state, share in shares.items() if share):
                    side[state][number] = shares[state]
        for _ in range(MOST_ROUNDS):
            before = list(self.largest)
            for state, held in self.holds.items():
                self._narrow(state, self.users[state], held + self.at_once(self.makers[state]))
                if state not in sold:
                    self._narrow(state, self.makers[state], held + self.at_once(self.users[state]))
            if self.largest == before:
                break

    def _in_units(self, state: str) -> float:
        """The most that can wait in the units that made it."""
        shares = {number: self.spec.tasks[op.task].outputs.get(state, 0) for number, op in self._with_hold}
        return self.at_once(shares)

    def at_once(self, shares: Mapping[int, float]) -> float:
        """The most that these operations can give or take at one instant."""
        by_unit = defaultdict[str, float](float)
        for number, share in shares.items():
            unit = self.spec.operations[number].unit
            by_unit[unit] = max(by_unit[unit], share * self.largest[number])
        return sum(by_unit.values())

    def _narrow(self, state: str, shares: Mapping[int, float], amount: float) -> None:
        for number, share in shares.items():
            if amount / share < self.largest[number] * (1 - 1e-9):
                too_small = amount / share < self.spec.batch_limits(self.spec.operations[number])[0] * (1 - 1e-9)
                self.largest[number] = 0 if too_small else amount / share
                self.narrowed_by[number] = state
                if too_small:
                    self.ruled_out[number] = amount / share
