"""The tuned path: lanes that improve one shared plan, beside one that proves how good it is."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from wearplan.search import moves
from wearplan.search.annealer import DECISIONS, library
from wearplan.search.annealing import Annealing, Start
from wearplan.search.proof import Proof
from wearplan.search.workspace import Workspace
from wearplan.solvers.board import Board
from wearplan.solvers.matrices import Matrices
from wearplan.solvers.parts import Parts


class Search:
    def __init__(self, matrices: Matrices, board: Board, formulation: str, seed: int, start: np.ndarray | None) -> None:
        self.space, self.board, self.start = Workspace(matrices, board, Parts(matrices)), board, start
        self.formulation, self.seed = formulation, seed
        self.attempts = itertools.count()
        self.ready = threading.Event()
        self.annealing: Annealing | None = None

    def lanes(self, threads: int) -> list[Callable[[], None]]:
        return [partial(self._lane, number, threads) for number in range(threads)]

    def try_start(self) -> None:
        """An earlier plan that still fits is the first plan, and so the worst that can come back."""
        if self.start is not None and self._has_schedule():
            self.space.propose(np.nan_to_num(self.start))

    def _has_schedule(self) -> bool:
        """The last window of a rolling run says nothing about this one's period 1."""
        return self.start is not None and not np.isnan(self.start[self.space.matrices.columns_of("batch_start")]).any()

    def _lane(self, number: int, threads: int) -> None:
        space, board, rng = self.space, self.board, np.random.default_rng([self.seed, number])
        proof = Proof(space, share=0.4 if threads > 1 else 0.2) if number == min(1, threads - 1) else None
        if board.over():
            return
        if number == 0:
            self._begin(threads)
            self._improve(rng, 0)
        if proof:
            proof.relax()
            self._wait()
            self._cure(rng, proof)
            proof.branch()
        self._wait()
        for turn in itertools.count(1):
            if board.over():
                return
            self._improve(rng, turn)
            if proof:
                self._cure(rng, proof)

    def _begin(self, threads: int) -> None:
        self.try_start()
        if self.board.values is None:
            moves.first_plan(self.space)
        if library() is not None and self.board.values is not None:
            wish = moves.rough_plan(self.space) if self.start is None else self.start
            self.annealing = Annealing(
                self.space, self.formulation == "worst-case", threads, Start(wish, hot=not self._has_schedule())
            )
        self.ready.set()

    def _wait(self) -> None:
        while not self.ready.wait(0.02) and not self.board.over():
            pass

    def _improve(self, rng: np.random.Generator, turn: int) -> None:
        """Annealing cannot change a plugin's own whole-number variables, so those need HiGHS's moves as well."""
        space, began = self.space, time.monotonic()
        if self.board.values is None:
            return time.sleep(0.02)
        columns = space.matrices.columns
        foreign = (space.parts.decisions & ~columns.named(*DECISIONS, "mode")).any()
        annealed = self.annealing is not None and self.annealing.sweep(rng, turn, 0.5 if foreign else 1)
        if foreign or not annealed:
            until = 2 * time.monotonic() - began + 0.2
            while time.monotonic() < until and not self.board.over():
                moves.rework(space, rng)

    def _cure(self, rng: np.random.Generator, proof: Proof) -> None:
        schedule = moves.schedule_for_demand(self.space, proof.shortage, next(self.attempts))
        if schedule is not None and self.annealing:
            self.annealing.continue_from(schedule, rng)
