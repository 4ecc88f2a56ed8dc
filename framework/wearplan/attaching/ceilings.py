"""Whether an expression of the user's model can exceed 1, by its variables' bounds and by one constraint at a time."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import Any

import linopy
import numpy as np

MOST = 1 + 1e-6


def first_above_one(
    model: linopy.Model, labels: np.ndarray, coefficients: np.ndarray, constant: np.ndarray
) -> int | None:
    """The flat place of an entry that nothing keeps to 1. The terms lie along the last axis."""
    limits = _Limits(model)
    labels = labels.reshape(constant.size, -1)
    coefficients = np.where(labels >= 0, np.nan_to_num(coefficients.reshape(labels.shape)), 0)
    highest = limits.highest(labels, coefficients) + constant.ravel()
    doubtful = np.flatnonzero(highest > MOST).tolist()
    return next(
        (at for at in doubtful if not limits.holds(labels[at], coefficients[at], MOST - constant.flat[at])), None
    )


class _Limits:
    def __init__(self, model: linopy.Model) -> None:
        self.model = model
        variables = [variable for _, variable in model.variables.items()]
        self.lower, self.upper = np.zeros((2, max(int(own.labels.max()) for own in variables) + 2))
        for own in variables:
            for bounds, given in ((self.lower, own.lower), (self.upper, own.upper)):
                bounds[own.labels.values] = given.broadcast_like(own.labels).transpose(*own.labels.dims).values

    def highest(self, labels: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        bounds = np.where(coefficients > 0, self.upper[labels], self.lower[labels])
        return (coefficients * np.where(np.abs(coefficients) > 1e-12, bounds, 0)).sum(axis=-1)

    @cached_property
    def constraints(self) -> tuple[Any, Any, dict[int, int]]:
        """The model's matrices, its matrix by columns, and each label's column."""
        built = self.model.matrices
        columns = {label: column for column, label in enumerate(built.vlabels.tolist())}
        if built.A is None:
            return built, None, columns
        built.A = built.A.multiply(getattr(built, "var_scaling", 1)).tocsr()  # back from the solver's units
        return built, built.A.tocsc(), columns

    def holds(self, labels: np.ndarray, coefficients: np.ndarray, most: float) -> bool:
        """Whether a multiple of some constraint, taken from the expression, leaves one whose bounds are enough."""
        built, by_column, columns = self.constraints
        terms = [(label, own) for label, own in zip(labels.tolist(), coefficients.tolist(), strict=True) if own]
        for label, coefficient in terms if by_column is not None else ():
            entries = slice(*by_column.indptr[columns[label] : columns[label] + 2])
            for row, entry in zip(by_column.indices[entries], by_column.data[entries], strict=True):
                if entry and built.sense[row] != (">" if coefficient * entry > 0 else "<"):
                    factor = coefficient / entry
                    if factor * built.b[row] + self._highest_beside(terms, row, factor) <= most:
                        return True
        return False

    def _highest_beside(self, terms: list[tuple[int, float]], row: int, factor: float) -> float:
        built = self.constraints[0]
        entries = slice(*built.A.indptr[row : row + 2])
        taken = zip(built.vlabels[built.A.indices[entries]].tolist(), -factor * built.A.data[entries], strict=True)
        left = defaultdict[int, float](float)
        for label, coefficient in (*terms, *taken):
            left[label] += coefficient
        return float(self.highest(np.array([*left]), np.array([*left.values()])))
