"""Wear that time alone adds, except while the unit is being renewed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from wearplan.model.algebra import Sum, along, first_of, terms
from wearplan.model.health.wearing import Host, Use, Wearing


def ageing_by_step(host: Host, health: Wearing, use: Use) -> Sum:
    """A worn-out unit ages only once it has been renewed, since by how much it is over makes no difference."""
    steps = use.maintenance.indexes["step"]
    has_begun = along(steps, steps) >= along(health.units, health.limits.aged_from)
    is_ageing = use.one * (has_begun & ~health.worn_out)
    if (waits := health.worn_out & (health.ageing > 0)).any():
        renewed = terms(host.add_variables("renewed_yet", [health.units, steps], upper=waits * 1))
        host.add_constraints(renewed >= health.renewals(use.maintenance), "renewed_yet", waits)
        host.add_constraints(renewed >= renewed.previous("step"), "renewed_stays", waits)
        is_ageing += renewed
    return (is_ageing - health.renewals(use.maintenance.lasting(health.maintenance_steps))) * health.ageing


def ageing_in_outline(health: Wearing, use: Use, scheduled_steps: int) -> Sum:
    """At most that of any schedule. It all comes at the first step, which stands for most of the others."""
    steps = use.maintenance.indexes["step"]
    length = along(health.units, np.maximum(scheduled_steps - health.limits.aged_from, 0))
    stopped = np.minimum(health.maintenance_steps, scheduled_steps - along(steps, steps))
    aged = use.one * length - health.renewals((use.maintenance * stopped).sum("step"))
    return aged * (health.ageing * ~health.worn_out) * first_of(steps)


def ageing_by_period(health: Wearing, use: Use, period_steps: int) -> Sum | None:
    if not use.later:
        return None
    periods: pd.Index = use.later[1].indexes["period"]
    length = along(periods, [period_steps] * len(periods))
    return (use.one * length - health.renewals(use.later[1] * health.maintenance_steps)) * health.ageing
