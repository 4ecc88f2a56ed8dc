"""Cool each group of units from hot to cold, again and again, each time for longer.

Short cycles give a good plan early, and the long last one gives the best. Each lane takes whichever replica has had
the least time for its size, so lanes can come and go.
"""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass

import numpy as np

from wearplan.search.compiled import Compiled
from wearplan.search.corners import Corners
from wearplan.search.groups import independent_groups
from wearplan.search.pace import Pace
from wearplan.search.replica import Replica
from wearplan.search.workspace import Workspace
from wearplan.solvers.memory import release_memory

SHORTEST_CYCLE, LONGEST_FIRST_CYCLE = 0.1, 2
SPELLS_PER_CYCLE, LONGEST_SPELL = 40, 0.1
MOST_COLUMNS = 600_000  # over all replicas, which each take about 200 bytes for one
TRACE = 1e-3


@dataclass
class Group:
    """`offered` is the cost of the last plan that it handed in."""

    columns: np.ndarray
    size: int
    compiled: Compiled | None = None
    offered: float = math.inf


@dataclass
class Seat:
    """`wish` is a plan for its replica to take over, which need not be valid."""

    group: Group
    rng: np.random.Generator
    replica: Replica | None = None
    wish: np.ndarray | None = None
    cycle: int = -1
    spent: float = 0
    taken: bool = False


class Annealing:
    def __init__(self, space: Workspace, worst_case: bool, lanes: int, seed: int, pace: Pace) -> None:
        self.space, self.board, self.pace, self.settings = space, space.board, pace, space.settings
        self.corners, columns = Corners(space.matrices, worst_case), space.matrices.columns
        work = columns.named("batch_count") | (columns.named("batch_start") & (columns.step < 2))
        self.groups = [Group(mask, int((mask & work).sum())) for mask in independent_groups(space.matrices)]
        copies = self.groups * min(math.ceil(lanes / len(self.groups)), max(1, MOST_COLUMNS // len(work)))
        self.seats = [Seat(group, np.random.default_rng([seed, number])) for number, group in enumerate(copies)]
        self.cycle, self.began = 0, pace.now()
        self.usual = max(self.settings.cycle_seconds * work.sum(), SHORTEST_CYCLE)
        self.length = min(self.usual, LONGEST_FIRST_CYCLE)
        pace.grant(self.length)
        self.lock, self.offered_at, self.offering = threading.Lock(), -math.inf, threading.Lock()
        self._stretch_if_last()

    def take_over(self, wish: np.ndarray, everywhere: bool = True) -> None:
        """Go on from what fits of this plan: in every replica, or in those that fall short."""
        for seat in self.seats:
            if everywhere or (seat.replica and seat.replica.short):
                seat.wish = wish

    def spell(self) -> bool:
        """Anneal for a moment. False once the time is up, or if every replica is in other hands."""
        with self.lock:
            if self.pace.now() >= self.began + self.length and self.pace.left() > 0:
                self.cycle, self.began = self.cycle + 1, self.pace.now()
                self.length *= self.settings.growth
                self._stretch_if_last()
            if not (free := [seat for seat in self.seats if not seat.taken]):
                return False
            seat = min(free, key=lambda seat: seat.spent / seat.group.size)
            seat.taken = True
        try:
            self._run(seat)
        except RuntimeError:
            if self.board.values is not None:
                raise
            return False  # no amounts go with the sketch, and HiGHS must say whether any plan exists
        finally:
            seat.taken = False
        last = self.pace.left() <= 0
        if last or self.pace.now() > self.offered_at + self.pace.between_offers():
            self.offer(wait=last)
        return not last

    def offer(self, wait: bool = True) -> None:
        """Hand each group's best plan to the board, if it is better than what is there."""
        if not self.offering.acquire(blocking=wait):
            return
        try:
            better = [pair for group in self.groups if (pair := self._better(group))]
            if not better:
                return
            self.offered_at = self.pace.now()
            columns = np.concatenate([replica.compiled.program.columns for _, replica in better])
            decided = np.concatenate([replica.best for _, replica in better])
            self.space.propose(decided, columns)
            self.offered_at = self.pace.now()
            misjudged = [group for group, _ in better if self._board_cost(group) > group.offered + 1e-2]
            if misjudged and self._learn(columns, decided):
                for group in misjudged:
                    group.compiled, group.offered = None, math.inf
        finally:
            self.offering.release()

    def _better(self, group: Group) -> tuple[Group, Replica] | None:
        replicas = [seat.replica for seat in self.seats if seat.group is group and seat.replica]
        replicas = [replica for replica in replicas if replica.compiled is group.compiled]
        best = min(replicas, key=lambda replica: replica.best_cost, default=None)
        if best is None or best.best_cost >= min(group.offered, self._board_cost(group)) - TRACE:
            return None
        group.offered = best.best_cost
        return group, best

    def _stretch_if_last(self) -> None:
        if self.pace.left() < (1 + self.settings.growth / 1.5) * self.length:  # no longer cycle could follow
            self.length = max(self.pace.left(), 1e-9)

    def _run(self, seat: Seat) -> None:
        began, replica = self.pace.now(), self._prepared(seat)
        end = min(self.began + self.length, self.pace.now() + self.pace.left())
        done = min(max((self.pace.now() - self.began) / max(end - self.began, 1e-9), 0), 1)
        hottest = min(self.settings.hot * (self.length / self.usual) ** self.settings.hotter, self.settings.hottest)
        share = seat.group.size / sum(group.size for group in self.groups)
        seconds = max(min(self.length / SPELLS_PER_CYCLE * share, LONGEST_SPELL, end - self.pace.now()), 1e-3)
        if done > self.settings.true_prices_from:
            replica.tighten()
        temperature = replica.compiled.batch_cost * hottest * (self.settings.cold / hottest) ** done
        self.pace.spend(
            replica.run(*self.pace.trial_limits(seconds), temperature, done < self.settings.true_prices_from)
        )
        seat.spent += self.pace.now() - began

    def _prepared(self, seat: Seat) -> Replica:
        """The seat's replica, begun anew from the board's plan if that is better than any that it has seen."""
        group, values, replica = seat.group, self.space.latest(), seat.replica
        compiled = group.compiled
        if compiled is None or not compiled.program.still_fits(values):
            compiled = group.compiled = Compiled(self.space, group.columns, values, self.corners.points)
            group.offered = math.inf
            release_memory()
        new_cycle, seat.cycle = seat.cycle != self.cycle, self.cycle
        wish, seat.wish = seat.wish, None
        if replica is None and (ahead := max(other.spent for other in self.seats if other.group is group)):
            seat.spent, wish = ahead, None  # it joins late, and the board has moved on
        # Within a cycle a replica is left to its own way, unless it is far behind.
        margin = TRACE if new_cycle else 10 * compiled.batch_cost
        if replica is None or replica.compiled is not compiled or self._board_cost(group) < replica.best_cost - margin:
            replica = seat.replica = None  # so that two are never in memory at once
            replica = seat.replica = Replica(
                compiled, self.settings, values[compiled.program.columns], int(seat.rng.integers(2**62))
            )
        if wish is not None or (new_cycle and self.cycle and replica.short):
            replica.loosen()
        if wish is not None:
            replica.adopt(np.nan_to_num(wish[compiled.program.columns]))
        return replica

    def _board_cost(self, group: Group) -> float:
        values = self.board.values
        return math.inf if values is None else float(self.board.milp.cost[group.columns] @ values[group.columns])

    def _learn(self, columns: np.ndarray, decided: np.ndarray) -> bool:
        values = np.zeros(len(self.board.milp.cost))
        values[columns] = decided
        return not self.board.over() and self.corners.learn(values)
