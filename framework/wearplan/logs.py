"""Warnings, which go to the "wearplan" logger."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("wearplan")
_quiet = ContextVar("quiet", default=False)


def warn(warnings: list[str]) -> list[str]:
    for warning in [] if _quiet.get() else warnings:
        log.warning(warning)
    return warnings


@contextmanager
def quietly() -> Iterator[None]:
    """For a study inside a study, whose warnings have been given already."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)
