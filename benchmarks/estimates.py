"""Long-run estimates against rolling runs, by the paper's three metrics."""

import argparse
import itertools
import time
from dataclasses import dataclass

import numpy as np
import wearplan
from common import PLANTS, SCENARIOS, header, history, plant, row, save
from wearplan.studies.parallel import Workers

ALPHAS, PERIODS = (0.02, 0.14, 0.26, 0.38, 0.5), 12


@dataclass(frozen=True)
class Rolled:
    """Each unit's exact failure probability under one rolling run."""

    specs: list[wearplan.Spec]
    seconds: float

    def __call__(self, number: int) -> list[float]:
        spec = self.specs[number % len(self.specs)]
        return list(
            wearplan.roll(spec, PERIODS, time_limit=self.seconds, threads=1, seed=number, gap=0.01).risk.values()
        )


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
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--samples", type=int, default=100, help="the size of the history")
    parser.add_argument("--seconds", type=float, default=1.2, help="for each window")
    parser.add_argument("--look-ahead", type=int, default=6)
    options = parser.parse_args()
    header("Plant", "Estimator", "Runs", "rms_all", "p_out", "rms_out", "rms_all of the maximum", "Seconds an estimate")
    for name in options.plants:
        past, cases = history(name, options.samples), itertools.product(SCENARIOS, ALPHAS)
        specs = [
            plant(name, scenario, alpha=alpha, set={"time.periods": options.look_ahead}) for scenario, alpha in cases
        ]
        rolled: dict[int, list[float]] = {}
        Workers().run(Rolled(specs, options.seconds), range(options.repeats * len(specs)), rolled.__setitem__)
        real = np.reshape(
            [rolled[number] for number in sorted(rolled)], (options.repeats, len(SCENARIOS), len(ALPHAS), -1)
        )
        save(f"rolled-{name}", real.tolist())
        for estimator in ("frequency", "markov"):
            began = time.perf_counter()
            units = [
                wearplan.estimate(spec, past, estimator=estimator, periods=PERIODS).units.values() for spec in specs
            ]
            took = (time.perf_counter() - began) / len(specs)
            mean, most = (
                np.reshape([[getattr(u, field) for u in own] for own in units], real.shape[1:])
                for field in ("mean", "probability")
            )
            figures = [*metrics(real, mean, most), metrics(real, most, most)[0]]
            row(name, estimator, len(rolled), *(f"{figure:.2f}" for figure in figures), f"{took:.1f}")


if __name__ == "__main__":
    main()
