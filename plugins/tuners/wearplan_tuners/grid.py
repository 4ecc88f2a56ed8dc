import numpy as np
from wearplan import Tuner

LEVELS = 9


class Grid(Tuner):
    """Evenly spaced points, the widest gaps first.

    In several dimensions, along one at a time through the best point.
    """

    name = "grid"
    priority = 10

    def propose(
        self, bounds: np.ndarray, points: np.ndarray, values: np.ndarray, budget: int, seed: int
    ) -> list[float]:
        low, high = bounds.T
        if len(bounds) == 1:
            candidates = np.linspace(low, high, budget) if budget > 1 else bounds.mean(axis=1)[None, :]
        else:
            axis = len(points) % len(bounds)
            best = points[np.nanargmin(values)] if np.isfinite(values).any() else bounds.mean(axis=1)
            candidates = np.tile(best, (LEVELS, 1))
            # Half the range, around the best point: the ends are rarely worth one of so few trials.
            reach = (high[axis] - low[axis]) / 4
            candidates[:, axis] = np.clip(best[axis] + np.linspace(-reach, reach, LEVELS), low[axis], high[axis])
        distances = np.abs((candidates[:, None, :] - points[None, :, :]) / (high - low)).max(axis=2)
        return candidates[distances.min(axis=1, initial=np.inf).round(9).argmax()].tolist()
