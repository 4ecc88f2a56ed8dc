"""The few starts and lengths of a timed batch of which every other is a blend, as far as buckets of time can tell."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from wearplan.plant.jobs import JobKind
from wearplan.plant.plant import Plant


class KeyStart(NamedTuple):
    """It stands for batches of up to this `most_size`. If it `is_whole`, it stands for them alone."""

    step: int
    work: int
    most_size: float
    is_whole: bool


def certain_steps(kind: JobKind, work: int) -> int:
    """Those from its start in which its unit is open and busy. A cleaning that cannot pause may come later."""
    return work + kind.cleaning * (kind.pauses or not kind.longest_wait)


def last_emptied(plant: Plant, kind: JobKind, start: np.ndarray | int, work: int) -> np.ndarray:
    return np.minimum(kind.end(start, work) + kind.longest_wait, plant.steps + bool(plant.planned_periods))


def key_starts(plant: Plant, number: int, is_allowed: np.ndarray, works: range, edges: list[int]) -> list[KeyStart]:
    """Batches are alike if each thing that they do falls in the same bucket. The first and last stand for all."""
    kind = plant.kinds[number]
    steps = []
    buckets = []
    for work in works:
        own = np.flatnonzero(is_allowed & plant.possible_starts(number, work))
        lengths = [1, certain_steps(kind, kind.least_work), certain_steps(kind, work)]
        lengths += [min(hold.steps, kind.least_work) for hold in kind.holds]
        moments = [kind.after(own, length) for length in lengths]
        moments += [kind.arrival(transfer, own, work) for transfer in kind.transfers]
        moments += [last_emptied(plant, kind, own, work)] * bool(kind.longest_wait)
        steps.append(own)
        buckets.append(np.searchsorted(edges, moments))
    start = np.concatenate(steps)
    work_of = np.repeat(works, [*map(len, steps)])
    bucket = np.hstack(buckets)
    order = np.lexsort([start, *bucket])
    found = []
    for alike in np.split(order, 1 + np.flatnonzero(np.diff(bucket[:, order]).any(axis=0))) if len(order) else ():
        first, last = alike[0], alike[-1]
        is_whole = start[first] == start[last] or bucket[0, first] == bucket[1, first]
        most_size = kind.most_size(int(work_of[alike].max()))
        ends = [first] if is_whole else [first, last]
        found += [KeyStart(int(start[end]), int(work_of[end]), most_size, bool(is_whole)) for end in ends]
    return found
