"""Cool a group of units from hot to cold, again and again, each time for longer.

Short cycles give a good plan early, and the long last one gives the best.
"""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearplan.search.annealer import FORBIDDEN, SOFT, Annealer, Spell
from wearplan.search.corners import Corners
from wearplan.search.groups import unit_groups
from wearplan.search.workspace import Workspace

SECONDS_PER_DECISION, GROWTH = 1e-3, 2.6
# Temperatures, in units of what one batch typically costs.
HOT, WARM, COLD = 1.5, 0.45, 0.045


@dataclass(frozen=True)
class Start:
    """A plan to take over first, which need not be valid. A `hot` start is a rough one, with little worth keeping."""

    wish: np.ndarray | None
    hot: bool


class Annealing:
    def __init__(self, space: Workspace, worst_case: bool, lanes: int, start: Start) -> None:
        self.space, self.board, self.lanes, self.start = space, space.board, lanes, start
        self.corners = Corners(space.matrices, worst_case)
        self.groups = unit_groups(space.matrices.plant, np.random.default_rng(0))
        self.waiting, self.sweeps, self.visited = list(self.groups), 0, set[int]()
        self.lock = threading.Lock()

    def sweep(self, rng: np.random.Generator, turn: int, share: float) -> bool:
        """Anneal the only group, or the next of several, in a `share` of the time. False if it cannot be annealed."""
        with self.lock:
            if not self.waiting:
                self.waiting, self.sweeps = unit_groups(self.space.matrices.plant, rng), self.sweeps + 1
            to_go, units = len(self.waiting), self.waiting.pop()
            fresh = not self.visited.issuperset(units)
            self.visited.update(units)
        rounds = turn if len(self.groups) == 1 else self.sweeps
        available = share * self.board.left() / (1 if len(self.groups) == 1 else math.ceil((to_go + 0.5) / self.lanes))
        if not fresh and self._stuck():
            return self._cycle(units, rng, 0, available, Start(None, hot=True))
        return self._cycle(units, rng, rounds, available, self.start if fresh else None)

    def continue_from(self, wish: np.ndarray, rng: np.random.Generator) -> None:
        """Take over what fits of a plan that HiGHS has half made, and anneal that."""
        for units in self.groups:
            self._cycle(units, rng, 0, self.board.left() / len(self.groups), Start(wish, hot=False))

    def _stuck(self) -> bool:
        """At its full penalty a shortage or overflow stays put, so half the time goes to short cycles from hot."""
        board, soft = self.board, self.space.matrices.columns.named(*SOFT)
        assert board.values is not None
        early = board.left() > (board.deadline - board.began) / 2
        return len(self.groups) == 1 and early and bool(board.values[soft].round(6).any())

    def _cycle(
        self, units: np.ndarray, rng: np.random.Generator, rounds: int, available: float, start: Start | None
    ) -> bool:
        space, board, base = self.space, self.board, self.board.values
        assert base is not None
        annealer = Annealer(space.matrices, units, base, self.corners.points, elastic=start is not None)
        if not annealer.fits:
            return False
        length = min(SECONDS_PER_DECISION * len(annealer.columns), 10) * GROWTH ** min(rounds, 12)
        if available < 2.5 * length:  # no longer cycle could follow, so this one takes all the time
            length = available - 1.3 * space.completion_seconds
        best: Spell | None = None
        alone, proposed_cost, proposed_at = len(self.groups) == 1, board.milp.objective(base), -math.inf
        for spell, last in self._spells(annealer, base, self._batch_cost(units), length, start, rng):
            best = spell if best is None or spell.best_cost < best.best_cost else best
            # With several groups, the board's cost also moves with the others', so only this group's own gain counts.
            to_beat = min(proposed_cost, board.cost) if alone else proposed_cost
            due = last or time.monotonic() > proposed_at + max(0.5, 8 * space.completion_seconds)
            if due and best.best_cost < to_beat - 1e-3:
                cost = space.propose(best.best, annealer.columns)
                proposed_cost, proposed_at = best.best_cost, time.monotonic()
                misjudged = cost is None or (alone and cost > best.best_cost + 1e-2)
                if misjudged and self._learn(annealer, best.best):
                    break
        return best is not None

    def _spells(
        self,
        annealer: Annealer,
        base: np.ndarray,
        scale: float,
        length: float,
        start: Start | None,
        rng: np.random.Generator,
    ) -> Iterator[tuple[Spell, bool]]:
        """Short spells at falling temperatures, and for each whether it is the last."""
        began, hottest = time.monotonic(), HOT if start and start.hot else WARM
        values, prices = base[annealer.columns], annealer.penalty
        setup, short = 0.02, bool(self.space.shortage(base).any())
        wish = np.zeros(0) if start is None or start.wish is None else np.nan_to_num(start.wish[annealer.columns])
        if start:  # borrowing is cheap at first, and so is shortage while there is no good plan to lose
            prices = np.where(start.hot | (prices >= FORBIDDEN), np.minimum(prices, 5 * scale), prices)
        while not self.board.closed():
            done = (time.monotonic() - began) / max(length, 1e-3)
            spell = annealer.run(
                values,
                prices,
                wish=wish,
                seconds=max(0.005, min(max(0.3, 5 * setup), length / 12, (1 - done) * length)),
                patience=min(self.board.left() + 0.2, max(2, 20 * setup)),
                temperature=scale * hottest * (COLD / hottest) ** min(done, 1),
                schedule_share=0.8 if short and start else 0.5 if short else 0.3,
                # A shortage often stays the same over many changes, and there the gentlest modes would win.
                hurry=short and start is not None and done < 0.5,
                pivots=300 if short else 50,
                seed=rng.integers(2**50),
            )
            if spell is None:
                return
            last = time.monotonic() >= began + length
            yield spell, last
            if last:
                return
            values, wish, setup = spell.values, np.zeros(0), spell.setup_seconds
            short, prices = bool((spell.soft_share > 0.3).any()), _raised(prices, annealer.penalty, spell.soft_share)

    def _learn(self, annealer: Annealer, decided: np.ndarray) -> bool:
        values = np.zeros(len(self.board.milp.cost))
        values[annealer.columns] = decided
        return not self.board.over() and self.corners.learn(values)

    def _batch_cost(self, units: np.ndarray) -> float:
        """Its wear and fixed cost, and a twentieth of the other costs that its size stands for."""
        plant, spec = self.space.matrices.plant, self.space.matrices.plant.spec
        wear_price = dict(zip(plant.units, (plant.maintenance_cost / plant.threshold).values, strict=True))
        own, costs = set(plant.units[units]), []
        for operation, wear, size in zip(
            spec.operations, plant.worst_case_wear.values, plant.batch_max.values, strict=True
        ):
            outputs = ((spec.states[state], share) for state, share in spec.tasks[operation.task].outputs.items())
            per_amount = abs(operation.variable_cost) + sum(
                share * (s.storage_cost + abs(s.price)) for s, share in outputs
            )
            if operation.unit in own:
                costs.append((wear * wear_price[operation.unit] + abs(operation.fixed_cost), size * per_amount / 20))
        direct, by_size = np.mean(costs, axis=0)
        return float(max(direct, min(by_size, 2 * direct or by_size))) or 1.0


def _raised(prices: np.ndarray, penalty: np.ndarray, in_use: np.ndarray) -> np.ndarray:
    """A shortage or overflow that persists gets dearer, up to its true penalty. Borrowing gets dearer everywhere."""
    borrowing = penalty >= FORBIDDEN
    raise_by = np.where(borrowing, 3, np.where(in_use > 0.3, 3, 1.5))
    return np.minimum(prices * raise_by, np.where(borrowing, 100 * penalty[~borrowing].max(initial=1e3), penalty))
