"""A maintenance cycle holds whole runs: where one takes 6 of a headroom of 10, it uses up all 10.

So wear is followed again with each run's rounded to a whole share of the headroom. No cycle that a schedule can
have holds more shares than there are.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import Sum, along
from wearplan.model.health.wearing import Host, Use, Wearing
from wearplan.model.health.worst_case import follow_measure

# Where a cycle holds many runs of several kinds, they fill it nearly to the brim.
FEW_RUNS = 6
MOST_RUNS = 1000
LEAST_WASTE = 0.03
MOST_ROUNDINGS = 3
MOST_SUMS = 2000
CYCLE_TOLERANCE = 1e-6


class Rounding(NamedTuple):
    """In the model's scale of wear. `per_run` is by the unit's loads."""

    per_run: np.ndarray
    initial: float


def add_whole_cycles(host: Host, health: Wearing, use: Use, only_few: bool = False) -> dict[int, list[Rounding]]:
    """Returns the roundings, by the unit's place. With `only_few`, just for cycles that waste much."""
    found = {unit: own for unit in health.regions if (own := [*_roundings(health, unit, only_few)][:MOST_ROUNDINGS])}
    return add_roundings(host, health, use, "whole_wear", found)


def add_roundings(
    host: Host, health: Wearing, use: Use, name: str, found: dict[str, list[Rounding]]
) -> dict[int, list[Rounding]]:
    """Each is kept within the threshold. Returns them by the unit's place."""
    if not found:
        return {}
    index = pd.RangeIndex(max(map(len, found.values())), name="rounding")
    per_run = xr.DataArray(np.zeros((len(index), len(health.loads))), [index, health.loads])
    initial = xr.DataArray(np.full((len(index), len(health.units)), np.nan), [index, health.units])
    for unit, own in found.items():
        for number, rounding in enumerate(own):
            per_run[number, health.unit_of.values == unit], initial.loc[number, unit] = rounding
    follow_measure(host, health, use, name, per_run, initial)
    return {health.units.get_loc(unit): own for unit, own in found.items()}


def life_of(health: Wearing, unit: str) -> tuple[np.ndarray, float, float]:
    """The wear of each of the unit's loads, the room for wear in its first cycle, and that in a later one.

    They are at one point of the uncertainty set, since a schedule must hold at all of them.
    """
    limits = health.limits
    at = health.units.get_loc(unit)
    region = health.regions[unit]
    point = region.worst_point(np.ones(len(region.upper))) / limits.scale[at]
    left = float(limits.limit[at] - limits.level[at] - point @ limits.shares[at])
    wear = limits.at(at, point) * health.usable.values[limits.loads_on[at]]
    return wear, max(0.0, left), float(limits.limit[at] - limits.reset[at])


def fullest(wear: np.ndarray, room: float) -> float:
    """The most wear that whole runs of these sizes add up to within the `room`. Where they are many, all of it."""
    sizes = np.unique(wear[wear > 0])
    sums = np.zeros(1)
    while len(sums) * len(sizes) <= MOST_SUMS:
        more = np.unique(np.append(sums, np.add.outer(sums, sizes)).round(9))
        more = more[more <= room + CYCLE_TOLERANCE]
        if len(more) <= len(sums):
            return float(sums[-1])
        sums = more
    return room


def add_wasted_life(host: Host, health: Wearing, use: Use, wear: Sum, units: Iterable[str]) -> None:
    """A renewal takes off no more than whole runs can have added. `wear` is that at the end of the steps.

    The first cycle may be fuller than the later ones. One row counts each as the fuller, and one only the first.
    """
    rows = pd.RangeIndex(2, name="side")
    per_run = along(health.loads, np.zeros(len(health.loads)))
    slope, start = (xr.DataArray(np.full((len(health.units), 2), np.nan), [health.units, rows]) for _ in "ab")
    for unit in units:
        at = health.units.get_loc(unit)
        limits = health.limits
        own, left, headroom = life_of(health, unit)
        is_counted = health.usable.values[limits.loads_on[at]].all()
        if is_counted and own.any() and not (limits.ageing[at] or unit in health.runs_in_parts):
            later = fullest(own, headroom) + CYCLE_TOLERANCE
            first = max(later, headroom - left + fullest(own, left) + CYCLE_TOLERANCE)
            per_run[limits.loads_on[at]] = own
            slope[at] = [first, later]
            start[at] = limits.limit[at] - left - np.array([0, first - later])
    taken_off = health.renewals(use.maintenance).sum("step") * slope.fillna(0)
    added = health.per_unit(use.runs * per_run).sum("step")
    host.add_constraints(taken_off + wear - added >= start.fillna(0), "wasted_life", start.notnull())


def _roundings(health: Wearing, unit: str, only_few: bool) -> Iterator[Rounding]:
    if unit in health.runs_in_parts:
        return
    wear, left, headroom = life_of(health, unit)
    limit = float(health.limit.loc[unit])
    sizes = np.unique(wear[wear > 0])
    most, waste = (MOST_RUNS, CYCLE_TOLERANCE) if len(sizes) == 1 and not only_few else (FEW_RUNS, LEAST_WASTE)
    for runs in sorted({int((headroom + CYCLE_TOLERANCE) / size) for size in sizes if headroom / size < most + 1}):
        weights = np.floor((runs + 1) * wear / headroom - 1e-9).clip(min=0).astype(int)
        fresh, first = (_most_weight(weights, wear, life) for life in (headroom, left))
        if 0 < fresh >= first and (weights * headroom / fresh > wear * (1 + waste)).any():
            yield Rounding(weights * headroom / fresh, limit - first * headroom / fresh)


def _most_weight(weights: np.ndarray, wear: np.ndarray, life: float) -> int:
    """Of any runs whose wear fits in `life`."""
    kinds = {(int(weight), float(own)) for weight, own in zip(weights, wear, strict=True) if weight}
    least = [0.0]  # wear that makes up each weight or more
    while kinds and least[-1] <= life + CYCLE_TOLERANCE and len(least) <= 2 * MOST_RUNS:
        least.append(min(own + least[max(0, len(least) - weight)] for weight, own in kinds))
    return max(0, len(least) - 2)
