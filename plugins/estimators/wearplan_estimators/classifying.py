"""How the odds of an outcome depend on demand."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np


def odds_by_demand(
    classifier: Any, seen: np.ndarray, outcomes: Sequence[int], demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The outcomes that were `seen` at some demand, and their probabilities at each row of `demand`.

    A classifier needs two classes and a demand that varies, so without those the plain frequencies are used.
    """
    from sklearn.base import clone

    classes, counts = np.unique(outcomes, return_counts=True)
    varies = np.ptp(seen, axis=0) > 0
    if len(classes) > 1 and varies.any():
        centre = seen[:, varies].mean(axis=0)
        spread = seen[:, varies].std(axis=0)
        try:
            with warnings.catch_warnings(action="ignore"):
                fitted = clone(classifier).fit((seen[:, varies] - centre) / spread, outcomes)
                odds = np.asarray(fitted.predict_proba((demand[:, varies] - centre) / spread), dtype=float)
            if np.isfinite(odds).all():
                return fitted.classes_, odds / odds.sum(axis=1, keepdims=True)
        except ValueError:
            if len(outcomes) >= 20 and counts.min() >= 5:  # with this much data, the fault is not in the data
                raise
    return classes, np.tile(counts / counts.sum(), (len(demand), 1))
