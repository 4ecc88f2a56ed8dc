"""When each unit is closed, by all components together."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from wearplan.plugins.values import Closure

Units = str | tuple[str, ...]  # several are closed when any of them is


class Closures:
    """`length` is in steps."""

    def __init__(self, closures: Iterable[Closure], step: float, length: int) -> None:
        self.step = step
        self.length = length
        self.by_kind: dict[tuple[str, str], list[Closure]] = {}
        self._open_before: dict[Units, np.ndarray] = {}
        for closure in closures:
            self.by_kind.setdefault((closure.unit, closure.governs), []).append(closure)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Closures):
            return False
        return (other.step, other.length, other.by_kind) == (self.step, self.length, self.by_kind)

    def steps(self, closure: Closure) -> range:
        """Rounded outward."""
        return range(
            max(0, math.floor(closure.start / self.step + 1e-9)), max(0, math.ceil(closure.end / self.step - 1e-9))
        )

    def of(self, unit: Units, governs: str) -> list[Closure]:
        names = (unit,) if isinstance(unit, str) else unit
        return [closure for name in names for closure in self.by_kind.get((name, governs), [])]

    def mask(self, unit: Units, governs: str) -> np.ndarray:
        closed = np.zeros(self.length, dtype=bool)
        for span in map(self.steps, self.of(unit, governs)):
            closed[span.start : span.stop] = True
        return closed

    def open_starts(self, unit: str, busy_steps: int) -> np.ndarray:
        """The steps at which closed time lets the unit start a batch that keeps it busy for so long."""
        before = np.append(0, self.mask(unit, "batches").cumsum())
        steps = np.arange(self.length)
        return ~self.mask(unit, "starts") & (before[np.minimum(steps + busy_steps, self.length)] == before[:-1])

    def is_open(self, unit: Units, start: int, stop: int) -> bool:
        """To batches, throughout these steps. Past the `length`, every unit is."""
        return self._open_until(unit, stop) - self._open_until(unit, start) == stop - start

    def after_open_steps(self, unit: Units, start: int, count: int) -> int:
        """The step by which the unit has been open to batches for so many steps since `start`."""
        wanted = self._open_until(unit, start) + count
        before = self._open_before[unit]
        return max(start, min(int(np.searchsorted(before, wanted)), self.length) + max(0, wanted - int(before[-1])))

    def _open_until(self, unit: Units, step: int) -> int:
        if unit not in self._open_before:
            self._open_before[unit] = np.append(0, (~self.mask(unit, "batches")).cumsum())
        known = min(max(step, 0), self.length)
        return int(self._open_before[unit][known]) + step - known

    def first(self, unit: str, governs: str, start: int, stop: int) -> Closure | None:
        spans = ((closure, self.steps(closure)) for closure in self.by_kind.get((unit, governs), []))
        return next((closure for closure, span in spans if span.start < stop and start < span.stop), None)
