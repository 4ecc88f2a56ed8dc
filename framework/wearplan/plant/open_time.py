"""A unit's open time, for work that stops when it is closed. Each method takes a step, or an array of them."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from wearplan.plant.windows import Windows, windows_where
from wearplan.spec.closures import Closures, Units

NEVER = 2**30


class OpenTime:
    """Past the closures that are known, the unit is always open."""

    def __init__(self, closures: Closures, unit: Units) -> None:
        self._closures = closures
        self._unit = unit
        self.is_ever_closed = bool(closures.of(unit, "batches"))

    @cached_property
    def is_open(self) -> np.ndarray:
        return ~self._closures.mask(self._unit, "batches")

    @cached_property
    def _before(self) -> np.ndarray:
        return np.append(0, self.is_open.cumsum())

    def before(self, step: Any) -> Any:
        """How many steps before this one are open."""
        known = np.clip(step, 0, len(self.is_open))
        return self._before[known] + step - known

    def between(self, begin: Any, end: Any) -> Any:
        return np.maximum(self.before(end) - self.before(begin), 0)

    def is_open_for(self, begin: Any, steps: Any) -> Any:
        return self.between(begin, begin + steps) == steps

    def after(self, begin: Any, steps: Any) -> Any:
        """The step by which so many have been open."""
        wanted = self.before(begin) + steps
        known = np.minimum(np.searchsorted(self._before, wanted), len(self.is_open))
        return np.maximum(begin, known + np.maximum(wanted - self._before[-1], 0))

    def last_begin(self, end: int, steps: int) -> int:
        """The last step from which so many are open before `end`."""
        wanted = int(self.before(end)) - steps
        if wanted < 0:
            return wanted
        return int(np.searchsorted(self._before, wanted, side="right")) - 1 + max(0, wanted - int(self._before[-1]))

    def spans(self, begin: int, end: int) -> Windows:
        """The open steps from `begin` to before `end`."""
        return [
            (begin + first, begin + last) for first, last in windows_where(self.is_open_for(np.arange(begin, end), 1))
        ]
