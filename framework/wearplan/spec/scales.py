"""Solvers' tolerances are absolute, so very small or very large figures are counted in a power of ten."""

from __future__ import annotations

import math
from typing import NamedTuple

REPLAY_TOLERANCE = 5e-5  # by which a plan's amounts and wear may miss a limit, in their scales
ORDINARY_AMOUNTS = 0.1, 1e5


def scale_for(typical: float, least: float, most: float) -> float:
    """1 for an ordinary figure, and otherwise the power of ten that brings it between 10 and 100."""
    return 1.0 if least <= typical <= most else 10.0 ** (math.floor(math.log10(typical)) - 1)


class Scales(NamedTuple):
    """What one amount and one cost of a spec are in the units that the user wrote."""

    amount: float = 1
    cost: float = 1


def wear_scale(threshold: float) -> float:
    """It brings an odd threshold between 100 and 1,000."""
    return scale_for(threshold / 10, 0.1, 1e3)


def wear_tolerance(threshold: float) -> float:
    return 1e-7 * wear_scale(threshold)
