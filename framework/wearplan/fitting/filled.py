"""Find the rows that a historian made up between real readings, by holding the last or by drawing a line."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.fitting.readings import Readings, resolution_of

LEAST_SHARE = 0.45  # of the rows. One between each two readings makes half
LEAST_REAL = 6
CLEAR = 4  # steps of rounding, which a real reading must typically differ by
SENTENCES = {
    "held": "left out, since they repeat the last real reading, as a historian does when it holds a value.",
    "interpolated": "left out, since they lie on lines between real readings, as when a historian interpolates.",
}


def without_filling(readings: Readings, rows: pd.DataFrame, busy: np.ndarray | None = None) -> pd.DataFrame:
    """`busy` says, where a log tells, before which rows the asset worked."""
    kept = readings.overruled.keeps(rows.index)
    busy = np.ones(len(rows), dtype=bool) if busy is None else busy
    time = rows.time.to_numpy()
    level = rows.reading.to_numpy()
    rounding = max(resolution_of(level) or 0, _last_digit(level), 2e-7 * np.abs(level).max(initial=0))
    reason = np.full(len(rows), "", dtype=object)
    for own in rows.groupby("asset", sort=False).indices.values():
        if len(own) >= 2 * LEAST_REAL:
            reason[own[_interpolated(time[own], level[own], rounding)]] = "interpolated"
            reason[own[_held(level[own], busy[own], rounding)]] = "held"
    reason[kept] = ""
    for name, sentence in SENTENCES.items():
        readings.note(rows[reason == name], name, f"{sentence} --keep-rows overrules this.")
    return rows[reason == ""]


def _last_digit(level: np.ndarray) -> float:
    """The place to which they were written."""
    sample = level[:10_000]
    return next((10.0**-place for place in range(9) if np.allclose(sample, sample.round(place), 0, 1e-11)), 0)


def _held(level: np.ndarray, busy: np.ndarray, rounding: float) -> np.ndarray:
    """Rounded readings repeat too, but move by single steps. So do rare shocks, but most of those are small."""
    changes = np.abs(np.diff(level, prepend=np.nan))
    repeats = changes == 0
    moved = np.flatnonzero(changes[:-1] > 0)
    is_held = (
        len(moved) >= LEAST_REAL
        and (repeats & busy).sum() >= LEAST_SHARE * busy.sum() > 0
        and repeats[moved + 1].mean() > 0.8
        and np.median(changes[moved]) >= CLEAR * rounding
        and np.quantile(changes[moved], 0.25) > 0.15 * np.quantile(changes[moved], 0.75)
    )
    return np.asarray(repeats & is_held)


def _interpolated(time: np.ndarray, level: np.ndarray, rounding: float) -> np.ndarray:
    """A smooth curve is near its neighbours' line too, but has no kinks."""
    share = (time[1:-1] - time[:-2]) / (time[2:] - time[:-2])
    off = np.abs(level[1:-1] - level[:-2] - share * (level[2:] - level[:-2]))
    on_line = off <= 1.001 * rounding
    sloping = (level[1:-1] != level[:-2]) & (level[1:-1] != level[2:])
    is_filled = (
        (~on_line & sloping).sum() >= LEAST_REAL
        and (on_line & sloping).sum() >= LEAST_SHARE * sloping.sum()
        and np.median(off[~on_line & sloping]) >= CLEAR * rounding
    )
    return np.pad(on_line & is_filled, 1)
