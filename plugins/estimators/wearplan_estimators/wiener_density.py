"""First passage of a Wiener process whose drift and variance change from stretch to stretch.

The state is the density `f` of the distance `y` to the threshold, among the paths that have not crossed. If a stretch
of mean `m` and variance `v` would turn `f` into `g` with no threshold, then with one, by the reflection principle,

    f(y) = g(y) - exp(-2 m y / v) g(-y)    for y > 0.

`g` is a convolution on an even grid. The density and the chance to survive both vanish at `y = 0`, so the
trapezoid rule's error there is of fourth order in the grid's spacing.
"""

import math

import numpy as np
from scipy.special import erfcx, ndtr

from wearplan_estimators.lattice import TAIL, convolve, passed

MOST_POINTS = 2**15


def crossing(distance: np.ndarray, mean: float, sd: float) -> np.ndarray:
    """The probability of crossing within one stretch, in a form that does not overflow when `sd` is small."""
    ahead = (distance - mean) / sd
    return ndtr(-ahead) + 0.5 * np.exp(-0.5 * ahead**2) * erfcx((distance + mean) / (sd * math.sqrt(2)))


def wiener_risk(headroom: float, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The probability of having crossed by the end of each stretch."""
    drift = np.cumsum(mean)
    variance = np.cumsum(sd**2)
    risk = (passed(drift, headroom) & (variance == 0)).astype(float)
    near = (drift + TAIL * np.sqrt(variance) >= headroom) & (variance > 0)
    if not near.any() or risk.any():
        return np.maximum.accumulate(risk)
    # Until the threshold comes within reach, the distance is simply normal.
    first = int(near.argmax())
    centre = max(0.0, headroom - drift[first] + mean[first])
    spread = math.sqrt(variance[first - 1]) if first else 0.0
    spacing = _spacing(mean[first:], sd[first:], spread, math.sqrt(variance[-1]))
    if spread < spacing < centre:
        spacing = centre / math.ceil(centre / spacing)
    low, mass = _normal(centre / spacing, spread / spacing)
    reach = (drift[-1] - drift + TAIL * np.sqrt(variance[-1] - variance)) / spacing
    lost = 0.0
    for at in range(first, len(mean)):
        if len(mass) and (mean[at] or sd[at]):
            failed, low, mass = _advance(low, mass, mean[at] / spacing, sd[at] / spacing)
            lost += failed
            # Paths further off than all that is still to come cannot fail, and empty tails only cost time.
            alive = np.flatnonzero(np.abs(mass[: max(0, math.ceil(reach[at]) - low + 2)]) > 1e-13)
            low, mass = (low + alive[0], mass[alive[0] : alive[-1] + 1]) if len(alive) else (0, mass[:0])
        risk[at] = lost
    return risk


def _spacing(mean: np.ndarray, sd: np.ndarray, spread: float, total_sd: float) -> float:
    """Fine enough for the narrowest stretch, and for the layer of width `v / 2m` in which the density falls to 0."""
    moving = (sd > 0) & (mean > 0)
    scales = [sd[sd > 0] / 2, sd[moving] ** 2 / (2 * mean[moving]) / 1.5, [total_sd / 100, spread / 2 or math.inf]]
    if ((sd == 0) & (mean > 0)).any():
        scales.append([0])  # wear without noise cuts the density off square
    return max(float(np.concatenate(scales).min()), 2 * TAIL * total_sd / MOST_POINTS)


def _normal(centre: float, sd: float) -> tuple[int, np.ndarray]:
    """The first grid point and the masses of a normal variable, in units of the spacing."""
    if sd >= 1:
        points = np.arange(math.floor(centre - TAIL * sd), math.ceil(centre + TAIL * sd) + 1)
        mass = np.exp(-0.5 * ((points - centre) / sd) ** 2)
        return int(points[0]), mass / mass.sum()
    # Too narrow for the grid: keep its mean, and as much of its variance as the grid allows.
    low = math.floor(centre)
    above = centre % 1
    side = max(0.0, sd**2 - above * (1 - above)) / 2
    return low - 1, np.convolve([1 - above, above], [side, 1 - 2 * side, side])


def _advance(low: int, mass: np.ndarray, mean: float, sd: float) -> tuple[float, int, np.ndarray]:
    """The mass that fails in one stretch, and where the rest is after it."""
    shift, kernel = _normal(-mean, sd)
    free = convolve(mass, kernel)
    start = low + shift
    if start > 0:
        return 0.0, start, free
    after = np.zeros(max(start + len(free), 1 - start if sd else 1) if start + len(free) > 0 else 1)
    after[: max(0, start + len(free))] = free[-start:]
    if sd:
        mirrored = free[: 1 - start][::-1][: len(after)] if start + len(free) > 0 else np.zeros(1)
        after[: len(mirrored)] -= mirrored * np.exp(-2 * mean / sd**2 * np.arange(len(mirrored)))
    else:
        after[0] /= 2
    if sd >= 1:
        close = mass[: max(0, math.ceil(mean + TAIL * sd) - low + 1)]
        failed = float(close @ crossing(np.maximum(low + np.arange(len(close)), 0), mean, sd))
        after[0] = mass.sum() - failed - after[1:].sum()  # what the grid misses of the layer at the threshold
    else:
        after[0] += free[-start] / 2 if sd and mean and start + len(free) > 0 else 0
        failed = float(mass.sum() - after.sum())
    return failed, 0, after
