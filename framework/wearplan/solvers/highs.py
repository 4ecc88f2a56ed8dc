"""The adapter for HiGHS. Each solve runs in a worker process, which is ended if it outstays its time."""

from __future__ import annotations

import atexit
import math
import os
import queue
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from wearplan.errors import WearplanError
from wearplan.solvers.milp import Milp
from wearplan.solvers.process import Worker

SCRIPT = Path(__file__).with_name("highs_worker.py")
STATUSES = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}
STATUSES["kUnboundedOrInfeasible"] = "infeasible"


@dataclass
class Answer:
    """The status is optimal, stopped, infeasible, unbounded, or doubtful for either of the last two without proof."""

    status: str = "stopped"
    values: np.ndarray | None = None
    bound: float = -math.inf
    duals: np.ndarray | None = None


class Watcher(Protocol):
    """Follows a long solve."""

    def on_solution(self, values: np.ndarray) -> None: ...

    def on_bound(self, bound: float) -> None: ...

    def offer(self) -> np.ndarray | None:
        """A solution, found elsewhere, that the solver has not seen yet."""


_idle: list[Worker] = []


def warm_up(count: int) -> None:
    """Start workers now, so that they load while the model is built."""
    _idle.extend(Worker(SCRIPT) for _ in range(count - len(_idle)))


@atexit.register
def _end_idle() -> None:
    for worker in _idle:
        if worker.owner == os.getpid():
            worker.end()


def _take() -> Worker:
    with suppress(IndexError):
        while True:
            worker = _idle.pop()
            if worker.owner == os.getpid() and worker.process.poll() is None:
                return worker
    return Worker(SCRIPT)


def run_highs(
    milp: Milp,
    seconds: float,
    stop: Callable[[], bool],
    *,
    start: np.ndarray | None = None,
    options: Mapping[str, Any] | None = None,
    watcher: Watcher | None = None,
    pool: tuple[sparse.csr_array, np.ndarray] | None = None,
) -> Answer:
    """Solve for about `seconds`, and give up at once when `stop()` is true.

    An LP may have a `pool` of further rows, `matrix @ x >= lower`, which are added as they are found violated.
    Their duals follow those of the LP's own rows.
    """
    if seconds <= 0 or stop():
        return Answer()
    if not len(milp.cost):
        values = np.zeros(0)
        return Answer("optimal", values, milp.offset) if milp.allows(values) else Answer("infeasible")
    worker = _take()
    matrix = milp.matrix
    reusable = False
    rows = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    arrays = milp.cost, milp.lower, milp.upper, milp.row_lower, milp.row_upper, *rows, milp.integer.astype(np.int32)
    settings = {"time_limit": float(seconds), **(options or {})}
    request = {"arrays": arrays, "offset": milp.offset, "options": settings, "start": start, "watch": bool(watcher)}
    request["pool"] = pool and (pool[1], pool[0].indptr, pool[0].indices, pool[0].data)
    give_up = time.monotonic() + 1.5 * seconds + 2
    try:
        worker.send(request)
        while not stop() and time.monotonic() < give_up:
            if watcher and (offer := watcher.offer()) is not None:
                worker.send(offer)
            try:
                kind, *content = worker.answers.get(timeout=0.02)
            except queue.Empty:
                continue
            if kind == "failed":
                raise WearplanError(f"the HiGHS process failed ({content[0]}); check that highspy can be imported")
            if kind == "gone":  # a crash inside HiGHS costs only this one solve
                break
            if kind == "done":
                reusable = True
                return Answer(STATUSES.get(content[0], "stopped"), *content[1:])
            if watcher:
                (watcher.on_solution if kind == "solution" else watcher.on_bound)(content[0])
        return Answer()
    finally:
        if reusable:
            _idle.append(worker)
        else:
            worker.end()
