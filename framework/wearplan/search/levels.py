"""A level that changes at a few steps: a stock, or what is free of a resource."""

from __future__ import annotations

import bisect

STOCK_TOLERANCE = 1e-6


class Levels:
    """`amounts` holds from each of `steps` until the next."""

    def __init__(self, opening: float) -> None:
        self.steps = [0]
        self.amounts = [opening]

    def add(self, step: int, amount: float) -> None:
        """From this step on."""
        place = bisect.bisect_left(self.steps, step)
        if place == len(self.steps) or self.steps[place] > step:
            self.steps.insert(place, step)
            self.amounts.insert(place, self.amounts[place - 1])
        self.amounts[place:] = [level + amount for level in self.amounts[place:]]

    def lowest_from(self, step: int) -> float:
        return min(self.amounts[self._place_of(step) :])

    def available_from(self, amount: float) -> int | None:
        """The first step from which so much can be taken for good."""
        place = len(self.steps)
        while place and self.amounts[place - 1] >= amount - STOCK_TOLERANCE:
            place -= 1
        return self.steps[place] if place < len(self.steps) else None

    def first_fit(self, begin: int, steps: int, amount: float) -> int | None:
        """The first step from `begin` on at which so much can be taken for so many steps."""
        for place in range(self._place_of(begin), len(self.steps)):
            if self.steps[place] >= begin + steps:
                break
            if self.amounts[place] < amount - STOCK_TOLERANCE / 10:
                if place + 1 == len(self.steps):
                    return None
                begin = self.steps[place + 1]
        return begin

    def first_excess(self, begin: int, end: int, limit: float) -> tuple[int, int] | None:
        """The first step from `begin` to before `end` with more than the limit, and the first after it with no more."""
        first = None
        for place in range(self._place_of(begin), bisect.bisect_left(self.steps, end)):
            is_over = self.amounts[place] > limit + STOCK_TOLERANCE
            if is_over and first is None:
                first = max(begin, self.steps[place])
            elif first is not None and not is_over:
                return first, self.steps[place]
        return None if first is None or first >= end else (first, end)

    def _place_of(self, step: int) -> int:
        return bisect.bisect_right(self.steps, step) - 1
