"""Check a spec without building its model."""

from __future__ import annotations

from wearplan.logs import warn
from wearplan.model.advice import advice
from wearplan.planning.certain_shortages import certain_shortages
from wearplan.spec.arguments import check_spec
from wearplan.spec.regions import loosest_regions, regions_of
from wearplan.spec.schema import Spec


def check(spec: Spec) -> list[str]:
    """Warnings about a loaded spec, which also go to the "wearplan" logger.

    Raises `InputError` for a set that is empty.
    """
    check_spec(spec)
    return warn(advice(spec, regions_of(spec)) + certain_shortages(spec, loosest_regions(spec)))
