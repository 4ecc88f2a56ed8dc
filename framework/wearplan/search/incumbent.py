"""What the threads of a solve share: the best plan, the best bound and the clock."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from wearplan.plant.solution import Solution

# Called with the seconds so far, the best cost and the proved bound; either may be None.
OnProgress = Callable[[float, float | None, float | None], None]
LEAST_GAIN = 1e-3  # plans that differ by less cost the same
GRACE = 0.6


def relative_gap(objective: float, bound: float) -> float:
    return max(0.0, objective - bound) / max(abs(objective), 1)


def proved(objective: float, bound: float, gap: float) -> bool:
    """Within the gap, give or take the solver's own tolerances."""
    return objective - bound <= gap * max(abs(objective), 1) + 1e-5 + 1e-9 * abs(objective)


def contradicts(bound: float, cost: float) -> bool:
    """Whether a valid plan costs less than the bound, by more than a solver's tolerances explain."""
    return bound > cost + cost_tolerance(cost)


def cost_tolerance(cost: float) -> float:
    """In working units."""
    return 0.01 + 1e-5 * abs(cost)


class Incumbent:
    """`began` and `deadline` are by the monotonic clock. The solve ends at a plan that is proved, or is `enough`.

    If a first plan comes in time, the deadline is brought forward by the `spare` seconds, and by the `spare_share` of
    what is then left. Until there is a plan, it may be passed by the `overtime`.
    `false_bound` is one that a plan has disproved. No bound counts after that.
    """

    def __init__(
        self, began: float, deadline: float, gap: float, spare: float = 0, spare_share: float = 0, overtime: float = 0
    ) -> None:
        self.began = began
        self.deadline = deadline
        self.gap = gap
        self.enough: Callable[[Solution], bool] = lambda solution: False
        self.best: Solution | None = None
        self.bound = -math.inf
        self.false_bound: float | None = None
        self.overtime = overtime
        self.spare = spare
        self.spare_share = spare_share
        self.progress: list[tuple[float, float]] = []
        self.verdict: str | None = None  # "infeasible" or "unbounded", once either is proved
        self.ended = threading.Event()
        self.interrupted = False
        self._lock = threading.Lock()
        self._is_final = False

    @property
    def cost(self) -> float:
        return math.inf if self.best is None else self.best.cost

    def left(self) -> float:
        return self.deadline - time.monotonic()

    def over(self, grace: float = 0) -> bool:
        overtime = self.overtime if self.best is None else 0
        return self.ended.is_set() or self.left() <= -overtime - grace

    def closed(self) -> bool:
        """A plan that was found in time may take a moment longer to be filled in."""
        return self.over(GRACE)

    def offer(self, solution: Solution | None) -> None:
        """Keep a valid plan if it is the best so far."""
        with self._lock:
            if solution is None or self._is_final or solution.cost >= self.cost - 1e-7:
                return
            if self.best is None and self.left() > self.spare:
                self.deadline -= self.spare
                self.deadline -= self.spare_share * self.left()
            self.best = solution
            self.progress.append((time.monotonic() - self.began, solution.cost))
        self.raise_bound(self.bound)

    def raise_bound(self, bound: float) -> None:
        """`bound` must hold for every plan. The gap is judged without overflow, whose cost may dwarf the rest."""
        with self._lock:
            if self.false_bound is None:
                self.bound = max(self.bound, bound)
            if (best := self.best) is None:
                return
            if contradicts(self.bound, best.cost):
                self.false_bound = self.bound
                self.bound = -math.inf
            allowed = self.gap * min(1, max(abs(best.cost - best.overflow_cost), 1) / max(abs(best.cost), 1))
            if proved(best.cost - best.tie_breaks, self.bound, allowed) or self.enough(best):
                self.ended.set()

    def conclude(self, verdict: str) -> None:
        if self.best is None or verdict == "unbounded":
            self.verdict = verdict
            self.ended.set()

    def run(self, tasks: list[Callable[[], None]], on_progress: OnProgress | None) -> None:
        """Run each task in a thread until all are done, the time is up, or Ctrl-C. No plan is taken after that."""
        errors: list[BaseException] = []

        def guarded(task: Callable[[], None]) -> None:
            try:
                task()
            except BaseException as error:
                errors.append(error)
                self.ended.set()

        threads = [threading.Thread(target=guarded, args=(task,), daemon=True) for task in tasks]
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
        with self._lock:
            self._is_final = True
        if errors:
            raise errors[0]
