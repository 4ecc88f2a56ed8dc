"""Probability masses on an even grid."""

import numpy as np
from scipy import fft

# A normal variable is this many standard deviations out less than once in a billion draws.
TAIL = 6.0


def convolve(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    size = len(first) + len(second) - 1
    if len(first) * len(second) < 400_000 or min(len(first), len(second)) < 64:
        return np.convolve(first, second)
    padded = fft.next_fast_len(size, real=True)
    return fft.irfft(fft.rfft(first, padded) * fft.rfft(second, padded), padded)[:size]


def passed(total: np.ndarray | float, headroom: float) -> np.ndarray:
    """Whether a known amount of wear passes the threshold. To reach it, rounding errors aside, is not to pass it."""
    return np.asarray(total > headroom + 1e-9 * (1 + headroom))
