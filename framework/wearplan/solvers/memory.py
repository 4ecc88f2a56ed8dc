"""The memory of a large solve: what is given back, and how often garbage is collected."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_PER_COLLECTION = 100_000


def release_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone, which on a large model is a fifth of the peak."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


@contextmanager
def rare_collections() -> Iterator[None]:
    """A large plant has millions of objects, and Python would walk them all over and over in search of garbage."""
    before = gc.get_threshold()
    gc.set_threshold(before[0] and max(before[0], OBJECTS_PER_COLLECTION), *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)
