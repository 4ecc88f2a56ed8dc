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
from wearplan.search.construction import Construction, Guide
from wearplan.search.pace import Clock, Count, Pace
from wearplan.search.proof import Proof
from wearplan.search.sequencing import Sequencing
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
        self.ready = threading.Event()
        self.annealing: Annealing | None = None
        self.unavoidable = 0.0  # the first period's penalties in the relaxation

    def lanes(self, threads: int) -> list[Callable[[], None]]:
        threads = threads if isinstance(self.pace, Clock) else 1
        return [partial(self._lane, number, threads) for number in range(threads)]

    def try_start(self) -> None:
        """An earlier plan that still fits is the first plan, and so the worst that can come back."""
        # The last window of a rolling run says nothing about this one's period 1.
        if self.start is not None and not np.isnan(self.start[self.space.matrices.columns_of("batch_start")]).any():
            self.space.propose(np.nan_to_num(self.start))

    def _lane(self, number: int, threads: int) -> None:
        board, rng = self.board, np.random.default_rng([self.seed, number])
        if number == 0 and not board.over():
            self._begin(threads)
        while not board.over() and not self.ready.wait(0.02):
            pass
        if threads == 1 and not board.over():
            self._improve(rng, self.settings.alone_first * self.pace.left())
        if number == min(1, threads - 1) and not board.over():
            self._prove(self.settings.proof if threads > 1 else self.settings.proof / 2)
        if self.ready.is_set():
            self._improve(rng, math.inf)

    def _begin(self, threads: int) -> None:
        space, board = self.space, self.board
        self.try_start()
        kept = board.values is not None
        relaxed = self.proof.relax(self.pace.real_seconds(self.settings.first_bound))
        if relaxed is not None:
            self.unavoidable = space.first_penalties(relaxed, space.totals)
        wish = None if kept else self._construct(relaxed)
        if board.values is None:
            subproblems.first_plan(space)
        if board.values is not None and is_compiled():
            from wearplan.search.annealing import Annealing

            self.annealing = Annealing(space, self.formulation == "worst-case", threads, self.seed, self.pace)
            if wish is not None:
                self.annealing.take_over(wish)
        elif board.values is not None and wish is not None:
            subproblems.plan_periods(space, self.pace)
        self.ready.set()

    def _construct(self, relaxed: np.ndarray | None) -> np.ndarray:
        """Offers a schedule. Returns it with the relaxation's counts for the planned periods, rounded."""
        space, totals, recipes, guide = self.space, self.space.totals, self.space.recipes, None
        until = time.monotonic() + self.pace.real_seconds(self.settings.construction)
        if relaxed is not None:
            amounts = np.bincount(recipes.task_of, totals.on_time(relaxed, "batch_size"), len(recipes.inputs))
            guide = Guide(amounts.tolist(), totals.read(relaxed, "end_stock")[:, 0])
        construction = Construction(space.rules, recipes, guide, self.seed)
        wish = construction.best_of(self.settings.draws, lambda: time.monotonic() > until, self.board.over)
        space.propose(wish)
        if relaxed is not None:
            wish[space.matrices.columns_of("batch_count")] = np.ceil(totals.read(relaxed, "batch_count") - 0.1)
        return wish if self.start is None else np.where(np.isnan(self.start), wish, self.start)

    def _prove(self, share: float) -> None:
        began, seconds = self.pace.now(), share * self.pace.left()
        self.proof.cut(self.pace.real_seconds(share))
        if self._misses_first_period():
            self._sequence()
        self.proof.branch(seconds - (self.pace.now() - began) / 2, self.pace)

    def _misses_first_period(self) -> bool:
        values = self.board.values
        return values is not None and self.space.first_penalties(values) > 1.001 * self.unavoidable + 1e-3

    def _sequence(self) -> None:
        """Where even the totals fall short, their batches leave no idle time and seldom fit, so this gets less time."""
        space, board = self.space, self.board
        share = self.settings.sequencing_when_short if self.unavoidable > 1e-3 else self.settings.sequencing
        until = time.monotonic() + self.pace.real_seconds(share)

        def stop() -> bool:
            return board.over() or time.monotonic() > until or not self._misses_first_period()

        with Sequencing(space, self.seed) as sequencing:
            for starts, late in sequencing.schedules(self.pace.effort(share), stop):
                assert board.values is not None
                wish = np.where(space.matrices.columns.period > 1, board.values, starts)
                if not late and space.propose(wish) is None:
                    space.propose(starts)
                if self.annealing:
                    self.annealing.take_over(wish, everywhere=not late)

    def _improve(self, rng: np.random.Generator, seconds: float) -> None:
        """Annealing cannot change a plugin's own whole-number variables, so those need HiGHS's moves as well."""
        space, board, pace, until = self.space, self.board, self.pace, self.pace.now() + seconds
        foreign = (space.parts.decisions & ~space.rules.decisions & ~space.matrices.columns.named("mode")).any()
        while board.values is not None and not board.ended.is_set() and pace.now() <= until:
            turn = min(pace.now() + self.settings.turn_seconds, until)
            while self.annealing and pace.now() <= turn and not board.ended.is_set():
                if not self.annealing.spell():
                    return
            if board.over() or pace.left() <= 0:
                return
            if foreign or not self.annealing:
                subproblems.rework(space, rng, pace)
