"""Intervals that allow for how little a few increments say about their variances.

The likelihood's curvature takes the fitted variances as true, and is too sure where one of them comes out near 0. So
the means are averaged over all variances that the data allow, by importance sampling. With a single variance this
gives Student's t.
"""

from __future__ import annotations

import numpy as np
from scipy import special

from wearplan.fitting.noisy import Noisy, factorised, first_guess, noise_terms, solved

DRAWS = 500
ROUNDS = 4
FREEDOM = 4
MOST_CELLS = 12_000
TAILS = np.array([0.025, 0.975])


def is_worth_sampling(model: Noisy) -> bool:
    return len(model.data) * (len(model.means) + 1) <= MOST_CELLS and len(model.data) >= len(model.means) + 2


def sampled_intervals(model: Noisy, free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """95%, for each mean and for each standard deviation that is `free`."""
    rng = np.random.default_rng(0)
    unit = first_guess(model.data)
    count = int(free.sum())
    centre = np.log(np.maximum(model.variances / unit, 0.05))[free]
    root = np.diag(np.minimum(1.5 * model.errors(free)[free], 2))
    for _ in range(ROUNDS):
        steps = rng.standard_t(FREEDOM, (DRAWS, count))
        logs = (centre + steps @ root.T).clip(-25, 12)
        variances = np.tile(model.variances, (DRAWS, 1))
        variances[:, free] = unit[free] * np.exp(logs)
        likelihood, means, errors = _given(model, variances)
        # The prior is even over the ratios of the standard deviations, and says nothing of their scale.
        prior = logs.sum(axis=1) / 2 - count / 2 * special.logsumexp(logs, axis=1)
        weights = special.softmax(likelihood + prior + (FREEDOM + 1) / 2 * np.log1p(steps**2 / FREEDOM).sum(axis=1))
        tempered = np.minimum(weights, np.sort(weights)[-DRAWS // 25])
        centre = np.average(logs, axis=0, weights=tempered)
        spread = np.atleast_2d(np.cov(logs.T, aweights=tempered + 1e-300))
        root = np.linalg.cholesky(0.8 * spread + 0.05 * root @ root.T)
    drawn = means[:, None] + errors[:, None] * special.ndtri((np.arange(40) + rng.random((DRAWS, 40))) / 40)[..., None]
    for_means = np.quantile(
        drawn.reshape(-1, means.shape[1]), TAILS, axis=0, weights=np.repeat(weights, 40), method="inverted_cdf"
    )
    return for_means.T, np.quantile(np.sqrt(variances), TAILS, axis=0, weights=weights, method="inverted_cdf").T


def _given(model: Noisy, variances: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of variances: the likelihood with the means integrated out, those means, and their errors."""
    data = model.data
    own, shared = noise_terms(model.data)
    count = len(variances)
    diagonal = variances[:, :-1] @ data.spread.T + variances[:, -1:] * own
    factors = factorised(diagonal.ravel(), (variances[:, -1:] * shared).ravel())
    _, sizes, directions = np.linalg.svd(data.exposure, full_matrices=False)
    basis = directions[sizes > 1e-8 * sizes[0]].T  # of the means that the data can tell apart
    both = np.column_stack([data.exposure @ basis, model.residuals])
    sums = both.T @ solved(factors, np.tile(both, (count, 1))).reshape(count, len(data), -1)
    covariance = np.linalg.pinv(sums[:, :-1, :-1], 1e-14, hermitian=True)
    shifts = (covariance @ sums[:, :-1, -1:])[..., 0]
    spent = sums[:, -1, -1] - (shifts * sums[:, :-1, -1]).sum(axis=1) + np.linalg.slogdet(sums[:, :-1, :-1])[1]
    spent += np.log(factors[0][:-1]).reshape(count, -1).sum(axis=1)
    errors = np.sqrt(np.einsum("ij,njk,ik->ni", basis, covariance, basis).clip(min=0))
    return np.nan_to_num(-spent / 2, nan=-np.inf, posinf=-np.inf), model.means + shifts @ basis.T, errors
