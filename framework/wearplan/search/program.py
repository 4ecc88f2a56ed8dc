"""Sort the model into what the annealer needs: rules on decisions, limits on amounts, and a small LP."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from wearplan.search import _native
from wearplan.search.balances import Balances
from wearplan.search.decisions import Decisions
from wearplan.solvers.milp import Milp

NONE = -1
MOST_DECISION = 10**9
NOISE = 1e-7  # the most that is added to the cost of an amount, here and in sizes.hpp


class Program:
    """`columns` are the decisions, in order.

    By column: `decision_of` is its place among those, `variable_of` is an amount's variable in the LP, `backlog_of`
    the variable that lets a stock go below 0, which no finished plan may use, and `size_line_of` what a scheduled
    size's variable is written from. `lp_row_of` and `rule_of` are by row. Each is -1 where there is none.
    """

    def __init__(self, decisions: Decisions, balances: Balances) -> None:
        self.balances = balances
        matrices = balances.matrices
        milp = balances.milp
        decided = balances.columns(decisions.columns)
        derived = balances.columns(decisions.derived)
        sizes = balances.columns(matrices.columns.named("batch_size", "released", "room_change"))
        fixed_parts = list(balances.fixed_parts.values())
        amounts = ~milp.integer & ~derived & ~sizes & ((milp.lower < milp.upper) | balances.overflows)
        amounts[fixed_parts] = True
        self.columns = np.flatnonzero(decided)
        self.decision_of = np.full(len(decided), NONE)
        self.decision_of[self.columns] = np.arange(len(self.columns))
        self.flows = np.flatnonzero(amounts)
        self.constants = np.where(decided | amounts | derived | sizes, 0, np.clip(0, milp.lower, milp.upper))
        self.offset = float(milp.cost @ self.constants)

        tank_rows = self._find_stocks()
        rows = ~balances.rows(decisions.known) & ~tank_rows & (abs(milp.matrix) @ (decided | amounts | sizes) > 0)
        rows |= balances.rows(decisions.time_rules)
        part = milp.with_rows(rows)
        by_decision = part.matrix[:, self.columns]
        by_size = part.matrix[:, np.flatnonzero(sizes)]
        flows = self._with_tanks(part, tank_rows)
        # A row with a scheduled size in it belongs to the LP, whatever else it has.
        width = np.diff(flows.matrix.indptr) + 2 * np.diff(by_size.indptr)
        width += 2 * np.isin(np.flatnonzero(rows), [count.room_row for count in balances.all_counts()])
        pure, single, in_lp = (np.flatnonzero(chosen) for chosen in (width == 0, width == 1, width > 1))
        self.lp_row_of = np.full(len(rows), NONE)
        self.lp_row_of[np.flatnonzero(rows)[in_lp]] = np.arange(len(in_lp))
        self.rule_of = np.full(len(rows), NONE)
        self.rule_of[np.flatnonzero(rows)[pure]] = np.arange(len(pure))
        self.rule_upper = flows.row_upper[pure]
        loosest = self.rule_upper + (balances.milp.matrix[rows][pure] < 0) @ _most_head_starts(decisions, balances)

        matrix = sparse.csc_array(flows.matrix[in_lp])
        planned = np.flatnonzero(balances.columns(matrices.columns.named("batch_amount"))[amounts])
        leaders, variable_of_amount = _alike(matrix, flows.cost, planned)
        lp = sparse.hstack([matrix[:, leaders], sparse.eye_array(len(in_lp))], format="csc")
        self.variable_of, self.backlog_of, self.size_line_of = np.full((3, len(milp.cost)), NONE)
        self.variable_of[self.flows] = variable_of_amount[: len(self.flows)]
        self.backlog_of[self.stocks] = variable_of_amount[len(self.flows) :]
        size_matrix = sparse.csc_array(by_size[in_lp])
        size_leaders, self.size_line_of[sizes] = _alike(size_matrix, milp.cost[sizes], np.arange(sizes.sum()))

        # Each row of the LP gets a slack, which is one more amount that the row limits.
        slacks = len(leaders) + np.arange(len(in_lp))
        limited = np.append(single, in_lp)
        first_entries = flows.matrix.indptr[single]
        self.limited_amount = np.append(flows.matrix.indices[first_entries], len(flows.cost) + np.arange(len(in_lp)))
        factor = np.append(flows.matrix.data[first_entries], -np.ones(len(in_lp)))
        ends = flows.row_lower[limited] / factor, flows.row_upper[limited] / factor
        self.limits = sparse.csr_array(sparse.diags_array(1 / factor) @ by_decision[limited])
        self.limit_lower = np.minimum(*ends)
        self.limit_upper = np.maximum(*ends)
        far = _far(balances)
        self.amount_lower = np.append(np.maximum(flows.lower, -far), np.full(len(in_lp), -far))
        self.amount_upper = np.append(np.minimum(flows.upper, far), np.full(len(in_lp), far))
        # The scheduled jobs, and no decision, set the bounds of a fixed part.
        members = _members(np.append(variable_of_amount, slacks), lp.shape[1])
        members = members.multiply(~np.isin(np.arange(lp.shape[1]), self.variable_of[fixed_parts])[:, None]).tocsr()
        members.eliminate_zeros()

        # Tiny distinct costs keep the simplex from stalling among equally good amounts.
        self.noise = np.random.default_rng(0).uniform(NOISE / 10, NOISE, len(leaders))
        basis = slacks.copy()
        basis[self.lp_row_of[self.stock_rows]] = self.variable_of[self.stocks]
        indicators, batches = matrices.indicators
        follows = _members(indicators, len(decided))[self.columns] @ batches[:, self.columns]
        self.native = _native.Program(
            cost=milp.cost[decided],
            least=ints(decisions.lower[self.columns].clip(min=-MOST_DECISION)),
            most=ints(decisions.upper[self.columns].clip(max=MOST_DECISION)),
            indicators=lines(follows.T),
            rules=lines(by_decision[pure].T),
            rule_lower=flows.row_lower[pure],
            rule_upper=loosest,
            limits=lines(self.limits.T),
            limit_lower=self.limit_lower,
            limit_upper=self.limit_upper,
            limits_of_amount=lines(_members(self.limited_amount, len(self.amount_lower))),
            amount_lower=self.amount_lower,
            amount_upper=self.amount_upper,
            amounts_of_variable=lines(members),
            lp=lines(lp.T),
            lp_cost=np.append(flows.cost[leaders] + self.noise, np.zeros(len(in_lp))),
            basis=ints(basis),
            sizes=lines(size_matrix[:, size_leaders].T),
            size_cost=milp.cost[sizes][size_leaders],
        )

    def values_of(self, decided: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Every column but the scheduled sizes. Amounts that share a variable are all equally full."""
        lower = self.amount_lower.copy()
        upper = self.amount_upper.copy()
        activity = self.limits @ decided
        np.maximum.at(lower, self.limited_amount, self.limit_lower - activity)
        np.minimum.at(upper, self.limited_amount, self.limit_upper - activity)
        lower = lower[: len(self.flows)]
        room = np.maximum(upper[: len(self.flows)] - lower, 0)
        owner = self.variable_of[self.flows]
        above = variables - np.bincount(owner, lower, len(variables))
        full = above / np.maximum(np.bincount(owner, room, len(variables)), 1e-12)
        is_alone = np.bincount(owner)[owner] == 1

        values = self.constants.copy()
        values[self.columns] = decided
        values[self.flows] = np.where(is_alone, variables[owner], lower + full[owner].clip(0, 1) * room)
        values[self.tanks] += values[self.spills]
        return values

    def _find_stocks(self) -> np.ndarray:
        """Notes the `stocks` with the rows that count them, and the `tanks` among them with their `spills`.

        Returns a mask of the rows that hold the tanks' capacities.
        """
        balances = self.balances
        matrices = balances.matrices
        stocks = [np.zeros(0, dtype=int)]
        rows = [np.zeros(0, dtype=int)]
        for variable, constraint in (("stock", "stock_balance"), ("end_stock", "period_balance")):
            if constraint in matrices.model.constraints:
                counted = matrices.rows_of(constraint) >= 0
                stocks.append(matrices.columns_of(variable)[counted])
                rows.append(matrices.rows_of(constraint)[counted])
        counts = balances.all_counts()
        self.stocks = np.concatenate([*stocks, [count.stock for count in counts]]).astype(int)
        self.stock_rows = np.concatenate([*rows, [count.row for count in counts]]).astype(int)

        tank_rows = balances.rows(matrices.rows.named("stock_capacity", "end_stock_capacity"))
        tank_rows[balances.stock.tank_rows if balances.stock else []] = True
        pairs = balances.milp.matrix[tank_rows]
        self.tanks = pairs.indices[pairs.data > 0]
        self.spills = pairs.indices[pairs.data < 0]
        return tank_rows

    def _with_tanks(self, part: Milp, tank_rows: np.ndarray) -> Milp:
        """The amounts, with each stock as what fits in the tank, plus overflow, less backlog. That saves a row each.

        Shortage and overflow come without their penalty, which the annealer is given as a price.
        """
        balances = self.balances
        count = len(self.flows)
        place = np.full(len(part.cost), NONE)
        place[self.flows] = np.arange(count)
        upper = part.upper[self.flows]
        upper[balances.overflows[self.flows] & (upper == 0)] = np.inf  # like backlog, it may be passed through
        upper[place[self.tanks]] = balances.milp.row_upper[tank_rows]

        backlogs = count + np.arange(len(self.stocks))
        entries = np.concatenate([np.ones(count + len(self.tanks)), -np.ones(len(self.stocks))])
        old = np.concatenate([np.arange(count), place[self.tanks], place[self.stocks]])
        new = np.concatenate([np.arange(count), place[self.spills], backlogs])
        change = sparse.csr_array((entries, (old, new)), (count, count + len(self.stocks)))
        cost = np.where(balances.shortages | balances.overflows, 0, part.cost)[self.flows] @ change
        cost[backlogs] = np.maximum(cost[backlogs], 0)
        used = part.matrix @ self.constants
        return replace(
            part,
            cost=cost,
            lower=np.append(part.lower[self.flows], np.zeros(len(self.stocks))),
            upper=np.append(upper, np.full(len(self.stocks), np.inf)),
            matrix=part.matrix[:, self.flows] @ change,
            row_lower=part.row_lower - used,
            row_upper=part.row_upper - used,
        )


def _most_head_starts(decisions: Decisions, balances: Balances) -> np.ndarray:
    return np.where(balances.columns(decisions.head_starts), balances.milp.upper, 0)


def _alike(matrix: sparse.csc_array, cost: np.ndarray, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first column of each class, and each column's class.

    Those of the `candidates` that have the same cost and entries, told by two random sums, are of one class.
    """
    matrix.sort_indices()
    sums = matrix[:, candidates].T @ np.random.default_rng(0).uniform(1, 2, (matrix.shape[0], 2))
    _, first, alike = np.unique(np.column_stack([sums, cost[candidates]]), True, True, axis=0)
    leader_of = np.arange(len(cost))
    leader_of[candidates] = candidates[first[alike.ravel()]]
    return np.unique(leader_of, return_inverse=True)


def _far(balances: Balances) -> float:
    """More than any amount can be, since the LP needs a bound on each."""
    plant = balances.plant
    share = max([1, *(abs(transfer.share) for kind in plant.kinds for transfer in kind.transfers)])
    rate = sum(kind.batch_max / kind.least_busy for kind in plant.kinds)
    made = rate * plant.period_steps * (plant.spec.time.periods + 1) * share
    given = plant.opening_stock.sum() + plant.demand.sum()
    given += sum(supply.amount for supply in plant.supplies) + sum(order.amount for order in plant.orders)
    given += sum(resource.capacity for resource in plant.resources)
    return max(1e9 if balances.matrices.by_step else 1e6, 10 * (made + given))


def _members(owner: np.ndarray, owners: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))


def ints(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.round(values), dtype=np.int32)


def lines(matrix: sparse.sparray) -> _native.Sparse:
    rows = sparse.csr_array(matrix)
    return _native.Sparse(ints(rows.indptr), ints(rows.indices), rows.data.astype(float), rows.shape[1])
