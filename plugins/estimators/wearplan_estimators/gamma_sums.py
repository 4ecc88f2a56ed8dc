"""Gamma wear never falls, so a unit has failed exactly when the sum of its increments is past the headroom."""

import math

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

from wearplan_estimators.lattice import convolve, passed

NEGLIGIBLE = 1e-11
MOST_POINTS = 2**18


def gamma_risk(headroom: float, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The probability of having failed by the end of each stretch."""
    random = sd > 0
    known = np.cumsum(np.where(random, 0, mean))
    room = headroom - known
    risk = passed(known, headroom).astype(float)
    if not random.any():
        return risk
    scale = np.divide(sd**2, mean, out=np.ones(len(mean)), where=random)
    shape = np.where(random, mean / scale, 0)
    begun = np.cumsum(random) > 0
    if np.ptp(scale[random]) <= 1e-12 * scale[random].max():  # increments of one scale add up to a Gamma variable
        return np.where(begun, gammaincc(np.cumsum(shape) + ~begun, np.maximum(room, 0) / scale[random][0]), risk)
    if room[-1] <= 0:  # the known wear alone uses up the headroom
        last = int(np.argmax(room <= 0))
        before = gamma_risk(headroom, mean[:last], sd[:last]) if last else np.zeros(0)
        return np.append(before, np.maximum(risk, begun)[last:])

    total_sd = math.sqrt((sd**2).sum())
    spacing = min(total_sd, room[-1]) / (150 * math.sqrt(random.sum()))
    spacing = max(spacing, min(headroom, 14 * total_sd + 30 * scale[random].max()) / MOST_POINTS)
    top = math.ceil(headroom / spacing) + 2
    kernels = {}
    low = 0
    mass = np.ones(1)
    for at in range(len(mean)):
        if random[at] and len(mass):
            if (key := (shape[at], scale[at])) not in kernels:
                kernels[key] = _masses(shape[at], scale[at] / spacing, top)
            low = low + kernels[key][0]
            mass = convolve(mass, kernels[key][1])
            alive = np.flatnonzero(mass[: max(0, top - low)] > NEGLIGIBLE / MOST_POINTS * 100)
            low, mass = (low + alive[0], mass[alive[0] : alive[-1] + 1]) if len(alive) else (0, mass[:0])
        if begun[at]:
            # The mass up to a grid point is the distribution function half a spacing further on.
            risk[at] = 1 - np.interp(
                room[at] / spacing, low - 0.5 + np.arange(len(mass) + 1), np.append(0, mass.cumsum())
            )
    return risk


def _masses(shape: float, scale: float, top: int) -> tuple[int, np.ndarray]:
    """A Gamma variable shared between the grid points on either side of it, which keeps its mean."""
    low = min(top, math.floor(gammaincinv(shape, NEGLIGIBLE) * scale))
    high = min(top, math.ceil(gammainccinv(shape, NEGLIGIBLE) * scale))
    points = np.maximum(np.arange(low - 1, high + 2), 0)
    ratio = points / scale
    below = gammainc(shape, points / scale)
    # The integral of the distribution function; its second differences are the masses.
    integral = (points - shape * scale) * below + shape * scale * (below - gammainc(shape + 1, ratio))
    return low, np.diff(integral, 2)
