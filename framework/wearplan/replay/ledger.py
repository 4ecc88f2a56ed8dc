"""What the replay of a plan finds: its faults, its costs, and what reports show of it."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any, NamedTuple

from wearplan.plugins.values import COSTS
from wearplan.replay.pegs import pegs_of
from wearplan.replay.utilisation import utilisation
from wearplan.replay.wear import ReplayedWear
from wearplan.replay.worn_work import worn_work
from wearplan.results.facts import is_fact, with_running_ends
from wearplan.results.plan import Batch, Excess, Level, Load, Maintenance, Mark, OrderFate, Outage, Phase, Plan, Point
from wearplan.spec.regions import Regions
from wearplan.spec.scales import REPLAY_TOLERANCE
from wearplan.spec.schema import Spec


class Fault(NamedTuple):
    """`job` is the scheduled batch or maintenance that breaks the rule, and `unit` the worn one, where known."""

    message: str
    rule: str
    job: Batch | Maintenance | None
    unit: str | None = None


class Quarantined(NamedTuple):
    """An amount that a batch releases at one time, and that is in stock from a later one."""

    state: str
    amount: float
    released: float
    arrives: float


class Supply(NamedTuple):
    state: str
    time: float
    amount: float


class Count(NamedTuple):
    """A state's `stock` from this step until the next count, and how much of it may be waiting `in_units`."""

    step: int
    stock: float
    in_units: float


class Ledger:
    """`costs` are by name and period, and `transfers` by state and the step at which they count.

    `supplies` has the same transfers one by one, each as a state, its own step and an amount. `room` has,
    by state and step, how much more of it waits in units. By unit and period, `busy` has the time of its own batches,
    and `lent` that of the batches which use it. `now` is the step up to which the plan has been carried out, for those
    who ask what state that leaves.
    """

    def __init__(self, spec: Spec, regions: Regions, plan: Plan) -> None:
        self.spec = spec = with_running_ends(spec, plan)
        self.now = spec.time.steps_per_period
        self.keeps_pins = True
        self.warnings: list[str] = []
        self.regions = regions
        self.plan = plan
        self.tolerance = REPLAY_TOLERANCE * spec.amount_scale
        self.faults: list[Fault] = []
        self.costs: dict[str, dict[int, float]] = {name: defaultdict(float) for name in COSTS}

        self.free_at: dict[str, float] = {}
        self.busy: dict[tuple[str, int], float] = defaultdict(float)
        self.lent: dict[tuple[str, int], float] = defaultdict(float)
        self.wear = {unit: ReplayedWear(spec, unit, regions[unit]) for unit in spec.wearing}

        self.supplies: list[tuple[str, int, float]] = []
        self.owners: dict[int, Batch] = {}  # by a supply's place
        self.transfers: dict[str, dict[int, float]] = {state: defaultdict(float) for state in spec.states}
        self.room: dict[str, dict[int, float]] = {state: defaultdict(float) for state in spec.states}
        self.held_states = {state for own in spec.operations if own.hold for state in spec.tasks[own.task].outputs}
        self.quarantined: list[Quarantined] = []
        self.on_order: list[Supply] = []
        self.counts: dict[str, list[Count]] = {}
        self.committed: list[Batch] = []
        self.phases: list[Phase] = []
        self.stock: dict[str, list[Point]] = {}
        self.end_stock: dict[tuple[str, int], float] = {}
        self.overflows: list[Excess] = []

        self.orders: list[OrderFate] = []
        self.outages: list[Outage] = []
        self.marks: list[Mark] = []
        self.loads: list[Load] = []
        self.levels: list[Level] = []

    def check(
        self, holds: bool, rule: str, message: str, job: Batch | Maintenance | None = None, unit: str | None = None
    ) -> None:
        if not (holds or (job and is_fact(self.plan, job))):
            self.faults.append(Fault(message, rule, job, unit))

    def add_cost(self, name: str, amount: float, period: int) -> None:
        self.costs.setdefault(name, defaultdict(float))[period] += amount

    def add_supply(self, state: str, time: float, amount: float, batch: Batch | None = None) -> None:
        clock = self.spec.time
        step = clock.steps(time)
        if batch:
            self.owners[len(self.supplies)] = batch
        self.supplies.append((state, step, amount))
        if step > clock.scheduled_steps:
            step = math.ceil(step / clock.steps_per_period) * clock.steps_per_period
        self.transfers[state][step] += amount

    def stock_now(self, state: str) -> float:
        return [count.stock for count in self.counts[state] if count.step <= self.now][-1]

    def outcome(self) -> dict[str, Any]:
        """The fields of the plan that follow from its rows."""
        costs = {name: sum(by_period.values()) + 0.0 for name, by_period in self.costs.items()}
        return {
            "objective": sum(costs.values()),
            "costs": costs,
            "overflows": self.overflows,
            "phases": sorted(self.phases, key=lambda phase: phase.start),
            "outages": self.outages,
            "orders": self.orders,
            "pegs": pegs_of(self.spec, self.plan, self.orders, self.supplies, self.owners),
            "loads": self.loads,
            "marks": self.marks,
            "levels": self.levels,
            "stock": self.stock,
            "wear": {unit: wear.points for unit, wear in self.wear.items()},
            **utilisation(self.spec, self.plan, self.busy, self.lent, self.outages),
            "worn_work": worn_work(self.spec, self.plan),
        }

    def update_plan(self, **fields: Any) -> None:
        self.plan = self.plan.model_copy(update=fields)
