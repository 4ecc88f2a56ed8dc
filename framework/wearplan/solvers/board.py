"""What the lanes of a solve share: the best plan, the best bound and the clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

import numpy as np

from wearplan.solvers.milp import Milp

# Called with the seconds so far, the best cost and the proved bound; either may be None.
OnProgress = Callable[[float, float | None, float | None], None]
GRACE = 0.6


def relative_gap(objective: float, bound: float) -> float:
    return max(0.0, objective - bound) / max(abs(objective), 1)


def proved(objective: float, bound: float, gap: float) -> bool:
    """Within the gap, give or take the solver's own tolerances."""
    return objective - bound <= gap * max(abs(objective), 1) + 1e-5 + 1e-9 * abs(objective)


class Board:
    def __init__(self, milp: Milp, began: float, deadline: float, gap: float) -> None:
        self.milp, self.began, self.deadline, self.gap = milp, began, deadline, gap
        self.values: np.ndarray | None = None
        self.cost, self.bound = math.inf, -math.inf
        self.progress: list[tuple[float, float]] = []
        self.verdict: str | None = None  # "infeasible" or "unbounded", once either is proved
        self.ended, self.interrupted = threading.Event(), False
        self._lock = threading.Lock()
        # The search may stop at a plan that is `enough`. Its gap is judged without the cost of the `aside` columns.
        self.enough: Callable[[np.ndarray], bool] = lambda values: False
        self.aside = np.zeros(0, dtype=int)

    def left(self) -> float:
        return self.deadline - time.monotonic()

    def over(self) -> bool:
        return self.ended.is_set() or self.left() <= 0

    def closed(self) -> bool:
        """A plan that was found in time may take a moment longer to be filled in."""
        return self.ended.is_set() or self.left() <= -GRACE

    def offer(self, values: np.ndarray | None) -> bool:
        """Keep a solution if it meets every constraint and is the best so far."""
        if values is None or not self.milp.allows(values):
            return False
        cost = self.milp.objective(values)
        with self._lock:
            if cost >= self.cost - 1e-7:
                return False
            self.values, self.cost = values, cost
            self.progress.append((time.monotonic() - self.began, cost))
        self.raise_bound(self.bound)
        return True

    def raise_bound(self, bound: float) -> None:
        """`bound` must hold for the whole model."""
        with self._lock:
            self.bound = max(self.bound, bound)
            if self.values is None:
                return
            aside = float(self.milp.cost[self.aside] @ self.values[self.aside])
            allowed = self.gap * min(1, max(abs(self.cost - aside), 1) / max(abs(self.cost), 1))
            if proved(self.cost, self.bound, allowed) or self.enough(self.values):
                self.ended.set()

    def conclude(self, verdict: str) -> None:
        if self.values is None or verdict == "unbounded":
            self.verdict = verdict
            self.ended.set()

    def run(self, lanes: list[Callable[[], None]], on_progress: OnProgress | None) -> None:
        """Run each lane in a thread until all are done, the time is up, or Ctrl-C."""
        errors: list[BaseException] = []

        def guarded(lane: Callable[[], None]) -> None:
            try:
                lane()
            except BaseException as error:
                errors.append(error)
                self.ended.set()

        threads = [threading.Thread(target=guarded, args=(lane,), daemon=True) for lane in lanes]
        try:
            for thread in threads:
                thread.start()
            while not self.closed() and any(thread.is_alive() for thread in threads):
                if on_progress:
                    known = (value if math.isfinite(value) else None for value in (self.cost, self.bound))
                    on_progress(time.monotonic() - self.began, *known)
                self.ended.wait(0.02)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self.ended.set()
        patience = time.monotonic() + 0.3
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, patience - time.monotonic()))
        if errors:
            raise errors[0]
