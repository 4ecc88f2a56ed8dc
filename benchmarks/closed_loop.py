"""The real upkeep under `cost`, `risk` and single alphas, with sampled wear and the same draws.

With `--p1`, one solve of P1 with `cost` beside twenty trials of `tune`, both judged by their plans' `long_run`.
"""

import argparse
import random
from functools import partial
from typing import Any

import numpy as np
import wearplan
from common import header, kept, load_libraries, plant, row

ALPHAS = (0.1, 0.2, 0.3, 0.4)
POLICIES: list[dict[str, Any]] = [{"set": "cost"}, {"set": "risk", "limit": 0.02}, *({"alpha": own} for own in ALPHAS)]
PERIODS = 5


def draw(seed: int) -> dict[str, Any]:
    """Three lines, whose wear has a spread of 10 to 80% and whose failure costs 2 to 50 maintenances."""
    rng = random.Random(seed)
    names = ["A", "B", "C"]
    spreads = rng.sample([0.1, 0.4, 0.8], 3)
    ratios = rng.sample([2, 10, 50], 3)
    units = {}
    operations = []
    for name, spread, ratio in zip(names, spreads, ratios, strict=True):
        cost = rng.randint(80, 160)
        mean = rng.uniform(5, 9)
        wear = {"process": rng.choice(["wiener", "gamma"]), "threshold": 100, "initial": rng.uniform(0, 50)}
        upkeep = {"duration": 1, "cost": cost, "failure_cost": ratio * cost}
        units[name] = {"batch_min": 10, "batch_max": 10, "wear": wear, "maintenance": upkeep}
        operations.append({"task": name, "unit": name, "duration": 1, "wear_mean": mean, "wear_sd": spread * mean})
    return {
        "format": 1,
        "time": {"step": 1, "period": 28, "periods": 1},
        "states": {"Feed": {"initial": "unlimited"}} | {name: {"storage_cost": 1} for name in names},
        "tasks": {name: {"inputs": {"Feed": 1}, "outputs": {name: 1}} for name in names},
        "units": units,
        "operations": operations,
        "demand": dict.fromkeys(names, 220),
    }


def upkeep(seeds: list[int], runs: int, number: int) -> list[list[float]]:
    """Of each run: its upkeep; the same with the failures that were to be expected of it; and its shortage."""
    spec = wearplan.load(draw(seeds[number // len(POLICIES)]) | {"uncertainty": POLICIES[number % len(POLICIES)]})
    rolled = wearplan.roll(spec, PERIODS, wear="sampled", runs=runs, time_limit=2, gap=0.01, workers=1, threads=1)
    prices = {unit: own.failure_cost or 0 for unit, (_, own) in spec.wearing.items()}
    found = []
    for run in rolled.runs:
        care = run.costs["maintenance"] + run.costs["final_wear"]
        expected = sum(-np.log1p(-run.risk[unit]) * price for unit, price in prices.items())
        found.append([care + run.costs["failures"], care + expected, run.costs["shortage"]])
    return found


def mean(values: np.ndarray) -> str:
    return f"{values.mean():,.0f} ± {values.std(ddof=1) / len(values) ** 0.5:,.0f}"


def on_p1() -> None:
    load_libraries()
    header("Method", "Planned cost", "Failure cost", "Total")
    solved = wearplan.solve(plant("p1", set={"uncertainty": {"set": "cost"}}), time_limit=30, gap=0)
    for name, plan in (("`cost`, 30 s", solved), ("`tune`, 20 trials of 10 s", wearplan.tune(plant("p1")).plan)):
        assert plan and plan.failure_cost is not None
        row(name, *(f"{cost:,.0f}" for cost in (plan.objective, plan.failure_cost, plan.objective + plan.failure_cost)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1000, 1001, 1002])
    parser.add_argument("--runs", type=int, default=8)
    parser.add_argument("--p1", action="store_true")
    options = parser.parse_args()
    if options.p1:
        on_p1()
        raise SystemExit
    found = kept("closed-loop", partial(upkeep, options.seeds, options.runs), len(options.seeds) * len(POLICIES), False)
    figures = np.reshape(found, (len(options.seeds), len(POLICIES), -1, 3))
    header("Plant", "Failures", "`cost`", "`risk` at 2%", "Best alpha", "Its upkeep", "`cost` saves")
    for seed, own in zip(options.seeds, figures, strict=True):
        for column, measure in enumerate(("as drawn", "as expected")):
            cost, risk, *by_alpha = own[..., column]
            best = int(np.mean(by_alpha, axis=1).argmin())
            saved = 100 * (by_alpha[best] - cost) / by_alpha[best].mean()
            row(seed, measure, mean(cost), mean(risk), ALPHAS[best], mean(by_alpha[best]), f"{mean(saved)}%")
    print(f"\nShortage costs in all: {figures[..., 2].sum():g}")
