"""Checks on the arguments that several jobs take."""

from __future__ import annotations

import os
from numbers import Integral

from wearplan.errors import require
from wearplan.spec.schema import Spec


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_spec(spec: object) -> None:
    loaded = isinstance(spec, Spec) and spec._registry.entries
    require(loaded, f"a spec must come from wearplan.load, but this is a {type(spec).__name__}")


def check_count(name: str, count: int, most: int, least: int = 1) -> None:
    fits = isinstance(count, Integral) and least <= count <= most
    require(fits, f"{name} must be a whole number from {least} to {most:,}, not {count}")


def check_seed(seed: int) -> None:
    check_count("the seed", seed, 2**63 - 1, least=0)


def check_time_limit(seconds: float) -> None:
    require(0 < seconds <= 1e7, f"the time limit must be above 0 and at most 10,000,000 seconds, not {seconds}")
