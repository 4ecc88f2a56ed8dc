"""Wear with every run charged its worst case. This is exact for a set that holds that corner, such as the box."""

from __future__ import annotations

import xarray as xr

from wearplan.model.algebra import Sum, first_of, terms
from wearplan.model.health.wearing import Host, Use, Wearing


def add_worst_case_wear(host: Host, health: Wearing, use: Use) -> Sum:
    """Returns each unit's last wear."""
    return follow_wear(host, health, use, "wear", health.per_run, health.initial, health.wears)


def follow_wear(
    host: Host, health: Wearing, use: Use, name: str, per_run: xr.DataArray, initial: xr.DataArray, where: xr.DataArray
) -> Sum:
    """Wear grows with each run, falls with maintenance, and stays within the threshold. Returns its last value.

    It is bounded from below only, since nothing gains from more. `initial` and `where` are by unit and perhaps more.
    """
    dims = [initial.get_index(dim) for dim in initial.dims]

    def add_chain(name: str, dim: str, before: Sum, runs: Sum, maintenance: Sum, maintained: Sum) -> Sum:
        times = maintenance.indexes[dim]
        wear = terms(host.add_variables(name, [*dims, times], upper=health.limit * where))
        grown = wear.previous(dim) + before * first_of(times) + health.per_unit(runs * per_run)
        host.add_constraints(wear >= grown - maintenance * (health.limit - health.reset), f"{name}_growth", where)
        host.add_constraints(wear >= maintained * health.reset, f"{name}_reset", where & (health.reset > 0))
        return wear.last(dim)

    final = add_chain(name, "step", use.one * initial, use.runs, use.maintenance, use.maintenance * (1 / use.most))
    if not use.later:
        return final
    return add_chain(f"end_{name}", "period", final, *use.later, use.is_maintained_later())
