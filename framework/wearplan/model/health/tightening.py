"""Variables that change no solution, but give a solver better things to branch and cut on."""

from __future__ import annotations

from wearplan.model.algebra import terms
from wearplan.model.health.wearing import Host, Use, Wearing


def add_maintenance_counts(host: Host, health: Wearing, use: Use) -> None:
    """A branch on "one more maintenance by now" is far stronger than one on a single step.

    Whole counts make the starts whole. If the starts were declared whole too, presolve would drop the counts.
    """
    steps = use.maintenance.indexes["step"]
    so_far = terms(host.add_variables("maintenance_so_far", [health.units, steps], integer=True))
    host.add_constraints(so_far == so_far.previous("step") + use.maintenance, "maintenance_so_far")
