"""The wear between pairs of readings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy.linalg import block_diag

from wearplan.spec.wear import EvenScale

EXACT = -1


@dataclass
class Increments:
    """Each has the mean `exposure @ means` and the variance `spread @ variances`.

    `ends` has the readings before and after, and `places` a number for each of those, or EXACT for a reset level.
    `gains` is by how much the gauge's noise at each is multiplied. `rows` are those in the file of the readings after.
    `aged` is the time between the two in which the unit was not being renewed, where a log tells.
    """

    values: np.ndarray
    exposure: np.ndarray
    spread: np.ndarray
    rows: np.ndarray
    asset: np.ndarray
    ends: np.ndarray
    places: np.ndarray
    gains: np.ndarray
    aged: np.ndarray

    @classmethod
    def between(
        cls,
        ends: np.ndarray,
        places: np.ndarray,
        exposure: np.ndarray,
        spread: np.ndarray,
        rows: np.ndarray,
        asset: np.ndarray,
    ) -> Increments:
        values = ends[:, 1] - ends[:, 0] + 0.0
        return cls(values, exposure, spread, rows, asset, ends, places, (places != EXACT) * 1.0, values * 0)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def busy(self) -> np.ndarray:
        """Whether any batch ran in each."""
        return np.asarray(self.exposure.any(axis=1))

    @property
    def fresh(self) -> np.ndarray:
        """Whether each starts from a maintenance."""
        return np.asarray(self.places[:, 0] == EXACT)

    @property
    def chained(self) -> np.ndarray:
        """For each but the last, whether the next starts from its reading."""
        return np.asarray(self.places[1:, 0] == self.places[:-1, 1])

    @property
    def paths(self) -> np.ndarray:
        """The number of the unbroken path that each is on. A standstill that was left out breaks none."""
        goes_on = self.chained | ((self.ends[1:, 0] == self.ends[:-1, 1]) & ~self.fresh[1:])
        return np.append(0, np.cumsum(~goes_on | (np.diff(self.asset) != 0)))[: len(self)]

    def where(self, keep: np.ndarray) -> Increments:
        return Increments(*(getattr(self, own.name)[keep] for own in fields(self)))

    def turned(self) -> Increments:
        return replace(self, values=-self.values + 0.0, ends=-self.ends)

    def thinned(self, most: int) -> Increments:
        """At most so many, in unbroken runs from all parts."""
        run = max(1, most // 20)
        return self if len(self) <= most else self.where((np.arange(len(self)) // run) % -(-len(self) // most) == 0)

    def coarsened(self, most: int) -> Increments:
        """About so many, with the readings between left out, so that each path keeps its whole length."""
        if len(self) <= most:
            return self
        paths = self.paths
        place_on_path = np.arange(len(self)) - np.searchsorted(paths, paths)
        first = np.flatnonzero(place_on_path % -(-len(self) // most) == 0)
        last = np.append(first[1:], len(self)) - 1
        sums = {name: np.add.reduceat(getattr(self, name), first) for name in ("values", "exposure", "spread", "aged")}
        pairs = {
            name: np.column_stack([getattr(self, name)[first, 0], getattr(self, name)[last, 1]])
            for name in ("ends", "places", "gains")
        }
        return replace(self.where(last), **sums, **pairs).thinned(2 * most)

    def on_scale(self, scale: EvenScale, levels: np.ndarray | None = None, floor: float = 0) -> Increments:
        """Noise is on the gauge's own scale, so the even one is taken as straight around each reading's true level."""
        levels = np.maximum(self.ends if levels is None else levels, floor or 1e-3 * np.abs(self.ends).max())
        even = scale.even(levels) + scale.slope(levels) * (self.ends - levels)
        exact = (self.fresh | (not floor)) & (self.ends[:, 0] >= 0) & np.isfinite(scale.even(self.ends[:, 0]))
        even[exact, 0] = scale.even(self.ends[exact, 0])
        return replace(self, values=even[:, 1] - even[:, 0], gains=self.gains * scale.slope(levels))

    @property
    def log_slope(self) -> float:
        """Added to a likelihood on the even scale, this gives that of the readings themselves."""
        return float(np.log(self.gains[:, 1]).sum())


def side_by_side(groups: Sequence[Increments]) -> Increments:
    """Groups that share no mean and no variance, as one, in the readings' order."""
    if len(groups) == 1:
        return groups[0]
    joined = {own.name: (lambda *parts: np.concatenate(parts)) for own in fields(Increments)} | dict.fromkeys(
        ("exposure", "spread"), block_diag
    )
    whole = Increments(*(join(*(getattr(group, name) for group in groups)) for name, join in joined.items()))
    return whole.where(np.argsort(whole.places[:, 1]))
