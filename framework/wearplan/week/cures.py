"""A cure as values for `--set`, and in words."""

from __future__ import annotations

import json
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context
from typing import Any

from wearplan.files.documents import show_place
from wearplan.plugins.values import Remedy


def advice_of(remedies: Sequence[Remedy], strength: float) -> list[str]:
    return [remedy.words(strength) if remedy.words else f"change {remedy.name}" for remedy in remedies]


def cure_of(remedies: Sequence[Remedy], strength: float) -> list[str]:
    """As values for `--set`."""
    settings = {place: value for remedy in remedies for place, value in remedy.settings(strength).items()}
    return [f"{show_place(place)}={in_toml(value)}" for place, value in settings.items()]


def in_toml(value: Any, outermost: bool = True) -> str:
    """An amount that a strength has made long is rounded up to four digits."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {in_toml(own, False)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(in_toml(own, False) for own in value) + "]"
    if isinstance(value, float):
        short = (
            Context(4, ROUND_CEILING).create_decimal(f"{value:.9g}")
            if outermost and value != round(value, 2)
            else value
        )
        return f"{float(short):.12g}"
    return json.dumps(value, ensure_ascii=False)
