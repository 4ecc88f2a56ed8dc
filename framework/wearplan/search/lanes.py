"""The tuned path: lanes that improve one shared plan, beside one that proves how good it is."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

import numpy as np

from wearplan.search import subproblems
from wearplan.search.construction import Construction
from wearplan.search.lots import Guide
from wearplan.search.pace import Clock, Count, Pace
from wearplan.search.proof import Proof
from wearplan.search.sequencing import Sequencing
from wearplan.search.tally import Tally
from wearplan.search.workspace import Workspace

if TYPE_CHECKING:
    from wearplan.search.annealing import Annealing


def is_compiled() -> bool:
    """False where wearplan was installed without a C++ compiler."""
    return find_spec("wearplan.search._native") is not None


class Search:
    """With `iterations`, one lane does everything in turn, and no step looks at the clock."""

    def __init__(
        self, space: Workspace, formulation: str, seed: int, start: np.ndarray | None, iterations: int | None
    ) -> None:
        self.space, self.board, self.start, self.settings = space, space.board, start, space.settings
        self.formulation, self.seed, self.proof = formulation, seed, Proof(space)
        self.pace: Pace = Clock(space) if iterations is None else Count(space, iterations)
        self.ready, self.start_fits, self.drains = threading.Event(), False, 0
        self.annealing: Annealing | None = None

    def lanes(self, threads: int) -> list[Callable[[], None]]:
        threads = threads if isinstance(self.pace, Clock) else 1
        return [partial(self._lane, number, threads) for number in range(threads)]

    def try_start(self) -> None:
        """An earlier plan that still fits is the first plan, and so the worst that can come back. Or its schedule."""
        space, start = self.space, self.start
        # The last window of a rolling run may say nothing about this one's schedule.
        if start is not None and not np.isnan(start[space.matrices.columns_of("batch_start")]).any():
            self.start_fits = space.propose(np.nan_to_num(start)) is not None
            if not self.start_fits:
                space.propose(np.where(space.matrices.columns.stage > 1, 0, np.nan_to_num(start)))

    def _lane(self, number: int, threads: int) -> None:
        board, rng = self.board, np.random.default_rng([self.seed, number])
        if number == min(1, threads - 1):
            self.proof.relax(self.pace.real_seconds(self.settings.first_bound / (1 if threads > 1 else 2)))
        if number == 0 and not board.over():
            self._begin(threads)
        while not board.over() and not self.ready.wait(0.02):
            pass
        if threads == 1 and not board.over():
            self._improve(rng, self.settings.alone_first * self.pace.left())
        if number == min(1, threads - 1) and not board.over():
            self._prove(1 if threads > 1 else self.settings.alone_share)
        if self.ready.is_set():
            self._improve(rng, math.inf)

    def _begin(self, threads: int) -> None:
        space, board = self.space, self.board
        self.try_start()
        kept = self.start_fits and not space.shortage(space.latest()).any()
        self.proof.relaxed.wait(self.pace.real_seconds(self.settings.wait_for_bound))
        wish = None if kept else self._construct(self.proof.values)
        if board.values is None and wish is not None and is_compiled() and space.rules.lower[space.rules.starts].any():
            space.sketch = np.where(space.rules.decisions, np.maximum(np.nan_to_num(wish), space.rules.lower), 0)
            space.sketch[space.rules.counts] = space.rules.lower[space.rules.counts]
            space.sketch[space.matrices.columns_of("one")] = 1
        elif board.values is None:
            subproblems.first_plan(space)
        if (board.values is not None or space.sketch is not None) and is_compiled():
            from wearplan.search.annealing import Annealing

            self.annealing = Annealing(space, self.formulation == "worst-case", threads, self.seed, self.pace)
            if wish is not None:
                self.annealing.take_over(wish)
        self.ready.set()

    def _construct(self, relaxed: np.ndarray | None) -> np.ndarray:
        """Offers a first plan. Returns its schedule with the relaxation's counts, rounded, for annealing to mend."""
        space, board, rules, recipes, totals = (
            self.space,
            self.board,
            self.space.rules,
            self.space.recipes,
            self.space.totals,
        )
        until = time.monotonic() + self.pace.real_seconds(self.settings.construction)

        def enough() -> bool:
            return time.monotonic() > until

        values = np.zeros(len(totals.milp.cost)) if relaxed is None else relaxed
        amounts = np.column_stack([totals.on_time(values, "batch_size"), totals.read(values, "batch_amount")])
        stocks = totals.read(values, "end_stock")[:, recipes.inner :]
        guides = [
            Guide(np.bincount(recipes.task_of, made, len(recipes.inputs)).tolist(), stock)
            for made, stock in zip(amounts.T, stocks.T, strict=True)
        ]
        wish = Construction(rules, recipes, guides[0], self.seed).best_of(self.settings.draws, enough, board.over)
        wish = np.where(rules.decisions, np.maximum(wish, rules.lower), 0)
        if space.propose(wish) is None and board.values is None and rules.lower[rules.counts].any():
            subproblems.plan_around(space, wish)
        if board.values is not None and rules.counts.size:
            space.propose(Tally(rules, recipes, guides, board.values, self.seed).values(enough, board.over))
        if relaxed is not None:
            wish[space.matrices.columns_of("batch_count")] = np.ceil(totals.read(relaxed, "batch_count") - 0.1)
        elif board.values is not None:
            wish = board.values
        return wish if self.start is None else np.where(np.isnan(self.start), wish, self.start)

    def _prove(self, portion: float) -> None:
        """`portion` is of the time that each step gets beside a lane that anneals."""
        share = portion * self.settings.proof
        if self.board.values is None:
            subproblems.first_plan(self.space)
        self._drain()
        seconds = share * self.pace.left()
        self.proof.cut(self.pace.real_seconds(share))
        if self.space.misses_first_period():
            self._sequence(portion)
        self.proof.round_totals(seconds / 2, self.pace)
        self.proof.branch(seconds, self.pace)

    def _drain(self) -> None:
        if self.drains < self.settings.drains and not self.board.over():
            self.drains += subproblems.drain(self.space, self.pace)

    def _sequence(self, portion: float) -> None:
        """Where even the totals fall short, their batches leave no idle time and seldom fit, so this gets less time."""
        space, board = self.space, self.board
        share = self.settings.sequencing_when_short if space.unavoidable > 1e-3 else self.settings.sequencing
        share *= portion
        until = time.monotonic() + self.pace.real_seconds(share)

        def stop() -> bool:
            return board.over() or time.monotonic() > until or not self.space.misses_first_period()

        seconds, options = self.pace.highs_limits(
            max(share * self.settings.sequencing_by_highs * self.pace.left(), self.settings.least_by_highs)
        )
        if (starts := subproblems.schedule_for_demand(space, seconds, options, stop)) is not None:
            self._take_schedule(starts, valid=True)
        if not stop() and not space.rules.lower[space.rules.starts].any():  # CP-SAT knows no fixed work
            with Sequencing(space, self.seed) as sequencing:
                for starts, late in sequencing.schedules(self.pace.effort(share), stop):
                    self._take_schedule(starts, valid=not late)

    def _take_schedule(self, starts: np.ndarray, valid: bool) -> None:
        """It goes before the best plan's later periods, or else alone."""
        space = self.space
        assert self.board.values is not None
        wish = np.where(space.matrices.columns.stage > 1, self.board.values, starts)
        valid = valid and (space.propose(wish) is not None or space.propose(starts) is not None)
        if self.annealing:
            self.annealing.take_over(wish, everywhere=valid)

    def _improve(self, rng: np.random.Generator, seconds: float) -> None:
        """Annealing cannot change a plugin's own whole-number variables, so those need HiGHS's moves as well."""
        space, board, pace, until = self.space, self.board, self.pace, self.pace.now() + seconds
        foreign = (space.parts.decisions & ~space.rules.decisions & ~space.matrices.columns.named("mode")).any()
        while (board.values is not None or self.annealing) and not board.ended.is_set() and pace.now() <= until:
            turn = min(pace.now() + self.settings.turn_seconds, until)
            while self.annealing and pace.now() <= turn and not board.ended.is_set():
                if not self.annealing.spell():
                    return
            if board.over() or pace.left() <= 0:
                return
            if board.values is not None and (foreign or not self.annealing):
                subproblems.rework(space, rng, pace)
            self._drain()
