"""On P1: cost against failure probability for three uncertainty sets, and the price of the robust formulation."""

import argparse
from typing import Any

import numpy as np
import wearplan
from common import figure, header, history, plant, row

SETS: dict[str, list[tuple[str, dict[str, Any]]]] = {
    "box": [(f"alpha {alpha}", {"alpha": alpha}) for alpha in (0.5, 0.35, 0.25, 0.1)],
    "budget": [(f"budget {budget}", {"set": "budget", "alpha": 0.1, "budget": budget}) for budget in (0.5, 1, 2)],
    "risk": [(f"limit {limit}", {"set": "risk", "limit": limit}) for limit in (0.2, 0.05, 0.005)],
}


def trade_off(seconds: float) -> None:
    header("Set", "Setting", "Cost", "Mean over units", "Worst unit")
    past = history("p1", 100)
    with figure("sets") as axes:
        for (name, settings), marker in zip(SETS.items(), "os^", strict=True):
            points = []
            for label, keys in settings:
                spec = plant("p1", set={"uncertainty": keys})
                plan = wearplan.solve(spec, time_limit=seconds)
                risks = [unit.mean for unit in wearplan.estimate(spec, past, plan=plan, periods=12).units.values()]
                points.append((100 * float(np.mean(risks)), plan.objective))
                axes.annotate(label, points[-1], xytext=(5, 4), textcoords="offset points", fontsize=8)
                row(name, label, f"{plan.objective:,.0f}", f"{np.mean(risks):.2%}", f"{max(risks):.2%}")
            axes.plot(*zip(*points, strict=True), marker=marker, label=name + " (alpha 0.1)" * (name == "budget"))
        axes.set(
            xscale="log",
            xlabel="failure probability in 12 periods, mean over the units (%)",
            ylabel="planned cost of 24 periods",
        )
        axes.legend()


def formulations(seconds: float) -> None:
    header("Formulation", "Seconds", "Cost", "Gap")
    for formulation, limit in (("worst-case", seconds / 4), ("robust", seconds)):
        plan = wearplan.solve(plant("p1", alpha=0.41), time_limit=limit, formulation=formulation)
        row(formulation, f"{limit:g}", f"{plan.objective:,.0f}", f"{plan.gap or np.nan:.1%}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["trade-off", "formulations"])
    parser.add_argument("--seconds", type=float)
    options = parser.parse_args()
    trade_off(options.seconds or 10) if options.part == "trade-off" else formulations(options.seconds or 120)
