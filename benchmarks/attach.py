"""Ten units over a week of hours, on HiGHS: the time to a gap of 1%, with a warm start or `--cold`."""

import argparse
import logging
import runpy
import tempfile
import time
from pathlib import Path
from typing import Any

import linopy
import numpy as np
import pandas as pd
import pypsa
import wearplan
import xarray as xr
from common import ROOT, header, row


def generators(seed: int) -> tuple[linopy.Model, wearplan.Health]:
    """Committable, with start-up costs and least running times, and one crew."""
    rng = np.random.default_rng(seed)
    network = pypsa.Network()
    hours = pd.date_range("2027-01-04", periods=168, freq="h")
    names = [f"Unit {number}" for number in range(10)]
    sizes = rng.uniform(80, 300, 10)
    network.set_snapshots(hours)
    network.add("Bus", "Grid")
    load = sizes.sum() * (0.6 + 0.2 * np.sin((hours.hour - 8) * np.pi / 12) + rng.normal(0, 0.02, 168))
    network.add("Load", "Grid", bus="Grid", p_set=pd.Series(load, hours))
    rules: dict[str, Any] = {"committable": True, "p_min_pu": 0.3, "min_up_time": 3, "start_up_cost": 10 * sizes}
    network.add("Generator", names, bus="Grid", p_nom=sizes, marginal_cost=rng.uniform(20, 80, 10), **rules)
    network.add("Generator", "Import", bus="Grid", p_nom=sizes.sum(), marginal_cost=200)
    units = {
        name: {
            "wear": {"threshold": 100, "initial": rng.uniform(20, 90)},
            "maintenance": {"duration": 6, "cost": 60 * size},
        }
        for name, size in zip(names, sizes, strict=True)
    }
    modes = [{"unit": name, "wear_mean": rng.uniform(0.6, 1.4), "wear_sd": 0.3} for name in names]
    wear = {"units": units, "modes": modes, "uncertainty": {"alpha": 0.2}, "maintenance": {"crews": 1}}
    model = network.optimize.create_model(include_objective_constant=False)
    health = wearplan.attach(model, wear, model.variables["Generator-status"].rename(name="unit"))
    model.add_objective(model.objective.expression + health.cost, overwrite=True)
    return model, health


def pumps(seed: int) -> tuple[linopy.Model, wearplan.Health]:
    return runpy.run_path(str(ROOT / "examples" / "pumps.py"))["build"](10, 168, seed)


def compressors(seed: int) -> tuple[linopy.Model, wearplan.Health]:
    """In two speeds, for an hourly demand with no store. Each needs several maintenances, and one crew is near full."""
    rng = np.random.default_rng(seed)
    model = linopy.Model()
    hours = pd.RangeIndex(168, name="hour")
    names = pd.Index([f"Unit {k}" for k in range(10)], name="unit")
    modes = pd.Index(["slow", "fast"], name="mode")
    runs = model.add_variables(binary=True, coords=[names, modes, hours], name="runs")
    short = model.add_variables(0, coords=[hours], name="short")
    hour = xr.DataArray(hours)
    made = (runs * xr.DataArray([10, 16], [modes])).sum(["unit", "mode"])
    model.add_constraints(made + short >= 80 + 20 * np.sin((hour - 3) * np.pi / 12))
    power = xr.DataArray(np.outer(rng.uniform(8, 12, 10), [1, 1.9]), [names, modes])
    upkeep = {"duration": 4, "cost": 200}
    units = {name: {"wear": {"threshold": 100, "initial": rng.uniform(0, 80)}, "maintenance": upkeep} for name in names}
    rows = [
        {"unit": name, "mode": mode, "wear_mean": usual * rng.uniform(0.8, 1.2), "wear_sd": 0.3 * usual}
        for name in names
        for mode, usual in zip(modes, [1, 2.5], strict=True)
    ]
    wear = {"units": units, "modes": rows, "uncertainty": {"alpha": 0.2}, "maintenance": {"crews": 1}}
    health = wearplan.attach(model, wear, runs)
    model.add_objective((runs * power * (1 + 0.5 * np.sin(hour * np.pi / 12))).sum() + 20 * short.sum() + health.cost)
    return model, health


MODELS = {"pumps": pumps, "generators": generators, "compressors": compressors}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=list(MODELS))
    parser.add_argument("--seeds", nargs="+", type=int, default=[1000, 1001, 1002])
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--cold", action="store_true")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    header("Model", "Seed", "Cost", "Maintenances", "Gap", "Seconds")
    for name in options.models:
        for seed in options.seeds:
            model, health = MODELS[name](seed)
            began = time.monotonic()
            with tempfile.TemporaryDirectory() as folder:
                start = None if options.cold else health.warm_start(Path(folder) / "start.sol")
                limits = {"mip_rel_gap": 0.01, "time_limit": began + options.seconds - time.monotonic()}
                model.solve("highs", warmstart_fn=start, log_to_console=False, progress=False, **limits)
            gap = model.solver_model.getInfo().mip_gap
            took = time.monotonic() - began
            count = int(health.data.maintenance.sum())
            row(name, seed, f"{model.objective.value:,.0f}", count, f"{gap:.2%}", f"{took:.0f}")
