"""For a model that goes to a solver as it is: the same solutions, with fewer rows and a better bound."""

from __future__ import annotations

import numpy as np
import pandas as pd
import xarray as xr

from wearplan.model.health.cycles import CYCLE_TOLERANCE, life_of
from wearplan.model.health.wearing import Host, Use, Wearing

# The rows on early wear are dense, so there are few, and only near the start.
EARLY_ROWS = 28
EARLY_STEPS = 500


def in_blocks(health: Wearing, use: Use) -> Use:
    """Wear need be followed only once in each block of steps that is no longer than a maintenance.

    One that starts in a block lasts to its end, so the block's runs all come first. The new steps are by turns a
    block's runs and its maintenance.
    """
    steps = np.arange(len(use.maintenance.indexes["step"]))
    length = health.maintenance_steps.values[health.wears.values].min(initial=len(steps))
    if length <= 2 or use.aged is not None:
        return use
    turn = steps // length * 2
    turns = pd.RangeIndex(turn[-1] + 2, name="step")
    return Use(
        use.one, use.runs.combine("step", turns, turn, steps), use.maintenance.combine("step", turns, turn + 1, steps)
    )


def add_early_wear(host: Host, health: Wearing, use: Use) -> None:
    """A unit that runs without rest needs whole maintenances by certain times, not a part of one every night.

    With n of them over, its wear so far is at most what n + 1 cycles hold, and at most what the steps beside them
    allow. Each row is the line between the two whole n at which the one limit gives way to the other.
    """
    steps = use.maintenance.indexes["step"]
    ends = np.unique(np.linspace(0, min(len(steps), EARLY_STEPS), EARLY_ROWS + 1).round().astype(int))[1:]
    index = pd.RangeIndex(len(ends), name="early")
    per_run = xr.DataArray(np.zeros(len(health.loads)), [health.loads])
    slope, most = (xr.DataArray(np.full((len(health.units), len(ends)), np.nan), [health.units, index]) for _ in "ab")
    for unit in health.regions:
        wear, left, headroom = life_of(health, unit)
        if not (harshest := wear.max(initial=0)):
            continue
        if len(np.unique(wear[wear > 0])) == 1:
            left, headroom = (harshest * ((life + CYCLE_TOLERANCE) // harshest) for life in (left, headroom))
        stop = int(health.maintenance_steps.loc[unit])
        count = (harshest * ends - left) // (headroom + harshest * stop)
        held = left + count * headroom
        gain = (harshest * (ends - (count + 1) * stop) - held).clip(min=0)
        per_run[health.unit_of.values == unit] = wear
        slope.loc[unit] = gain
        most.loc[unit] = np.where(count >= 0, held - gain * count, np.nan)
    rows, members = np.nonzero(steps.values < ends[:, None])
    # A maintenance counts once a step follows its end.
    gains = use.maintenance.delayed(health.maintenance_steps).combine("step", index, rows, members) * slope.fillna(0)
    worn = health.per_unit(use.runs * per_run).combine("step", index, rows, members)
    host.add_constraints(worn - gains <= most.fillna(0), "early_wear", most.notnull())
