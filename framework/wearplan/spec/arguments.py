"""Checks on the arguments that several jobs take."""

from __future__ import annotations

from numbers import Integral

from wearplan.errors import require
from wearplan.spec.schema import Spec, context_of, forget

LONGEST_TIME_LIMIT = 10_000_000


class Usual(int):
    """A default that can be told from the same number given on purpose."""


def check_spec(spec: object) -> None:
    loaded = isinstance(spec, Spec) and context_of(spec).registry.entries
    require(loaded, f"a spec must come from wearplan.load, but this is a {type(spec).__name__}")
    assert isinstance(spec, Spec)
    forget(spec)


def check_count(name: str, count: int, most: int, least: int = 1) -> None:
    fits = isinstance(count, Integral) and least <= count <= most
    require(fits, f"{name} must be a whole number from {least} to {most:,}, not {count}")


def check_seed(seed: int) -> None:
    check_count("the seed", seed, 2**63 - 1, least=0)


def check_time_limit(seconds: float) -> None:
    limits = f"above 0 and at most {LONGEST_TIME_LIMIT:,} seconds"
    require(0 < seconds <= LONGEST_TIME_LIMIT, f"the time limit must be {limits}, not {seconds}")


def check_failure_costs(spec: Spec) -> None:
    unpriced = [unit for unit, (_, upkeep) in spec.wearing.items() if upkeep.failure_cost is None]
    cure = "add failure_cost to each one's `maintenance` table"
    require(
        not unpriced,
        f"{context_of(spec).name}: failures are priced here, but {', '.join(unpriced)} has no failure_cost; {cure}",
    )


def check_demand_lasts(spec: Spec, periods: int) -> None:
    lasts = min((len(demand) for demand in spec.demand.values() if isinstance(demand, list)), default=None)
    cure = "lengthen its lists, or ask for fewer periods"
    require(
        lasts is None or periods <= lasts,
        f"{context_of(spec).name}: demand lasts {lasts} periods, not {periods}; {cure}",
    )
