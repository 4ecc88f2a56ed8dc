"""Check a spec without building its model."""

from __future__ import annotations

import logging

from wearplan.model.advice import advice
from wearplan.model.regions import regions_of
from wearplan.spec.schema import Spec
from wearplan.studies.arguments import check_spec

log = logging.getLogger("wearplan")


def check(spec: Spec) -> list[str]:
    """Warnings about a loaded spec, which also go to the "wearplan" logger. Raises `InputError` for a set that is empty."""
    check_spec(spec)
    return warn(advice(spec, regions_of(spec)))


def warn(warnings: list[str]) -> list[str]:
    for warning in warnings:
        log.warning(warning)
    return warnings
