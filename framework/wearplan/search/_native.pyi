"""The types of native/bindings.cpp. The headers beside it say what each field means."""

import enum
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

_Ints: TypeAlias = NDArray[np.int32]
_Reals: TypeAlias = NDArray[np.float64]

class Sparse:
    def __init__(self, starts: _Ints, indexes: _Ints, values: _Reals, width: int) -> None: ...

class Program:
    def __init__(
        self,
        *,
        cost: _Reals,
        least: _Ints,
        most: _Ints,
        indicators: Sparse,
        rules: Sparse,
        rule_lower: _Reals,
        rule_upper: _Reals,
        limits: Sparse,
        limit_lower: _Reals,
        limit_upper: _Reals,
        limits_of_amount: Sparse,
        amount_lower: _Reals,
        amount_upper: _Reals,
        amounts_of_variable: Sparse,
        lp: Sparse,
        lp_cost: _Reals,
        basis: _Ints,
        sizes: Sparse,
        size_cost: _Reals,
    ) -> None: ...

class Simplex:
    def __init__(self, columns: Sparse, cost: _Reals, basis: _Ints) -> None: ...
    def set_bounds(self, variable: int, lower: float, upper: float) -> None: ...
    def solve(self, cutoff: float, most_pivots: int) -> bool: ...
    def solve_anew(self) -> bool: ...
    def keep(self) -> None: ...
    def undo(self) -> None: ...
    @property
    def objective(self) -> float: ...
    def values(self) -> _Reals: ...

class Flow:
    def __init__(self, state: int, share: float) -> None: ...

class Task:
    def __init__(self, *, inputs: Sequence[Flow], outputs: Sequence[Flow], periods_before: int) -> None: ...

class Window:
    def __init__(self, first: int, last: int) -> None: ...

class Hold:
    def __init__(self, resource: int, amount: float, per_size: float, steps: int) -> None: ...

class Charge:
    def __init__(self, tariff: int, amount: float, per_size: float, steps: int, in_setup: bool) -> None: ...

class Release:
    def __init__(self, work: int, quarantine: int, is_held: bool) -> None: ...

class Work:
    def __init__(
        self,
        *,
        full: int,
        least: int,
        most: int,
        base: float,
        per_size: float,
        rounding: float,
        pauses: bool,
        planned: Sequence[int],
    ) -> None: ...

class Setups:
    def __init__(
        self, *, steps: Sequence[int], costs: Sequence[float], min_run: float, least_planned: int, holds: Sequence[Hold]
    ) -> None: ...

class Role(enum.Enum):
    WORKS = 0
    WATCHES = 1
    RENEWS = 2
    WEARS = 3
    STOPS = 4

class Claim:
    def __init__(self, unit: int, role: Role, wear: Sequence[float], cap: float) -> None: ...

class Band:
    def __init__(self, all: Sequence[int], yield_share: float) -> None: ...

class JobTime:
    def __init__(self, *, calendar: int, free_from: int, free_by: int, is_set_up: bool) -> None: ...

class Operation:
    def __init__(
        self,
        *,
        unit: int,
        task: int,
        mode: int,
        work: Work,
        cleaning: int,
        longest_wait: int,
        is_timed: bool,
        batch_min: float,
        batch_max: float,
        releases: Sequence[Release],
        holds: Sequence[Hold],
        charges: Sequence[Charge],
        setups: Setups,
        windows: Sequence[Window],
        changeover_steps: Sequence[int],
        changeover_costs: Sequence[float],
        wear: Sequence[float],
        claims: Sequence[Claim],
        band: Band,
        time: JobTime,
        first_own_step: int,
        starts: Sequence[int],
        sizes: Sequence[int],
        counts: Sequence[int],
        amounts: Sequence[int],
    ) -> None: ...

class Pin:
    def __init__(
        self, operation: int, start: int, least: float, most: float, work: int, lead: int, bands: Sequence[int]
    ) -> None: ...

class Leftover:
    def __init__(
        self, operation: int, size: float, end: int, first: int, last: int, releases: Sequence[Release]
    ) -> None: ...

class Start:
    def __init__(self, operation: int, step: int, work: int = 0, lead: int = 0) -> None: ...
    @property
    def operation(self) -> int: ...
    @property
    def step(self) -> int: ...
    @property
    def work(self) -> int: ...
    @property
    def lead(self) -> int: ...
    @property
    def wait(self) -> int: ...
    @property
    def size(self) -> float: ...

class PeriodTime:
    def __init__(self, most_head_start: int, rules: Sequence[int], room: Sequence[float]) -> None: ...

class UnitTime:
    def __init__(self, *, leaving: Sequence[int], spans_periods: bool) -> None: ...

class Ageing:
    def __init__(self, per_step: float, first_step: int, reserve: float) -> None: ...

class Unit:
    def __init__(
        self,
        *,
        wear_limit: float,
        wear_reset: float,
        wear_price: float,
        initial_wear: Sequence[float],
        roundings: int,
        worn_out: bool,
        open_steps: Sequence[int],
        mixes_modes: bool,
        wear_before_booking: Sequence[float],
        period_times: Sequence[PeriodTime],
        time: UnitTime,
        ageing: Ageing,
        runs: Sequence[Count],
    ) -> None: ...

class Supply:
    def __init__(self, step: int, amount: float) -> None: ...

class Resource:
    def __init__(self, capacity: float, taken: Sequence[Supply]) -> None: ...

class Order:
    def __init__(self, *, due: int, unshipped: int) -> None: ...

class State:
    def __init__(
        self,
        *,
        capacity: float,
        supplies: Sequence[Supply],
        end_stock: Sequence[int],
        shortage: Sequence[int],
        end_backlog: Sequence[int],
        orders: Sequence[Order],
        periods_in_quarantine: int,
    ) -> None: ...

class Count:
    def __init__(
        self, row: int, stock: int, overflow: int, backlog: int, fixed: int, room_row: int, room: int
    ) -> None: ...

class LateShipment:
    def __init__(self, variable: int, earliest: int, cost_per_step: float) -> None: ...

class Checkpoint:
    def __init__(self, step: int, counts: Sequence[Count], late: Sequence[LateShipment]) -> None: ...

class Balance:
    def __init__(
        self,
        checkpoints: Sequence[Checkpoint],
        is_exact: bool,
        first_line: int,
        arrival_lines: Sequence[int],
        room_lines: Sequence[int],
    ) -> None: ...

class OwnLine:
    def __init__(self, decisions: Sequence[int], peers: Sequence[Sequence[int]]) -> None: ...

class Plant:
    def __init__(
        self,
        *,
        steps: int,
        period_steps: int,
        periods: int,
        last_moment: int,
        frozen_until: int,
        calendars: Sequence[Sequence[int]],
        tasks: Sequence[Task],
        operations: Sequence[Operation],
        units: Sequence[Unit],
        states: Sequence[State],
        resources: Sequence[Resource],
        balances: Sequence[Balance],
        pins: Sequence[Pin],
        leftovers: Sequence[Leftover],
        tariffs: Sequence[Sequence[float]],
        own_lines: Sequence[OwnLine],
        program: Program,
    ) -> None: ...

class Parameters:
    weights: dict[str, float]
    raise_own_further: float
    join_own: float
    adaptation: float
    most_moves: int
    again_in_schedule: float
    again_in_periods: float
    change_route: float
    stay_on_unit: float
    change_time: float
    aim_at_shortage: float
    early_period: float
    later_than_first: float
    further_period: float
    further_in_sequence: float
    further_batches: float
    follow_links: float
    keep_on_time: float
    close_gaps: float
    cross_periods: float
    defer_maintenance: float
    replace_service: float
    share_stop: float
    single_job: float
    whole_run: float
    several_runs: float
    further_in_run: float
    same_unit: float
    join_own_task: float
    between_runs: float
    extend_run: float
    pack: float
    keep_end: float
    trim_work: float
    make_up_size: float
    nearest_batch: float
    give_in_return: float
    trade_with_next_period: float
    whole_recipe: float
    next_link: float
    through_by_product: float
    use_spare_stock: float
    tournament: int
    keep_mode: float
    ease_modes: float
    keep_maintenance_time: float
    maintain_early: float
    hurry_for_maintenance: float
    other_unit: float
    same_amount: float
    full_batch: float
    rehome: float
    use_spare_size: float
    take_harsher_mode: float
    most_rehomed: int
    most_routes: int
    fill_period: float
    all_units: float
    most_pivots: int
    most_delays: int
    most_retimings: int
    def __init__(self) -> None: ...

class Counters:
    @property
    def tried(self) -> int: ...
    @property
    def accepted(self) -> int: ...
    @property
    def improved(self) -> int: ...

class Snapshot:
    @property
    def cost(self) -> float: ...
    @property
    def emptied(self) -> list[int]: ...
    def jobs(self) -> list[Start]: ...
    def values(self) -> _Ints: ...
    def amounts(self) -> _Reals: ...
    def overflow_surcharges(self) -> _Reals: ...

class Annealer:
    def __init__(self, plant: Plant, parameters: Parameters, seed: int) -> None: ...
    def set_prices(self, variables: _Ints, prices: _Reals, discounted: _Ints) -> None: ...
    def begin(self, jobs: Sequence[Start], values: _Ints) -> bool: ...
    def adopt(self, jobs: Sequence[Start], values: _Ints) -> None: ...
    def tidy(self, seconds: float) -> None: ...
    def run(
        self, *, trials: int, seconds: float, temperature: float, schedule_share: float, time_price: float
    ) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def best_cost(self) -> float: ...
    def best(self) -> Snapshot: ...
    def current(self) -> Snapshot: ...
    def crowded(self) -> _Ints: ...
    def amounts(self) -> _Reals: ...
    def counters(self) -> dict[str, Counters]: ...
