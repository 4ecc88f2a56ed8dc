"""Pumps fill a reservoir under a tariff, in plain linopy. Running fast wears them more. The figures are invented."""

import tempfile

import linopy
import numpy as np
import pandas as pd
import wearplan
import xarray as xr


def build(pumps: int = 3, hours: int = 72, seed: int = 0) -> tuple[linopy.Model, wearplan.Health]:
    rng = np.random.default_rng(seed)
    units = pd.Index([f"Pump {k + 1}" for k in range(pumps)], name="unit")
    modes = pd.Index(["slow", "fast"], name="mode")
    time = pd.date_range("2027-01-04", periods=hours, freq="h", name="time")
    size = xr.DataArray(rng.uniform(0.8, 1.2, pumps), [units])
    flow, power = (size * xr.DataArray(by_mode, [modes]) for by_mode in ([100, 160], [40, 75]))
    price = xr.DataArray(np.where((time.hour >= 7) & (time.hour < 21), 0.30, 0.12), [time])
    drawn = xr.DataArray(75 * pumps * (1 + 0.4 * np.sin((time.hour - 8) * np.pi / 12)), [time])

    model = linopy.Model()
    runs = model.add_variables(binary=True, coords=[units, modes, time], name="runs")
    level = model.add_variables(0, 600 * pumps, coords=[time], name="level")
    # The reservoir ends where it began.
    model.add_constraints(level - level.roll(time=1) - (runs * flow).sum(["unit", "mode"]) <= -drawn, name="balance")

    wear = {
        "units": {
            unit: {
                "wear": {"threshold": 100, "initial": rng.uniform(20, 90)},
                "maintenance": {"duration": 6, "cost": 250, "failure_cost": 3000},
            }
            for unit in units
        },
        "modes": [
            {"unit": unit, "mode": mode, "wear_mean": mean, "wear_sd": 0.4 * mean}
            for unit in units
            for mode, mean in zip(modes, np.array([0.7, 1.8]) * rng.uniform(0.8, 1.2), strict=True)
        ],
        "uncertainty": {"set": "risk", "limit": 0.02},
        "maintenance": {"crews": 1},
    }
    health = wearplan.attach(model, wear, runs)
    model.add_objective((runs * power * price).sum() + health.cost)
    return model, health


if __name__ == "__main__":
    model, health = build()
    with tempfile.TemporaryDirectory() as folder:
        start = health.warm_start(f"{folder}/start.sol", time_limit=5)
        model.solve("highs", warmstart_fn=start, mip_rel_gap=0.02, time_limit=60, log_to_console=False)
    starts = health.data.maintenance.to_series()
    print(f"cost {model.objective.value:,.0f}", starts[starts > 0], sep="\n")
    for unit, risk in health.risk().units.items():
        print(f"{unit}: {risk.probability:.2%} chance of failure")
