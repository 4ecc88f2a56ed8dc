"""An open span holds whole batches: a shift of 8 h holds one batch of 5 h, not 1.6.

Give each batch a weight, and find the most weight that fits between the closed times. A span that crosses into a
period may hold a batch that began in the one before, so each period is credited with what it adds to that one's most.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.algebra import along, first_of, terms
from wearplan.model.arrays import PlantArrays
from wearplan.model.closed import open_starts
from wearplan.model.core import CoreModel
from wearplan.spec.schema import context_of

MOST_WEIGHTINGS = 6
MOST_CELLS = 20_000_000


class Packing(NamedTuple):
    """Batches of these `lengths` and `weights`, with where each may start and where maintenance may, by step."""

    lengths: np.ndarray
    weights: np.ndarray
    allowed: np.ndarray
    upkeep: int
    upkeep_allowed: np.ndarray


class Weighting(NamedTuple):
    """One unit's weights by operation. Each planned period has the packing numbered `pattern`; the last is the first
    planned period's, backward in time."""

    unit: int
    weights: np.ndarray
    pattern: np.ndarray
    packings: list[Packing]


def add_whole_batches(model: CoreModel) -> None:
    arrays = model.arrays
    steps = model.arrays.period_steps
    kinds = model.plant.operation_kinds
    loose = {kind.unit for kind in kinds if kind.pauses or kind.has_rate or kind.longest_wait or kind.periods_before}
    units_with_whole_batches = arrays.units[sorted({kind.unit for kind in kinds} - loose)]
    found = [each for unit in units_with_whole_batches for each in _weightings(arrays, unit)]
    if not found:
        return
    tables = iter(_most_weight([packing for each in found for packing in each.packings]))
    most = []
    most_maintained = []
    after = []
    for each in found:
        plain, maintained = map(np.array, zip(*(next(tables) for _ in each.packings), strict=True))
        most.append((plain[:, -1] - plain[:, steps])[each.pattern])
        most_maintained.append((maintained - plain[:, steps])[each.pattern])
        after.append(plain[-1, : steps - 1 : -1])  # by the step from which the unit is free
    index = pd.RangeIndex(len(found), name="weighting")
    limit = xr.DataArray(np.array(most), [index, arrays.planned_periods])
    weights = np.array([each.weights for each in found])
    units = [each.unit for each in found]
    rows, operations = np.nonzero(weights)
    # A pin that begins in the period before has a place of its own.
    limit += (model.plant.planned_time.pinned_steps[units] != 0) * weights.max(axis=1, keepdims=True)
    packed = terms(model.batch_count).combine("operation", index, rows, operations, weights[rows, operations])
    upkeep = terms(model.planned_maintenance).combine("unit", index, index, units)
    loss = limit.copy(data=np.where(np.isfinite(most_maintained), np.subtract(most, most_maintained), 0))
    loss = loss.where(model.plant.planned_time.most_maintenances[units] == 1, 0)
    by_time = weights / arrays.busy_steps.values
    open_steps = (~model.closed_steps()).sum("offset").values[units]
    binds = (loss > 0) | (limit < np.floor(by_time.max(axis=1, keepdims=True) * open_steps + 1e-9))
    model.add_constraints(packed + upkeep * loss <= limit, "whole_batches", where=binds)

    # One job at most runs over, and the batches must fit after it.
    lost = np.array(after)[:, :1] - np.array(after)
    own = arrays.units.get_indexer(arrays.unit_of.values) == np.array(units)[:, None]
    for starts, lasts, dim, members in (
        (model.batch_start, arrays.busy_steps * ~arrays.is_timed, "operation", np.nonzero(own)),
        (model.maintenance_start, arrays.maintenance_steps, "unit", (index, np.array(units))),
    ):
        late = (lasts + arrays.step - arrays.scheduled_steps).clip(0, steps).values[members[1]]
        pairs = pd.RangeIndex(len(late), name="pair")
        price = xr.DataArray(np.take_along_axis(lost[members[0]], late, axis=1), [pairs, arrays.steps])
        each_job = (terms(starts).combine(dim, pairs, pairs, members[1]) * price).sum("step")
        packed += each_job.grouped(along(pairs, members[0], int), index) * first_of(arrays.planned_periods)
    where = along(index, lost.any(axis=1), bool) & (first_of(arrays.planned_periods) > 0)
    model.add_constraints(packed <= limit, "whole_batches_after_run_over", where=where)


def _weightings(arrays: PlantArrays, unit: str) -> Iterator[Weighting]:
    """None for a unit whose periods each have one open span, since its time then says as much."""
    closures = context_of(arrays.spec).closures
    steps = arrays.period_steps
    first = arrays.scheduled_steps
    stop = steps * len(arrays.periods)
    own = arrays.unit_of.values == unit
    closed = closures.mask(unit, "batches")[first:stop].reshape(-1, steps)
    by_start = closures.mask(unit, "starts").any()
    spans = (np.diff(closed, axis=1, prepend=True) & ~closed).sum(axis=1)
    if spans.max() < 2 and not by_start and not (closed.any() and closures.mask(unit, "maintenance").any()):
        return
    busy = arrays.busy_steps.values
    at = arrays.units.get_loc(unit)
    lengths = np.unique(busy[own])
    upkeep = int(arrays.maintenance_steps.values[at])
    allowed = np.array(
        [*(open_starts(arrays, unit, length) for length in lengths), ~closures.mask(unit, "maintenance")]
    )
    allowed[:, :first] = False
    windows = np.stack([allowed[:, end - 2 * steps : end] for end in range(first + steps, stop + 1, steps)])
    windows[:, -1, :steps] = False
    # Each window as one run of bytes, since `np.unique` along an axis takes seconds on long rows.
    as_bytes = np.packbits(windows.reshape(len(windows), -1), axis=1)
    _, firsts, pattern = np.unique(as_bytes.view(f"V{as_bytes.shape[1]}"), return_index=True, return_inverse=True)
    windows = windows[firsts]
    backward = np.zeros_like(windows[0])
    for row, length in enumerate(lengths[lengths <= steps]):
        backward[row, steps : 2 * steps - length + 1] = allowed[row, first : first + steps - length + 1][::-1]
    choices = [np.minimum(lengths // size, 1 if by_start else steps) for size in lengths]
    count = min(MOST_WEIGHTINGS, MOST_CELLS // (len(arrays.units) * windows.size))
    for weights in (choices[k] for k in np.unique(np.linspace(0, len(choices) - 1, count).round().astype(int))):
        packings = [Packing(lengths, weights, where[:-1], upkeep, where[-1]) for where in (*windows, backward)]
        by_operation = np.where(own, weights[np.searchsorted(lengths, busy).clip(max=len(lengths) - 1)], 0)
        yield Weighting(at, by_operation, pattern.ravel(), packings)


def _most_weight(packings: list[Packing]) -> Iterator[tuple[np.ndarray, float]]:
    """For each: the most weight that can end by each step, and by the last if a maintenance starts as well."""
    count = len(packings)
    steps = packings[0].allowed.shape[1]
    kinds = max(len(packing.lengths) for packing in packings)
    rows = np.arange(count)
    lengths = np.ones((count, kinds), dtype=int)
    gains = np.full((steps + 1, count, kinds), -np.inf, dtype=np.float32)
    for row, packing in enumerate(packings):
        for kind, (length, weight) in enumerate(zip(packing.lengths, packing.weights, strict=True)):
            lengths[row, kind] = min(length, steps)
            gains[length:, row, kind][packing.allowed[kind, : max(0, steps + 1 - length)]] = weight
    upkeep = np.array([p.upkeep for p in packings])
    may_maintain = np.array([p.upkeep_allowed for p in packings])
    best = np.zeros((2, count, steps + 1))  # without a maintenance, and with one
    best[1] = -np.inf
    for end in range(1, steps + 1):
        ended = (best[:, rows[:, None], np.maximum(end - lengths, 0)] + gains[end]).max(axis=2)
        best[:, :, end] = np.maximum(best[:, :, end - 1], ended)
        start = np.maximum(end - upkeep, 0)
        best[1, :, end] = np.maximum(
            best[1, :, end], np.where(may_maintain[rows, start], best[0, rows, start], -np.inf)
        )
    last_job = np.where(may_maintain, best[0, :, :-1], -np.inf).max(axis=1)  # it may run over
    return zip(best[0], np.maximum(best[1, :, -1], last_job), strict=True)
