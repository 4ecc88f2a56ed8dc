"""Wear that goes on while a unit stands idle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from wearplan.fitting.increments import Increments
from wearplan.fitting.structure import SURE_SCORE, pooled, with_noise_if_any

IDLE_SHARE = 0.03  # of all wear, below which idle wear is passed over
LEAST_INCREMENTS = 3


def idle_wear(data: Increments, known: np.ndarray, sensor_sd: float | None) -> float:
    """The wear per idle time unit, which is the last column of `spread`, if there surely is some; else 0."""
    idle = data.spread[:, -1]
    if not idle.any() or len(data) < LEAST_INCREMENTS + data.exposure.shape[1] + 2:
        return 0
    data, known = pooled(data, known)
    model = with_noise_if_any(replace(data, exposure=np.column_stack([data.exposure, idle])), known, sensor_sd)[0]
    rate = model.means[-1]
    error = np.sqrt(model.covariance[-1, -1])
    apart = np.linalg.matrix_rank(model.data.exposure) > np.linalg.matrix_rank(data.exposure)
    needed = special.stdtrit(
        max(2, (len(data) - data.exposure.shape[1]) / len(known) - 1), special.ndtr(SURE_SCORE + 0.3)
    )
    return float(rate) if apart and rate > needed * error and rate * idle.sum() > IDLE_SHARE * data.values.sum() else 0


def without_idle_wear(data: Increments, rate: float) -> Increments:
    return replace(data, values=data.values - rate * data.spread[:, -1])


def about_idle_wear(rate: float, unit: str | None) -> list[str]:
    cure = "but plans do not count idle wear, so lower its threshold or add that wear to its operations"
    return [
        f"it wears by {rate:.3g} per {unit or 'time unit'} while idle. That counts in a remaining life, {cure}."
    ] * (rate > 0)
