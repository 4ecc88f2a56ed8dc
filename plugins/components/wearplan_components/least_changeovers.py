"""The least that changeovers can take, in time or in cost, given only which tasks a unit runs in a period.

The exact answer is a shortest tour. Each `Bound` is linear in whether the tasks run, and never above that answer.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

EXACT_UP_TO = 4
MOST_BOUNDS = 12


class Bound(NamedTuple):
    """At least `now @ runs + before @ ran - less`, where `ran` is of the period before."""

    now: np.ndarray
    before: np.ndarray
    less: float


def families(*matrices: np.ndarray) -> list[list[int]]:
    """Tasks with no changeover between them, and the same ones with all others, count as one."""
    found: dict[bytes, list[int]] = {}
    for task in range(len(matrices[0])):
        found.setdefault(np.array([(m[task], m[:, task]) for m in matrices]).tobytes(), []).append(task)
    return list(found.values())


def within_a_period(direct: np.ndarray) -> list[Bound]:
    """`direct[i, j]` is from `i` to `j`, and 0 where they are the same."""
    count = len(direct)
    shortest = _shortest(direct)
    none = np.zeros(len(direct))
    tours = []
    for size in range(2, count + 1 if count <= EXACT_UP_TO else 3):
        for own in map(list, itertools.combinations(range(count), size)):
            inside = np.ix_(own, own)
            if alone := _tour(_shortest(direct[inside])):
                weights = np.full(count, _tour(shortest[inside]) - alone)  # other tasks may offer a shorter way
                weights[own] = alone
                tours.append((alone, Bound(weights, none, alone * (size - 1))))
    # Every task but the first must be changed to.
    entry = np.where(np.eye(count, dtype=bool), np.inf, direct).min(axis=0) if count > EXACT_UP_TO else none
    caps = np.unique(entry[entry > 0])[-3:]
    return [Bound(np.minimum(entry, cap), none, cap) for cap in caps] + _strongest(tours)


def between_periods(direct: np.ndarray) -> list[Bound]:
    """Where one task ran and another runs, unless a third offers a shorter way."""
    shortest = _shortest(direct)
    found = []
    for first, second in np.argwhere(direct > 0):
        whole = direct[first, second]
        now, before = (
            np.minimum(via - whole, 0) for via in (shortest[first] + shortest[:, second], shortest[:, second])
        )
        now[first] = 0
        now[second] = whole
        before[first] = whole
        found.append((whole, Bound(now, before, whole)))
    return _strongest(found)


def _strongest(bounds: list[tuple[float, Bound]]) -> list[Bound]:
    return [bound for _, bound in sorted(bounds, key=lambda pair: -pair[0])[:MOST_BOUNDS]]


def _shortest(direct: np.ndarray) -> np.ndarray:
    for via in range(len(direct)):
        direct = np.minimum(direct, direct[:, via, None] + direct[via])
    return direct


def _tour(distances: np.ndarray) -> float:
    def lengths() -> Iterator[float]:
        for order in itertools.permutations(range(len(distances))):
            yield sum(distances[pair] for pair in itertools.pairwise(order))

    return min(lengths())
