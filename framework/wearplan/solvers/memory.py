"""Give back to the system what large arrays have left behind."""

import ctypes
import sys


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone, which on a large model is a fifth of the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
