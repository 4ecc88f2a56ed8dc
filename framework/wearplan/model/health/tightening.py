"""Variables that change no solution, but give a solver better things to branch and cut on."""

from __future__ import annotations

from wearplan.model.algebra import terms
from wearplan.model.health.wearing import Host, Use, Wearing


def add_maintenance_totals(host: Host, health: Wearing, use: Use) -> None:
    """Whether a unit is maintained at all is a far stronger branch than whether it is at one step."""
    total = terms(host.add_variables("total_maintenance", [health.units], integer=True))
    host.add_constraints(total == use.maintenance.sum("step"), "total_maintenance")
