"""Sort a group's part of the model into what the annealer needs: rules, limits on amounts, and a small LP."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from wearplan.search import _native
from wearplan.solvers.milp import Milp
from wearplan.solvers.rules import OVERFLOWS, SHORTAGES, SIZES, Rules

STOCKS = ("stock", "end_stock")


class Program:
    """The columns of `group`, with a plugin's own whole numbers fixed at `values`.

    `columns` are the decisions, in order. `variable_of` gives each amount's variable in the LP, or -1, and
    `backlog_of` gives each stock the variable that lets it go below 0, which no finished plan may use.
    """

    def __init__(self, rules: Rules, group: np.ndarray, values: np.ndarray) -> None:
        matrices, whole = rules.matrices, rules.matrices.milp
        # The annealer keeps to one mode, follows wear and keeps jobs apart by itself.
        derived = matrices.columns.named(*matrices.model._derived)
        decided = rules.decisions & group
        amounts = ~whole.integer & ~derived & group & ((whole.lower < whole.upper) | matrices.columns.named(*OVERFLOWS))
        rows = matrices.rows_without(derived) & ~matrices.rows_without(decided | amounts) & ~rules.single
        rows &= ~rules.followed & ~matrices.rows.named("stock_capacity", "end_stock_capacity")
        self.columns, self.flows = np.flatnonzero(decided), np.flatnonzero(amounts)
        fixed = np.where(decided | amounts | derived, 0, values)
        self.foreign = np.flatnonzero(whole.integer & group & ~decided & ~derived)
        self.foreign_values = values[self.foreign]
        self.offset = float(whole.cost[group] @ fixed[group])
        part = whole.with_rows(rows)
        used, by_decision = part.matrix @ fixed, part.matrix[:, self.columns]
        flows, stocks = self._with_tanks(rules, part, used)

        width = np.diff(flows.matrix.indptr)
        pure, single, in_lp = (np.flatnonzero(chosen) for chosen in (width == 0, width == 1, width > 1))
        lp, variable_of, leaders = _merged(flows, in_lp, np.flatnonzero(matrices.columns.named(*SIZES)[amounts]))
        count, size = len(flows.cost), len(in_lp)
        self.variable_of, self.backlog_of = np.full(len(whole.cost), -1), np.full(len(whole.cost), -1)
        self.variable_of[self.flows] = variable_of[: len(self.flows)]
        self.backlog_of[stocks] = variable_of[len(self.flows) : count]

        # Each row of the LP gets a slack, which is one more amount that the row limits.
        limited = np.append(single, in_lp)
        amount = np.append(flows.matrix.indices[flows.matrix.indptr[single]], count + np.arange(size))
        factor = np.append(flows.matrix.data[flows.matrix.indptr[single]], -np.ones(size))
        ends = flows.row_lower[limited] / factor, flows.row_upper[limited] / factor
        far = _far(rules)
        # Tiny distinct costs keep the simplex from stalling among equally good amounts.
        noise = np.random.default_rng(0).uniform(1e-8, 1e-7, len(leaders))
        basis = len(leaders) + np.arange(size)
        basis[matrices.rows.named("stock_balance", "period_balance")[rows][in_lp]] = self.variable_of[stocks]
        indicators, members = matrices.indicators
        follows = _members(indicators, len(decided))[self.columns] @ members[:, self.columns]
        self.native = _native.Program(
            cost=whole.cost[decided],
            least=ints(rules.lower[decided]),
            most=ints(rules.upper[decided]),
            indicators=lines(follows.T),
            rules=lines(by_decision[pure].T),
            rule_lower=flows.row_lower[pure],
            rule_upper=flows.row_upper[pure],
            limits=lines((sparse.diags_array(1 / factor) @ by_decision[limited]).T),
            limit_lower=np.minimum(*ends),
            limit_upper=np.maximum(*ends),
            limits_of_amount=lines(_members(amount, count + size)),
            amount_lower=np.append(np.maximum(flows.lower, -far), np.full(size, -far)),
            amount_upper=np.append(np.minimum(flows.upper, far), np.full(size, far)),
            amounts_of_variable=lines(_members(variable_of, lp.shape[1])),
            lp=lines(lp.T),
            lp_cost=np.append(flows.cost[leaders] + noise, np.zeros(size)),
            basis=ints(basis),
        )

    def still_fits(self, values: np.ndarray) -> bool:
        return bool((values[self.foreign] == self.foreign_values).all())

    def _with_tanks(self, rules: Rules, part: Milp, used: np.ndarray) -> tuple[Milp, np.ndarray]:
        """The amounts, with each stock as what fits in the tank, plus overflow, less backlog. That saves a row each.

        Shortage and overflow come without their penalty, which the annealer is given as a price.
        """
        matrices, place = rules.matrices, np.full(len(part.cost), -1)
        columns, count = matrices.columns, len(self.flows)
        place[self.flows] = np.arange(count)
        stocks = self.flows[columns.named(*STOCKS)[self.flows]]
        tanks = matrices.rows.named("stock_capacity", "end_stock_capacity")
        pairs = matrices.milp.matrix[tanks]
        held, spilt = (place[pairs.indices[pairs.data * sign > 0]] for sign in (1, -1))
        upper, own = part.upper[self.flows], held >= 0
        upper[columns.named(*OVERFLOWS)[self.flows] & (upper == 0)] = np.inf  # like backlog, it may be passed through
        upper[held[own]] = matrices.milp.row_upper[tanks][own]
        entries = np.concatenate([np.ones(count + own.sum()), -np.ones(len(stocks))])
        old = np.concatenate([np.arange(count), held[own], place[stocks]])
        new = np.concatenate([np.arange(count), spilt[own], count + np.arange(len(stocks))])
        change = sparse.csr_array((entries, (old, new)), (count, count + len(stocks)))
        cost = np.where(columns.named(*SHORTAGES, *OVERFLOWS), 0, part.cost)[self.flows] @ change
        cost[count:] = np.maximum(cost[count:], 0)
        return replace(
            part,
            cost=cost,
            lower=np.append(part.lower[self.flows], np.zeros(len(stocks))),
            upper=np.append(upper, np.full(len(stocks), np.inf)),
            matrix=part.matrix[:, self.flows] @ change,
            row_lower=part.row_lower - used,
            row_upper=part.row_upper - used,
        ), stocks


def _merged(flows: Milp, in_lp: np.ndarray, sizes: np.ndarray) -> tuple[sparse.csc_array, np.ndarray, np.ndarray]:
    """The LP with its slacks, each amount's variable in it, and each variable's first amount.

    Those of the `sizes` that have the same cost and entries, told by two random sums, share a variable.
    """
    matrix, size = sparse.csc_array(flows.matrix[in_lp]), len(in_lp)
    matrix.sort_indices()
    sums = matrix[:, sizes].T @ np.random.default_rng(0).uniform(1, 2, (size, 2))
    _, first, alike = np.unique(np.column_stack([sums, flows.cost[sizes]]), True, True, axis=0)
    leader_of = np.arange(len(flows.cost))
    leader_of[sizes] = sizes[first[alike.ravel()]]
    leaders, variable_of = np.unique(leader_of, return_inverse=True)
    lp = sparse.hstack([matrix[:, leaders], sparse.eye_array(size)], format="csc")
    return lp, np.append(variable_of, len(leaders) + np.arange(size)), leaders


def _far(rules: Rules) -> float:
    """More than any amount can be, since the LP needs a bound on each."""
    model, plant = rules.matrices.model, rules.matrices.plant
    shares = [max([1, *task.inputs.values(), *task.outputs.values()]) for task in plant.spec.tasks.values()]
    made = (
        float((plant.batch_max / plant.busy_steps).sum()) * plant.period_steps * (len(plant.periods) + 1) * max(shares)
    )
    given = np.abs(rules.matrices.milp.row_lower[rules.matrices.rows.named("stock_balance", "period_balance")]).sum()
    return max(1e9 if model.spec._components else 1e6, 10 * (made + given))


def _members(owner: np.ndarray, owners: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), (owners, len(owner)))


def ints(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(np.round(values), dtype=np.int32)


def lines(matrix: sparse.sparray) -> _native.Sparse:
    rows = sparse.csr_array(matrix)
    return _native.Sparse(ints(rows.indptr), ints(rows.indices), rows.data.astype(float), rows.shape[1])
