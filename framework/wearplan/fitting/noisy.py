"""Normal increments read through a noisy gauge. Neighbours share a reading, so their covariance is tridiagonal."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from wearplan.fitting.increments import Increments

LOWEST = 1e-9  # share of its first guess to which a variance can fall


def noise_terms(data: Increments) -> tuple[np.ndarray, np.ndarray]:
    """What one unit of the gauge's variance adds to the diagonal, and beside it. The second ends in a 0."""
    return (data.gains**2).sum(axis=1), np.append(-data.gains[:-1, 1] * data.gains[1:, 0] * data.chained, 0)


def factorised(diagonal: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pivots and the multipliers of L D Lᵀ. LAPACK's wrapper wants at least one of the second."""
    pivots, multipliers, _ = dpttrf(np.append(diagonal, 1), beside)
    return pivots.clip(min=1e-300), multipliers


def solved(factors: tuple[np.ndarray, np.ndarray], right: np.ndarray) -> np.ndarray:
    return dpttrs(*factors, np.vstack([right, np.zeros(right.shape[1])]))[0][:-1]


@dataclass
class Noisy:
    """The best means for these `variances`, of which the last is the gauge's."""

    data: Increments
    variances: np.ndarray

    def __post_init__(self) -> None:
        data = self.data
        self.own, self.shared = noise_terms(self.data)
        self.diagonal = data.spread @ self.variances[:-1] + self.variances[-1] * self.own
        self.factors = factorised(self.diagonal, self.variances[-1] * self.shared)
        weighted = solved(self.factors, np.column_stack([data.exposure, data.values]))
        self.covariance = np.linalg.pinv(data.exposure.T @ weighted[:, :-1], 1e-12, hermitian=True)
        self.means = self.covariance @ (data.exposure.T @ weighted[:, -1])
        self.residuals = data.values - data.exposure @ self.means
        self.weighted = weighted[:, -1] - weighted[:, :-1] @ self.means
        spent = np.log(2 * np.pi * self.factors[0][:-1]).sum() + self.residuals @ self.weighted
        self.log_likelihood = float(-spent / 2)

    @property
    def sensor_sd(self) -> float:
        return float(np.sqrt(self.variances[-1]))

    def gradient(self) -> np.ndarray:
        """By the variances. It needs only three diagonals of the inverse, which elimination from both ends gives."""
        beside = self.variances[-1] * self.shared
        pivots, multipliers = self.factors
        weighted = self.weighted
        backward = factorised(self.diagonal[::-1], np.roll(beside[::-1], -1))[0][-2::-1]
        inverse = 1 / np.maximum(pivots[:-1] + backward - self.diagonal, 1e-300)
        on = weighted**2 - inverse
        off = weighted[:-1] * weighted[1:] + multipliers[:-1] * inverse[1:]
        return np.append(on @ self.data.spread, on @ self.own + 2 * off @ self.shared[:-1]) / 2

    def errors(self, free: np.ndarray) -> np.ndarray:
        """Of the logs of the variances, by the average information."""
        weighted = self.weighted
        by_noise = self.own * weighted + self.shared * np.roll(weighted, -1) + np.roll(self.shared * weighted, 1)
        moved = (np.column_stack([self.data.spread * weighted[:, None], by_noise]) * self.variances)[:, free]
        errors = np.full(len(free), np.inf)
        information = moved.T @ solved(self.factors, moved) / 2
        errors[free] = np.sqrt(np.abs(np.diag(np.linalg.inv(information + 1e-6 * np.eye(free.sum())))))
        return errors

    @cached_property
    def innovations(self) -> np.ndarray:
        """Each increment's surprise given those before, which is standard normal if the model is right."""
        pivots, multipliers = self.factors
        return np.sqrt(pivots[:-1]) * (self.weighted + multipliers * np.roll(self.weighted, -1))

    def levels(self) -> np.ndarray:
        """The `ends`, less the noise that each is likely to hold."""
        data = self.data
        pulls = self.data.gains * self.weighted[:, None] * [-1, 1]
        noise = pulls.copy()
        noise[:-1, 1] += pulls[1:, 0] * data.chained
        noise[1:, 0] += pulls[:-1, 1] * data.chained
        return data.ends - self.variances[-1] * noise

    def score(self, effect: np.ndarray) -> float:
        """Standard normal, unless the increments' means also vary with `effect`."""
        weighted = solved(self.factors, effect[:, None])[:, 0]
        shared = self.data.exposure.T @ weighted
        variance = effect @ weighted - shared @ self.covariance @ shared
        return float(effect @ self.weighted / np.sqrt(variance)) if variance > 1e-9 * (effect @ weighted) else 0.0


def first_guess(data: Increments) -> np.ndarray:
    """Each variance, the gauge's too, as if it alone made the spread."""
    squares = (data.values - data.exposure @ np.linalg.lstsq(data.exposure, data.values)[0]) ** 2
    parts = np.column_stack([data.spread, noise_terms(data)[0]])
    return (squares @ (parts > 0) + 1e-12 * squares.sum() + 1e-200) / parts.sum(axis=0).clip(min=1e-100)


def fit_noisy(data: Increments, known: np.ndarray, start: np.ndarray | None = None) -> Noisy:
    """Maximum likelihood. `known` has the variances to keep, the gauge's last, and else NaN."""
    from scipy.optimize import minimize

    free = np.isnan(known)
    guess = first_guess(data)
    if free.sum() == 1 and not np.nan_to_num(known).any():  # a single scale has a closed form
        model = Noisy(data, np.where(free, guess, 0))
        return Noisy(data, model.variances * max(model.residuals @ model.weighted / len(data), LOWEST))

    def cost(logs: np.ndarray) -> tuple[float, np.ndarray]:
        model = Noisy(data, unpacked(logs))
        return -model.log_likelihood / len(data), -(model.gradient() * model.variances)[free] / len(data)

    def unpacked(logs: np.ndarray) -> np.ndarray:
        variances = known.copy()
        variances[free] = guess[free] * np.exp(logs)
        return variances

    logs = np.log(np.full(free.sum(), 0.4) if start is None else (start / guess)[free].clip(1e-6, 100))
    if free.any():
        options = {"ftol": 1e-6 / len(data), "gtol": 1e-4 / len(data) ** 0.5}
        logs = minimize(
            cost, logs, jac=True, method="L-BFGS-B", bounds=[(np.log(LOWEST), 8)] * len(logs), options=options
        ).x
    return Noisy(data, unpacked(logs))
