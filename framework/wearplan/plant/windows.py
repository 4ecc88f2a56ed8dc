"""The steps at which a job may start, as spans."""

from __future__ import annotations

import bisect
from collections.abc import Iterable

import numpy as np

# Each has its first and its last step. They are in order, and apart.
Windows = list[tuple[int, int]]


def windows_between(first: int, last: int, barred: Iterable[tuple[int, int]]) -> Windows:
    """From `first` to `last`, less the `barred` spans, which may overlap."""
    windows = []
    for begin, end in sorted(barred):
        if first <= min(begin - 1, last):
            windows.append((first, min(begin - 1, last)))
        first = max(first, end + 1)
    return windows + [(first, last)] * (first <= last)


def windows_where(allowed: np.ndarray) -> Windows:
    turns = np.flatnonzero(np.diff(allowed, prepend=False, append=False))
    return list(zip(turns[::2].tolist(), (turns[1::2] - 1).tolist(), strict=True))


def mask_of(windows: Windows, steps: int) -> np.ndarray:
    allowed = np.zeros(steps, dtype=bool)
    for first, last in windows:
        allowed[first : last + 1] = True
    return allowed


def clipped(windows: Windows, first: int, last: int) -> Windows:
    spans = ((max(begin, first), min(end, last)) for begin, end in windows)
    return [(begin, end) for begin, end in spans if begin <= end]


def next_start(windows: Windows, step: int) -> int | None:
    """The first allowed step from this one on."""
    place = bisect.bisect_left(windows, step, key=lambda window: window[1])
    return max(step, windows[place][0]) if place < len(windows) else None


def last_start(windows: Windows, step: int) -> int | None:
    """The last allowed step up to this one."""
    place = bisect.bisect_right(windows, step, key=lambda window: window[0])
    return min(step, windows[place - 1][1]) if place else None
