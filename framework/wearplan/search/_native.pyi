"""The types of native/bindings.cpp. The headers beside it say what each field means."""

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
    def __init__(self, *, inputs: Sequence[Flow], outputs: Sequence[Flow]) -> None: ...

class Operation:
    def __init__(
        self,
        *,
        unit: int,
        task: int,
        mode: int,
        steps: int,
        batch_min: float,
        batch_max: float,
        releases: Sequence[int],
        waits: Sequence[int],
        changeover_costs: Sequence[float],
        wear: Sequence[float],
        starts: Sequence[int],
        counts: Sequence[int],
        sizes: Sequence[int],
        amounts: Sequence[int],
    ) -> None: ...

class Unit:
    def __init__(
        self,
        *,
        wear_limit: float,
        wear_reset: float,
        wear_price: float,
        initial_wear: Sequence[float],
        roundings: int,
        open_steps: Sequence[int],
    ) -> None: ...

class Order:
    def __init__(self, *, due: int, unshipped: int) -> None: ...

class State:
    def __init__(
        self,
        *,
        initial: float,
        capacity: float,
        end_stock: Sequence[int],
        shortage: Sequence[int],
        end_backlog: Sequence[int],
        orders: Sequence[Order],
    ) -> None: ...

class Plant:
    def __init__(
        self,
        *,
        steps: int,
        period_steps: int,
        periods: int,
        tasks: Sequence[Task],
        operations: Sequence[Operation],
        units: Sequence[Unit],
        states: Sequence[State],
        program: Program,
    ) -> None: ...

class Parameters:
    weights: dict[str, float]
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
    pack: float
    keep_end: float
    give_in_return: float
    trade_with_next_period: float
    whole_recipe: float
    next_link: float
    through_by_product: float
    use_spare_stock: float
    tournament: int
    keep_mode: float
    keep_maintenance_time: float
    maintain_early: float
    hurry_for_maintenance: float
    other_unit: float
    same_amount: float
    full_batch: float
    rehome: float
    use_spare_size: float
    most_rehomed: int
    most_routes: int
    fill_period: float
    all_units: float
    most_pivots: int
    most_delays: int
    def __init__(self) -> None: ...

class Counters:
    @property
    def tried(self) -> int: ...
    @property
    def accepted(self) -> int: ...
    @property
    def improved(self) -> int: ...

class Annealer:
    def __init__(
        self,
        plant: Plant,
        parameters: Parameters,
        values: _Ints,
        variables: _Ints,
        prices: _Reals,
        discounted: _Ints,
        seed: int,
    ) -> None: ...
    def set_prices(self, variables: _Ints, prices: _Reals, discounted: _Ints) -> None: ...
    def adopt(self, values: _Ints) -> None: ...
    def run(
        self, *, trials: int, seconds: float, temperature: float, schedule_share: float, time_price: float
    ) -> int: ...
    @property
    def cost(self) -> float: ...
    @property
    def best_cost(self) -> float: ...
    def values(self) -> _Ints: ...
    def best_values(self) -> _Ints: ...
    def amounts(self) -> _Reals: ...
    def counters(self) -> dict[str, Counters]: ...
