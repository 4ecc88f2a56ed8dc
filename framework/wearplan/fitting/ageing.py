"""Wear that time alone adds. It shows in idle time, and is then taken out of the batches' wear too."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from wearplan.fitting.increments import Increments
from wearplan.fitting.structure import SURE_SCORE, pooled, with_noise_if_any

IDLE_SHARE = 0.03  # of all wear, below which ageing that the spec does not state is passed over
LEAST_INCREMENTS = 3
PRECISE = 0.2  # of the stated ageing. An estimate with a smaller error replaces it


def ageing_in(data: Increments, known: np.ndarray, sensor_sd: float | None, stated: float) -> float:
    """Per time unit. The `stated` figure stands unless the data surely differ from it, or give it closely."""
    if not data.spread[:, -1].any() or len(data) < LEAST_INCREMENTS + data.exposure.shape[1] + 2:
        return stated
    data, known = pooled(data, known)
    exposure = np.column_stack([data.exposure, data.aged])
    idle = data.spread[:, -1]
    if np.linalg.matrix_rank(np.column_stack([data.exposure, idle])) == np.linalg.matrix_rank(data.exposure):
        return stated
    model = with_noise_if_any(replace(data, exposure=exposure), known, sensor_sd)[0]
    rate = max(0.0, float(model.means[-1]))
    error = np.sqrt(model.covariance[-1, -1])
    freedom = max(2, (len(data) - data.exposure.shape[1]) / len(known) - 1)
    differs = abs(rate - stated) > special.stdtrit(freedom, special.ndtr(SURE_SCORE + 0.3)) * error
    matters = stated or rate * idle.sum() > IDLE_SHARE * data.values.sum()
    return rate if matters and (differs or error < PRECISE * stated) else stated


def by_time_alone(data: Increments) -> Increments:
    """For a unit that no batch wears."""
    return replace(data, exposure=data.aged[:, None], spread=data.aged[:, None]).where(data.aged > 0)


def without_ageing(data: Increments, rate: float) -> Increments:
    return replace(data, values=data.values - rate * data.aged)


def about_ageing(rate: float, stated: float, unit: str | None) -> list[str]:
    """Only where it is news."""
    found = f"it ages by {rate:.3g} per {unit or 'time unit'}, busy or idle, which the spec does not say"
    return [f"{found}; `fit` and `update` write that as its wear.ageing, with --write-spec."] * (
        rate > 0 and not stated
    )
