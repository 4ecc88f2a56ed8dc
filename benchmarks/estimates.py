"""Long-run estimates against rolling runs, by the paper's three metrics."""

import argparse
import itertools
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import wearplan
from common import PLANTS, SCENARIOS, header, history, kept, plant, row, save

ALPHAS = (0.02, 0.14, 0.26, 0.38, 0.5)
PERIODS = 12
# rms_all, p_out and rms_out in percent, from Wiebe, Cecílio and Misener 2018.
PAPER = {
    "toy": {"frequency": (8.00, 17.54, 0.90), "markov": (10.41, 9.62, 2.86)},
    "p1": {"frequency": (12.61, 18.08, 5.80), "markov": (17.25, 10.13, 1.81)},
    "p2": {"frequency": (7.40, 48.19, 2.24), "markov": (13.68, 40.56, 1.10)},
    "p4": {"frequency": (10.09, 13.77, 4.10), "markov": (11.40, 11.91, 2.67)},
    "p6": {"frequency": (16.35, 29.40, 4.48), "markov": (20.16, 21.27, 3.23)},
}


@dataclass(frozen=True)
class Rolled:
    """Under one rolling run: each unit's exact failure probability, and the share of demand that was met."""

    specs: list[wearplan.Spec]
    seconds: float

    def __call__(self, number: int) -> dict[str, Any]:
        spec = self.specs[number % len(self.specs)]
        run = wearplan.roll(spec, PERIODS, time_limit=self.seconds, threads=1, seed=number, gap=0.001)
        demand = sum(spec.demand_in(state, period + 1) for state in spec.demand for period in range(PERIODS))
        return {"risk": list(run.risk.values()), "met": 1 - sum(short.amount for short in run.shortages) / demand}


def metrics(real: np.ndarray, predicted: np.ndarray, bound: np.ndarray) -> list[float]:
    """In percent, for each scenario and unit and then averaged, as in the paper.

    Axes: repeat, scenario, alpha, unit.
    """
    over = np.maximum(real - bound, 0)
    outside = over > 1e-6  # the exact estimator's own accuracy
    rms_out = np.sqrt((over**2).sum(axis=(0, 2)) / np.maximum(outside.sum(axis=(0, 2)), 1))
    return [
        100 * np.sqrt(((real - predicted) ** 2).mean(axis=(0, 2))).mean(),
        100 * outside.mean(),
        100 * rms_out.mean(),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="+", default=["toy", "p1"], choices=PLANTS)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--samples", type=int, default=100, help="the size of the history")
    parser.add_argument("--seconds", type=float, default=2, help="for each window")
    parser.add_argument("--look-ahead", type=int, default=6)
    parser.add_argument("--overflow", type=float, help="let batches overfill a tank, at this penalty")
    parser.add_argument("--reuse", action="store_true", help="take the runs that are in benchmarks/out")
    options = parser.parse_args()
    settings = {"time.periods": options.look_ahead}
    if options.overflow is not None:
        settings["penalties.overflow"] = options.overflow
    names = ("`rms_all`", "`p_out`", "`rms_out`", "`rms_all` of the maximum")
    header("Plant", "Runs", "Demand met", "Estimator", *names, "Seconds an estimate")
    for name in options.plants:
        past = history(name, options.samples)
        cases = itertools.product(SCENARIOS, ALPHAS)
        specs = [plant(name, scenario, alpha=alpha, set=settings) for scenario, alpha in cases]
        runs = kept(f"rolled-{name}", Rolled(specs, options.seconds), options.repeats * len(specs), options.reuse)
        real = np.reshape([run["risk"] for run in runs], (options.repeats, len(SCENARIOS), len(ALPHAS), -1))
        met = f"{np.mean([run['met'] for run in runs]):.1%}"
        for estimator, published in PAPER[name].items():
            began = time.perf_counter()
            units = [
                wearplan.estimate(spec, past, estimator=estimator, periods=PERIODS).units.values() for spec in specs
            ]
            took = (time.perf_counter() - began) / len(specs)
            mean, most = (
                np.reshape([[getattr(u, field) for u in own] for own in units], real.shape[1:])
                for field in ("mean", "probability")
            )
            save(f"estimated-{name}-{estimator}", {"mean": mean.tolist(), "maximum": most.tolist()})
            pairs = zip(metrics(real, mean, most), published, strict=True)
            figures = [f"{ours:.2f} ({theirs:.2f})" for ours, theirs in pairs]
            row(name, len(runs), met, f"`{estimator}`", *figures, f"{metrics(real, most, most)[0]:.2f}", f"{took:.1f}")


if __name__ == "__main__":
    main()
