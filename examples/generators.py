"""Committable generators in a PyPSA network, which wear while they are on. It needs `pip install pypsa`.

The figures are invented.
"""

import numpy as np
import pandas as pd
import pypsa
import wearplan

WEAR = {
    "units": {
        "Coal": {
            "wear": {"process": "gamma", "threshold": 100, "initial": 80},
            "maintenance": {"duration": 8, "cost": 9000},
        },
        "Gas": {"wear": {"threshold": 100, "initial": 30}, "maintenance": {"duration": 4, "cost": 4000}},
    },
    "modes": [{"unit": "Coal", "wear_mean": 0.6, "wear_sd": 0.3}, {"unit": "Gas", "wear_mean": 0.9, "wear_sd": 0.3}],
    "uncertainty": {"alpha": 0.2},
}


def build() -> tuple[pypsa.Network, wearplan.Health]:
    network = pypsa.Network()
    hours = pd.date_range("2027-01-04", periods=72, freq="h")
    network.set_snapshots(hours)
    network.add("Bus", "Town")
    network.add("Load", "Town", bus="Town", p_set=pd.Series(220 + 110 * np.sin((hours.hour - 8) * np.pi / 12), hours))
    for name, size, price in (("Coal", 250, 30), ("Gas", 200, 65)):
        network.add("Generator", name, bus="Town", p_nom=size, marginal_cost=price, committable=True, p_min_pu=0.3)
    network.add("Generator", "Import", bus="Town", p_nom=400, marginal_cost=180)

    model = network.optimize.create_model(include_objective_constant=False)
    health = wearplan.attach(model, WEAR, model.variables["Generator-status"].rename(name="unit"))
    model.add_objective(model.objective.expression + health.cost, overwrite=True)
    return network, health


if __name__ == "__main__":
    network, health = build()
    network.optimize.solve_model(solver_name="highs", log_to_console=False)
    down = health.data.under_maintenance.sel(unit="Coal").to_series()
    print(f"Coal is maintained from {down.idxmax()}, and makes {network.generators_t.p.Coal[down].sum():g} MWh then")
    print({unit: f"{risk.probability:.2%}" for unit, risk in health.risk().units.items()})
