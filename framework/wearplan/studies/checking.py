"""Check a spec without building its model."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from wearplan.model.advice import advice
from wearplan.spec.regions import regions_of
from wearplan.spec.schema import Spec
from wearplan.studies.shared.arguments import check_spec
from wearplan.studies.shortfalls import certain_shortages

log = logging.getLogger("wearplan")
_quiet = ContextVar("quiet", default=False)


def check(spec: Spec) -> list[str]:
    """Warnings about a loaded spec, which also go to the "wearplan" logger.

    Raises `InputError` for a set that is empty.
    """
    check_spec(spec)
    regions = regions_of(spec)
    return warn(advice(spec, regions) + certain_shortages(spec, regions))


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
