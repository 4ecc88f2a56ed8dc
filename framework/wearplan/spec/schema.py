"""The keys of a spec. Plugins add their own to `wear`, `[uncertainty]` and the top level."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sized
from dataclasses import replace
from functools import cached_property
from statistics import median_low
from typing import Annotated, Any, Literal, NamedTuple, TypeVar

from pydantic import ConfigDict, Field, PrivateAttr

from wearplan.plugins.base import NonNegative, Number, Positive, Settings
from wearplan.plugins.values import Closure
from wearplan.spec.clock import Time
from wearplan.spec.context import Context
from wearplan.spec.operations import Name, OfOperation, Operation, Running
from wearplan.spec.scales import ORDINARY_AMOUNTS, scale_for
from wearplan.spec.timing import Timing
from wearplan.spec.wear import Doubt, Maintenance, Wear

Source = TypeVar("Source", bound=Sized)
Derived = TypeVar("Derived")

FORMAT = 1
MOST_COMPARED = 200


class _Known(NamedTuple):
    source: Any
    contents: Any
    derived: Any


class State(Settings):
    """A material: a feed, an intermediate or a product."""

    model_config = ConfigDict(extra="allow")

    initial: NonNegative | Literal["unlimited"] = 0
    """The stock at time 0."""
    capacity: NonNegative | None = None
    """Stock above this is overflow. Without it there is no limit."""
    storage_cost: NonNegative = 0
    """The cost per amount in stock at the end of each period."""
    price: Number = 0
    """The value per amount in stock at the end of the last period."""
    shortage_cost: NonNegative | None = None
    """The cost per amount of this state's demand or orders that is not met. By default, `penalties.shortage`."""


class Task(Settings):
    """A step of the recipe."""

    inputs: dict[Name, NonNegative] = Field(default_factory=dict)
    """For each state, the share of the batch size that is taken at the start."""
    outputs: dict[Name, NonNegative] = Field(default_factory=dict)
    """For each state, the share of the batch size that is given at its release."""


class Unit(Settings):
    """A piece of equipment, which does one thing at a time. A tool or a part is a unit with no operations."""

    batch_min: NonNegative = 0
    """The smallest batch."""
    batch_max: Positive | None = None
    """The largest batch. Give it here or on each operation."""
    wear: Wear | None = None
    """Without it, the unit never wears and is never maintained."""
    maintenance: Maintenance | None = None
    """Needed with `wear`."""
    part_of: Name | None = None
    """The whole that stops while this unit is maintained, and that fails when this unit does."""


class Uncertainty(Settings):
    """How cautious to be about wear."""

    model_config = ConfigDict(extra="allow")

    set: str = "box"
    """The uncertainty set."""


class Penalties(Settings):
    """The prices that keep a plan possible."""

    shortage: NonNegative = 10_000
    """The cost per amount of demand that is not met. The default rises where it would pay to fall short."""
    overflow: NonNegative = 10_000
    """The cost per amount above capacity, at every scheduled step and at every period's end. Unless it is given, a
    hundred times the dearest shortage."""
    firm_tanks: bool | None = None
    """If true, no batch may overfill a tank, whatever that would save. True unless `overflow` is given."""


class Spec(Settings):
    """A plant, its demand and its caution. Make one with `wearplan.load`."""

    model_config = ConfigDict(extra="allow")

    format: Literal[1]
    """The version of the spec format."""
    name: str | None = None
    """A title for reports."""
    time: Time
    """The clock."""
    states: Annotated[dict[Name, State], Field(min_length=1)]
    """The materials, by name."""
    tasks: Annotated[dict[Name, Task], Field(min_length=1)]
    """The recipe's steps, by name."""
    units: Annotated[dict[Name, Unit], Field(min_length=1)]
    """The equipment, by name."""
    operations: Annotated[list[Operation], Field(min_length=1)]
    """The ways to run each task."""
    demand: dict[Name, NonNegative | list[NonNegative]] = Field(default_factory=dict)
    """For each state, one amount for every period or a list of them. Or the name of a table that holds these."""
    running: list[Running] = Field(default_factory=list)
    """Work under way at time 0."""
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    """How cautious to be about wear."""
    penalties: Penalties = Field(default_factory=Penalties)
    """The prices of shortage and overflow."""
    scenarios: dict[Name, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of keys to lay over the spec."""

    _context: Context = PrivateAttr(default_factory=Context)
    _typical_batch: float = PrivateAttr(0)

    @property
    def typical_batch(self) -> float:
        """A very large `batch_max` may only mean "no limit", so it counts for no more than the plant deals in."""
        if not self._typical_batch:
            size = median_low(self.batch_limits(operation)[1] for operation in self.operations) or 1
            if size > ORDINARY_AMOUNTS[1] and (amounts := self._stated_amounts()):
                size = min(size, max(1, *amounts))
            self._typical_batch = size
        return self._typical_batch

    def _stated_amounts(self) -> list[float]:
        """Of demand and in the components' rows, such as orders. With none of those, the stocks."""
        found = [self.demand_in(state, period + 1) for state in self.demand for period in range(self.time.periods)]
        for component in self._context.components:
            for path in (path for path, powers in (component.dimensions or {}).items() if powers == (1, 0)):
                table, _, key = path.partition(".")
                rows = getattr(component, table, None)
                found += [getattr(row, key, None) or 0 for row in rows] if isinstance(rows, list) else []
        stocks = [float(state.initial) for state in self.stocked.values()]
        return [own for own in found if isinstance(own, int | float) and own > 0] or [own for own in stocks if own]

    @property
    def amount_scale(self) -> float:
        """1, or a power of ten where amounts are very small or very large. A tolerance on amounts is times this."""
        return scale_for(self.typical_batch, *ORDINARY_AMOUNTS)

    def round_amount(self, amount: float) -> float:
        """Without a solver's noise."""
        return round(amount, 6 - round(math.log10(self.amount_scale))) + 0.0

    def to_dict(self) -> dict[str, Any]:
        """The resolved spec, as results store it. `wearplan.load` reads it back."""
        data = self.model_dump(mode="json", exclude_none=True, exclude={"scenarios"})
        del data["operations"][sum(not operation.band for operation in self.operations) :]
        if self._context.chosen_set is not None:
            data["uncertainty"] |= self._context.chosen_set.model_dump(mode="json", exclude_none=True)
        return data if self.running else {key: value for key, value in data.items() if key != "running"}

    def operations_on(self, unit: str) -> list[Operation]:
        return list(self._remembered(_by_unit, self.operations).get(unit, ()))

    def operation(self, unit: str, task: str, mode: str) -> Operation:
        return next(operation for operation in self.operations if operation.key == (unit, task, mode))

    def operation_of(self, row: OfOperation) -> Operation:
        """That of a batch or of work under way, with the figures of its band."""
        return self._remembered(_by_key, self.operations)[row.unit, row.task, row.mode].in_band(row.band or 0)

    def operations_taking(self, unit: str) -> list[Operation]:
        """Those that run on the unit or use it, as the spec states them."""
        return list(self._remembered(_by_taken_unit, self.operations).get(unit, ()))

    def renewed_with(self, unit: str) -> tuple[str, ...]:
        """The unit, and the others that its maintenance renews."""
        upkeep = self.units[unit].maintenance
        return unit, *(upkeep.renews if upkeep and self.units[unit].wear else ())

    def taken_to_maintain(self, unit: str) -> tuple[str, ...]:
        """Those, and the others that it wears."""
        upkeep = self.units[unit].maintenance
        return *self.renewed_with(unit), *(upkeep.wears if upkeep and self.units[unit].wear else ())

    def stopped_to_maintain(self, unit: str) -> tuple[str, ...]:
        """Those, and its whole."""
        return tuple(dict.fromkeys([*self.taken_to_maintain(unit), self.units[unit].part_of or unit]))

    def taken_by(self, work: Running) -> tuple[str, ...]:
        if work.maintenance:
            return self.taken_to_maintain(work.unit)
        return self.operation_of(work).taken if work.task else (work.unit,)

    @property
    def now(self) -> float:
        """0, unless the past is frozen. Then `initial`, `running` and every age are as of this time."""
        return self.time.at(self._context.now)

    def ageing(self, unit: str) -> float:
        """Per unit of time."""
        return float(self._wear_key(unit, "ageing") or 0)

    def doubt(self, unit: str) -> Doubt:
        """What is not known of its wear."""
        rate, forecast, initial = (self._wear_key(unit, f"{own}_doubt") or 0 for own in ("rate", "forecast", "initial"))
        return Doubt(math.hypot(rate, forecast), initial, forecast, self._wear_key(unit, "fit_warning") or "")

    def _wear_key(self, unit: str, key: str) -> Any:
        """None where the unit's process has a key of this name, and so keeps it."""
        value = getattr(self.units[unit].wear, key, None)
        process = self._context.processes.get(unit)
        return None if value is None or (process and key in process.spec_keys()) else value

    def timing(self, operation: Operation) -> Timing:
        """How long its batches work, and when they end."""
        context = context_of(self)
        return Timing(operation, self.batch_limits(operation), self.time, context.closures, context.now)

    def batch_limits(self, operation: Operation) -> tuple[float, float]:
        unit = self.units[operation.unit]
        least = unit.batch_min if operation.batch_min is None else operation.batch_min
        return least, operation.batch_max or unit.batch_max or 0

    def releases(self, operation: Operation) -> list[tuple[str, float, int]]:
        """Each output's state, share, and steps of work from a full batch's start to its release."""
        full = self.timing(operation).full_work
        early = operation.release
        return [
            (state, share * operation.yield_share, self.time.steps(early[state]) if state in early else full)
            for state, share in self.tasks[operation.task].outputs.items()
        ]

    def quarantine(self, state: str) -> int:
        """The steps from a batch's release of this state to its arrival in stock."""
        return self.time.steps(context_of(self).quarantines.get(state, 0))

    def demand_in(self, state: str, period: int) -> float:
        demand = self.demand.get(state, 0.0)
        return demand[period - 1] if isinstance(demand, list) else demand

    def shortage_cost(self, state: str) -> float:
        own = self.states[state].shortage_cost
        return self.penalties.shortage if own is None else own

    def closure_in(self, unit: str, start: float, end: float, governs: str = "batches") -> Closure | None:
        """One of the components' closures that meets this span of the grid, or the step at `start` if it is empty."""
        first = round(start / self.time.step)
        return self._context.closures.first(unit, governs, first, max(first + 1, round(end / self.time.step)))

    def busy_until(self, work: Running) -> int:
        """The first step at which work under way can free its unit, cleaning included."""
        if work.task is None:
            return self.time.steps(work.remaining if work.end is None else work.end)
        timing = self.timing(self.operation_of(work))
        if work.setup:
            return timing.under_way(work).end
        return timing.after(timing.under_way(work).first_emptied, timing.cleaning)

    def gauge(self, unit: str) -> Wear:
        """A wearing unit's `wear` table, in its gauge's own units."""
        wear = self.units[unit].wear
        assert wear
        return wear

    @property
    def stocked(self) -> dict[str, State]:
        """The states whose stock is counted: all but the unlimited ones."""
        return {name: state for name, state in self.states.items() if state.initial != "unlimited"}

    @property
    def wearing(self) -> dict[str, tuple[Wear, Maintenance]]:
        """The units that wear, with their levels as plans count them."""
        return dict(self._remembered(_wearing, self.units))

    @cached_property
    def _memory(self) -> dict[object, _Known]:
        return {}

    def _remembered(self, derive: Callable[[Source], Derived], source: Source) -> Derived:
        """A copy of the spec shares the memory but may have another source, and a program may edit one in place.

        A large source is too slow to compare at every call, so an edit of it counts from the next `forget`.
        """
        known = self._memory.get(derive)
        is_trusted = known and known.source is source and len(known.contents) == len(source) > MOST_COMPARED
        if known is None or not (is_trusted or known.contents == source):
            known = self._memory[derive] = _Known(source, copy.copy(source), derive(source))
        elif known.source is not source:
            self._memory[derive] = known._replace(source=source)
        return known.derived


def forget(spec: Spec) -> None:
    """What was derived from its keys."""
    spec._memory.clear()  # noqa: SLF001


def wear_of(spec: Spec, unit: str) -> tuple[Wear, Maintenance]:
    """One unit's entry of `wearing`, without a copy of all the others."""
    return spec._remembered(_wearing, spec.units)[unit]  # noqa: SLF001


def context_of(spec: Spec) -> Context:
    """By the quick way, since pydantic's own to a private attribute is a tenth of a large plant's replay."""
    return (spec.__pydantic_private__ or {})["_context"]


def with_context(spec: Spec, **changes: Any) -> Spec:
    """A copy of the spec, with these fields of its context changed."""
    changed = spec.model_copy()
    changed._context = replace(context_of(spec), **changes)  # noqa: SLF001
    return changed


def with_bands(spec: Spec) -> Spec:
    """As the model sees it: after the spec's own operations comes one for each band in which a batch can be run."""
    if spec.operations[-1].band or not any(operation.worn for operation in spec.operations):
        return spec
    bands = [operation.in_band(band) for operation in spec.operations for band in operation.open_bands()[1:]]
    return spec.model_copy(update={"operations": [*spec.operations, *bands]})


def _by_key(operations: list[Operation]) -> dict[tuple[str | None, ...], Operation]:
    return {operation.key: operation for operation in operations if not operation.band}


def _by_taken_unit(operations: list[Operation]) -> dict[str, list[Operation]]:
    found: dict[str, list[Operation]] = {}
    for operation in (operation for operation in operations if not operation.band):
        for unit in operation.taken:
            found.setdefault(unit, []).append(operation)
    return found


def _by_unit(operations: list[Operation]) -> dict[str, list[Operation]]:
    found: dict[str, list[Operation]] = {}
    for operation in operations:
        found.setdefault(operation.unit, []).append(operation)
    return found


def _wearing(units: dict[str, Unit]) -> dict[str, tuple[Wear, Maintenance]]:
    return {name: (u.wear.as_counted(), u.maintenance) for name, u in units.items() if u.wear and u.maintenance}
