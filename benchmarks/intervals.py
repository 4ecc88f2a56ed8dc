"""What the moulding shop and the furnace plant of `wearplan init` gain over maintaining at fixed intervals.

Some units are maintained at fixed intervals and at no other time, and all else is planned as well as it can be.
"""

import argparse
from typing import NamedTuple

import wearplan
from common import ROOT, header, load_libraries, row

WEEK = 168


class Rota(NamedTuple):
    """The first of the `units` is first maintained at `first`, and each other one so much `apart` from the last."""

    units: list[str]
    intervals: list[int]
    first: int
    apart: int


PLANTS = {
    "moulding": Rota(["Cap mould", "Lid mould", "Tub mould", "Crate mould"], [WEEK, 2 * WEEK, 3 * WEEK], 112, 12),
    "furnaces": Rota(["Furnace 1", "Furnace 3", "Furnace 2"], [14, 21, 28, 35, 42], 4, 2),
}


def at_intervals(name: str, interval: int) -> wearplan.Spec:
    """Moulds are maintained on Friday nights and Saturdays. Screws, oil and coils are still left to the plan."""
    units, _, first, apart = PLANTS[name]
    data = wearplan.load(ROOT / "specs" / f"{name}.toml").to_dict()
    data |= {key: data.get(key, []) for key in ("calendars", "fixed")}
    horizon = round(data["time"]["period"] * data["time"]["periods"])
    for place, unit in enumerate(units):
        starts = range(first + place * apart, horizon, interval)
        spans = [[start, start + data["time"]["step"]] for start in starts]
        data["calendars"].append({"units": [unit], "governs": "maintenance", "every": horizon, "open": spans})
        data["fixed"] += [{"unit": unit, "maintenance": True, "start": start} for start in starts]
    return wearplan.load(data)


def show(name: str, spec: wearplan.Spec, seconds: float) -> None:
    plan = wearplan.solve(spec, time_limit=seconds, gap=0)
    upkeep = plan.costs["maintenance"] + plan.costs["final_wear"]
    short = sum(own.amount for own in plan.shortages) + sum(own.missed for own in plan.orders)
    cost = plan.objective - plan.costs["shortage"]
    row(name, len(plan.maintenance), f"{upkeep:,.0f}", f"{cost - upkeep:,.0f}", f"{cost:,.0f}", f"{short:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    seconds = parser.parse_args().seconds
    load_libraries()
    for name, own in PLANTS.items():
        header(name, "Maintenances", "Maintenance and wear", "Other costs", "Cost", "Short")
        show("planned", wearplan.load(ROOT / "specs" / f"{name}.toml"), seconds)
        for interval in own.intervals:
            show(f"every {interval}", at_intervals(name, interval), seconds)
