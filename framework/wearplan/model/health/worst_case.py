"""Wear with every run charged its worst case. This is exact for a set that holds that corner, such as the box."""

from __future__ import annotations

import xarray as xr

from wearplan.model.algebra import Sum, first_of, terms
from wearplan.model.health.wearing import Followed, Host, Use, Wearing


def add_worst_case_wear(host: Host, health: Wearing, use: Use) -> Followed:
    return follow_wear(host, health, use, "wear", health.per_run, health.initial, health.wears)


def follow_measure(
    host: Host, health: Wearing, use: Use, name: str, per_run: xr.DataArray, initial: xr.DataArray
) -> None:
    """Another measure of wear, to which time adds nothing. A unit whose `initial` is NaN has none."""
    follow_wear(
        host, health, use._replace(aged=None, aged_later=None), name, per_run, initial.fillna(0), initial.notnull()
    )


def follow_wear(
    host: Host, health: Wearing, use: Use, name: str, per_run: xr.DataArray, initial: xr.DataArray, where: xr.DataArray
) -> Followed:
    """Wear grows with each run, falls with maintenance, and stays within the threshold.

    It is bounded from below only, since nothing gains from more. `initial` and `where` are by unit and perhaps more.
    """
    dims = [initial.get_index(dim) for dim in initial.dims]

    def add_chain(name: str, dim: str, before: Sum, runs: Sum, aged: Sum | None, renewals: Sum, renewed: Sum) -> Sum:
        times = renewals.indexes[dim]
        wear = terms(host.add_variables(name, [*dims, times], upper=health.limit * where))
        grown = wear.previous(dim) + before * first_of(times) + health.per_unit(runs * per_run)
        grown = grown if aged is None else grown + aged
        host.add_constraints(wear >= grown - renewals * (health.limit - health.reset), f"{name}_growth", where)
        host.add_constraints(wear >= renewed * health.reset, f"{name}_reset", where & (health.reset > 0))
        return wear

    renewals = health.renewals(use.maintenance)
    by_step = add_chain(name, "step", use.one * initial, use.runs, use.aged, renewals, renewals * (1 / use.most))
    if not use.later:
        return Followed(by_step, by_step.last("step"))
    runs, maintenance = use.later
    renewals = health.renewals(maintenance)
    renewed = health.is_renewed_later(use)
    by_period = add_chain(f"end_{name}", "period", by_step.last("step"), runs, use.aged_later, renewals, renewed)
    return Followed(by_step, by_period.last("period"))
