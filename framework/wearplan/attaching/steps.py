"""Wear is counted by the step, so the steps of the user's model must be alike, and follow each other."""

from __future__ import annotations

import gc
import sys
from typing import Any

import linopy
import numpy as np
import pandas as pd

from wearplan.errors import InputError, require

CURE = "wear is per step, so make them even"


def check_steps(model: linopy.Model, time: pd.Index, dim: str) -> list[str]:
    """Gives warnings."""
    if isinstance(time, pd.MultiIndex):
        _check_levels(time, dim)
    else:
        _require_even(time, time, dim)
    network = _network_of(model)
    return _check_weightings(network, time) if network is not None and dim == "snapshot" else []


def _gaps(labels: pd.Index) -> np.ndarray:
    """Empty for labels that are only names."""
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex | pd.TimedeltaIndex):
        return np.diff(labels.asi8).astype(float)
    return np.diff(labels.to_numpy(float)) if pd.api.types.is_numeric_dtype(labels.dtype) else np.zeros(0)


def _require_even(labels: pd.Index, shown: pd.Index, dim: str, where: Any = True) -> None:
    gaps = _gaps(labels)
    places = np.flatnonzero(np.broadcast_to(where, gaps.shape)) if len(gaps) else np.zeros(0, dtype=int)
    for at in places[(gaps[places] <= 0) | ~np.isclose(gaps[places], gaps[places[:1]], 1e-6, 0)][:1]:
        raise InputError(f"runs has uneven or falling steps along {dim}, from {shown[at]} to {shown[at + 1]}; {CURE}")


def _check_levels(time: pd.MultiIndex, dim: str) -> None:
    """Dates go on through all of it. A level such as the hour of a day may begin again where one above it moves on."""
    above_stays = np.ones(len(time) - 1, dtype=bool)
    for level in range(time.nlevels):
        labels = time.get_level_values(level)
        moves = np.asarray(labels[1:] != labels[:-1])
        is_dated = isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex)
        _require_even(labels, time, dim, is_dated or above_stays if level == time.nlevels - 1 else moves & above_stays)
        above_stays &= ~moves


def _network_of(model: linopy.Model) -> Any:
    """PyPSA leaves no trace of its weightings in the model, and no way back to the network, so it is looked for."""
    kind = getattr(sys.modules.get("pypsa"), "Network", None)
    networks = (
        (own for own in gc.get_objects() if issubclass(type(own), kind))
        if kind and "snapshots" in model.parameters
        else ()
    )
    return next((own for own in networks if any(part is model for part in vars(own).values())), None)


def _check_weightings(network: Any, time: pd.Index) -> list[str]:
    weightings = network.snapshot_weightings.reindex(time).dropna()
    hours = weightings["generators"]
    cure = "wear is per step, so use snapshots of one length that follow each other"
    if hours.empty:
        return []
    require(
        np.allclose(hours, hours.iloc[0]),
        f"the network's snapshot_weightings go from {hours.min():g} to {hours.max():g}; {cure}",
    )
    require(len(network.periods) < 2, f"the network has several investment periods; {cure}")
    dates = time.get_level_values(-1)
    weight = hours.iloc[0]
    if weight != 1 and isinstance(dates, pd.DatetimeIndex) and len(dates) > 1:
        apart = (dates[1] - dates[0]) / pd.Timedelta(hours=1)
        require(
            np.isclose(weight, apart),
            f"the network's snapshot_weightings are {weight:g}, but its snapshots are {apart:g} h apart; {cure}",
        )
    warnings = [
        f"The snapshot_weightings make a step {weight:g} h, so give wear and durations by steps of that length."
    ]
    costs = ["The snapshot_weightings of the objective are not applied to health.cost; weight it as you see fit."]
    return warnings * bool(weight != 1) + costs * (not np.allclose(weightings["objective"], hours))
