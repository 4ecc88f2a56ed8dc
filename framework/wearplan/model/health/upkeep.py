"""The rules on maintenance itself, and the choice of how wear is followed."""

from __future__ import annotations

import xarray as xr

from wearplan.errors import InputError, did_you_mean
from wearplan.model.algebra import Sum, along
from wearplan.model.health.robust import add_robust_wear
from wearplan.model.health.wearing import Followed, Host, Use, Wearing
from wearplan.model.health.worst_case import add_worst_case_wear
from wearplan.spec.regions import Regions, has_worst_corner

FORMULATIONS = {"worst-case": add_worst_case_wear, "robust": add_robust_wear}


def choose_formulation(regions: Regions, wanted: str | None) -> str:
    """The one asked for, or else the cheapest that is exact for the set."""
    if wanted is not None and wanted not in FORMULATIONS:
        raise InputError(f'unknown formulation "{wanted}"{did_you_mean(wanted, FORMULATIONS)}')
    return wanted or ("worst-case" if all(map(has_worst_corner, regions.values())) else "robust")


def add_wear(host: Host, health: Wearing, use: Use, formulation: str) -> Followed:
    return FORMULATIONS[formulation](host, health, use)


def final_wear_cost(health: Wearing, use: Use, wear: Followed) -> Sum:
    """By unit."""
    return (wear.final - use.one * along(health.units, health.limits.shift)) * health.price


def maintenance_costs(health: Wearing, use: Use) -> list[Sum]:
    return [starts * health.maintenance_cost for starts in (use.maintenance, *(use.later or ())[1:])]


def add_maintenance_first(host: Host, health: Wearing, use: Use) -> None:
    """A unit that begins above its threshold is maintained within the steps, before it runs."""
    if health.worn_out.any():
        maintained = health.renewals(use.maintenance).lasting(health.worn_out * len(use.maintenance.indexes["step"]))
        is_taken = along(health.loads, (load.is_taken for load in health.limits.loads))
        runs = health.per_unit(use.runs * is_taken)
        host.add_constraints(runs <= maintained * use.most, "maintenance_first", where=health.worn_out)
        host.add_constraints(maintained.last("step") >= 1, "worn_out_at_start", where=health.worn_out)


def add_crew_limit(host: Host, health: Wearing, use: Use, crews: xr.DataArray | int) -> None:
    """At most so many units are under maintenance at each step."""
    host.add_constraints(use.maintenance.lasting(health.maintenance_steps).sum("unit") <= crews, "crews")
