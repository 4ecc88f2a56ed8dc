"""Check a spec without building its model."""

from __future__ import annotations

from wearplan.logs import warn
from wearplan.model.advice import advice
from wearplan.planning.certain_shortages import certain_shortages
from wearplan.spec.arguments import check_spec
from wearplan.spec.limits import require_room
from wearplan.spec.regions import loosest_regions, regions_of
from wearplan.spec.schema import Spec, context_of
from wearplan.spec.slips import slips

MOST_LOOKED_THROUGH = 20_000  # operations times periods; past that, finding certain shortages would take seconds


def check(spec: Spec) -> list[str]:
    """Warnings about a loaded spec, which also go to the "wearplan" logger.

    Raises `InputError` for a set that is empty, or a horizon of too many steps.
    """
    check_spec(spec)
    require_room(spec)
    as_written = context_of(spec).warnings + slips(spec)
    of_the_model = advice(spec, regions_of(spec))
    is_vast = max(len(spec.units), len(spec.operations)) * max(4, spec.time.periods) > MOST_LOOKED_THROUGH
    shortages = [] if is_vast else certain_shortages(spec, loosest_regions(spec))
    return warn(as_written + of_the_model + shortages)
