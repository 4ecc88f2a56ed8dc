"""What components declare about a plant. Times are in the spec's unit, and things go by name."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from wearplan.plugins.contracts import blaming
from wearplan.spec.operations import Operation
from wearplan.spec.schema import Spec, context_of

ResourceUse = tuple[Operation, float, float, float | None]
SetupUse = tuple[Operation, float, float | None]


class DeclaredOrder(NamedTuple):
    number: int
    state: str
    amount: float
    due: float
    late_cost: float | None


class DeclaredPin(NamedTuple):
    """With no `operation`, it is the unit's maintenance."""

    unit: str
    operation: Operation | None
    start: float
    size: float | None


class DeclaredResource(NamedTuple):
    capacity: float
    uses: list[ResourceUse]
    setup_uses: list[SetupUse]
    capacities: Sequence[float] = ()


class DeclaredTariff(NamedTuple):
    prices: Sequence[float]
    uses: list[ResourceUse]
    setup_uses: list[SetupUse]


class DeclaredShelfLife(NamedTuple):
    state: str
    life: float
    ages: list[tuple[float, float]]


class DeclaredStore(NamedTuple):
    capacity: float
    room: dict[str, float]


@dataclass
class Declared:
    """All that has been declared. `owners` has, for each kind of rule, the component that declared one last.

    Changeovers are by unit, earlier task and later task. `scheduled_costs` know nothing of the batches before time 0:
    with no earlier task, one is for the unit's first batch. `first_changeovers` has the first of each, whose duration
    and cost a setup takes. `maintained` are the units that were maintained after their last past batch.
    """

    supplies: list[tuple[str, float, float]] = field(default_factory=list)
    orders: list[DeclaredOrder] = field(default_factory=list)
    changeover_times: dict[tuple[str, str, str], float] = field(default_factory=dict)
    changeover_costs: list[tuple[str, str, str, float]] = field(default_factory=list)
    scheduled_costs: list[tuple[str, str | None, str, float]] = field(default_factory=list)
    first_changeovers: dict[tuple[str, str, str], tuple[float, float]] = field(default_factory=dict)
    maintained: set[str] = field(default_factory=set)
    past_batches: list[tuple[str, str, float]] = field(default_factory=list)
    resources: list[DeclaredResource] = field(default_factory=list)
    tariffs: list[DeclaredTariff] = field(default_factory=list)
    shelf_lives: list[DeclaredShelfLife] = field(default_factory=list)
    stores: list[DeclaredStore] = field(default_factory=list)
    crews: int | None = None
    pins: list[DeclaredPin] = field(default_factory=list)
    owners: dict[str, str] = field(default_factory=dict)


class PlantRules:
    """A component's `declare` states its rules here. The search, the bounds and the model all keep them."""

    def __init__(self, spec: Spec, declared: Declared, owner: str) -> None:
        self.spec = spec
        self._declared = declared
        self._owner = owner

    def add_supply(self, state: str, time: float, amount: float) -> None:
        """A known amount that arrives at `time`, rounded up to the grid."""
        self._declared.supplies.append((state, time, amount))

    def add_order(self, number: int, state: str, amount: float, due: float, late_cost: float | None = None) -> None:
        """An amount to ship by `due`, within the horizon, or later at `late_cost` per amount and time.

        The plan's `shipments` call it `number`. What never ships costs as a shortage does.
        """
        self._declared.orders.append(DeclaredOrder(number, state, amount, due, late_cost))

    def add_changeover(self, unit: str, first: str, second: str, duration: float = 0, cost: float = 0) -> None:
        """A scheduled batch of `second` starts at least `duration` after the end of any earlier batch of `first`.

        It pays `cost` if it is the unit's very next batch. For an operation with a setup, there is no wait: the two
        are those of the setup after a batch of `first`.
        """
        times = self._declared.changeover_times
        times[unit, first, second] = max(times.get((unit, first, second), 0), duration)
        self._declared.changeover_costs.append((unit, first, second, cost))
        self._declared.first_changeovers.setdefault((unit, first, second), (duration, cost))
        self._declared.owners["changeovers"] = self._owner

    def add_past_batch(self, unit: str, task: str, ago: float) -> None:
        """A batch that ended so long before time 0, and from which changeovers count."""
        self._declared.past_batches.append((unit, task, -ago))

    def add_past_maintenance(self, unit: str) -> None:
        """The unit's last job before time 0 was a maintenance, so it is set up for no task."""
        self._declared.maintained.add(unit)

    def add_resource(
        self, capacity: float | Sequence[float], uses: Iterable[ResourceUse], setup_uses: Iterable[SetupUse] = ()
    ) -> None:
        """Scheduled and running batches hold at most `capacity` of it at once, which may be a list by step from 0.

        A use is (operation, amount, per_size, duration). Each batch of the operation holds `amount + per_size * size`
        from its start, for that much work or, at most and for None, until it ends. A use during an operation's setups
        is (operation, amount, duration).
        """
        by_step = list(capacity) if isinstance(capacity, Iterable) else [capacity]
        self._declared.resources.append(DeclaredResource(max(by_step), list(uses), list(setup_uses), by_step))
        self._declared.owners["resources"] = self._owner

    def add_tariff(
        self, prices: Sequence[float], uses: Iterable[ResourceUse], setup_uses: Iterable[SetupUse] = ()
    ) -> None:
        """Scheduled batches pay for what they hold, per amount and time, under the cost `resources`.

        The `prices` are by step from 0, and the last goes on. The uses are as for a resource.
        """
        self._declared.tariffs.append(DeclaredTariff(prices, list(uses), list(setup_uses)))

    def add_shelf_life(self, state: str, life: float, ages: Iterable[tuple[float, float]] = ()) -> None:
        """What arrives of the state leaves within `life`, rounded down, the oldest first.

        `ages` has an amount and an age for each part of the opening stock that is not new. Give the stock a way out
        with `add_flow`, or there may be no plan. The model then goes step by step.
        """
        self._declared.shelf_lives.append(DeclaredShelfLife(state, life, list(ages)))
        self._declared.owners["shelf lives"] = self._owner

    def add_store(self, capacity: float, room: Mapping[str, float]) -> None:
        """Some states share this much room, of which one amount of each takes its `room`. More is overflow.

        What waits in a unit takes none. The model then goes step by step.
        """
        self._declared.stores.append(DeclaredStore(capacity, dict(room)))
        self._declared.owners["stores"] = self._owner

    def add_crews(self, crews: int) -> None:
        """At most so many units are under maintenance at once in the schedule."""
        known = self._declared.crews
        self._declared.crews = crews if known is None else min(known, crews)
        self._declared.owners["crews"] = self._owner

    def add_pinned_batch(self, operation: Operation, start: float, size: float | None = None) -> None:
        """This batch starts at `start`, rounded down. Past the schedule, it only keeps work from running into it."""
        self._add_pin(DeclaredPin(operation.unit, operation, start, size))

    def add_pinned_maintenance(self, unit: str, start: float) -> None:
        """The same for a maintenance."""
        self._add_pin(DeclaredPin(unit, None, start, None))

    def _add_pin(self, pin: DeclaredPin) -> None:
        self._declared.pins.append(pin)
        self._declared.owners["pins"] = self._owner


def declared_by_components(spec: Spec) -> Declared:
    declared = Declared()
    for component in context_of(spec).components:
        with blaming(component, "declare its rules"):
            component.declare(PlantRules(spec, declared, component.name))
    return declared
