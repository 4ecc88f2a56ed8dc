"""Read a spec's data before it is validated, passing over whatever has the wrong type."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from wearplan.files.documents import Place
from wearplan.plugins.values import Problem

Data = dict[str, Any]


def table(data: Any, key: str) -> Data:
    value = data.get(key) if isinstance(data, dict) else None
    return value if isinstance(value, dict) else {}


def number(data: Any, key: str, default: float = math.nan) -> float:
    """NaN, which fails every comparison, stands for anything that is not a usable number."""
    value = data.get(key, default) if isinstance(data, dict) else default
    return float(value) if isinstance(value, int | float) and 0 <= value <= 1e12 else math.nan


def rows(data: Data, key: str) -> list[tuple[int, Data]]:
    value = data.get(key)
    return [(i, row) for i, row in enumerate(value) if isinstance(row, dict)] if isinstance(value, list) else []


def unknown(place: Place, name: Any, known: Data, what: str) -> Iterator[Problem]:
    if isinstance(name, str) and known:
        yield from Problem.unknown(place, name, known, what)
