"""Tuning alpha on P1 over 24 periods: Ax against random search, and what one alpha for each unit gains."""

import argparse
import time
from dataclasses import dataclass

import numpy as np
import wearplan
from common import OUT, figure, header, history, plant, row, save
from wearplan.studies.parallel import Workers

TUNERS, SEEDS, TRIALS = ("ax", "random"), 5, 20


@dataclass(frozen=True)
class Study:
    spec: wearplan.Spec
    past: wearplan.History
    seconds: float
    sequences: int

    def __call__(self, number: int) -> list[list[float]]:
        tuner, seed = TUNERS[number // SEEDS], number % SEEDS
        result = wearplan.tune(
            self.spec,
            tuner=tuner,
            seed=seed,
            history=self.past,
            time_limit=self.seconds,
            sequences=self.sequences,
            threads=1,
        )
        return np.array([(trial.value, trial.total, trial.cost) for trial in result.trials], dtype=float).tolist()


def tuners(seconds: float, sequences: int) -> None:
    done: dict[int, list[list[float]]] = {}
    Workers().run(
        Study(plant("p1"), history("p1", 100), seconds, sequences), range(len(TUNERS) * SEEDS), done.__setitem__
    )
    trials = np.reshape([done[number] for number in sorted(done)], (len(TUNERS), SEEDS, TRIALS, 3))
    save("tuners", trials.tolist())
    header("Tuner", "Best after 5", "After 10", "After 20", "SD over seeds", "Best alphas")
    with figure("tuning", 1, 2, (10, 4)) as (left, right):
        for name, own, marker in zip(TUNERS, trials, "ox", strict=True):
            best = np.fmin.accumulate(own[..., 1], axis=1)
            alphas = sorted(seed[np.nanargmin(seed[:, 1]), 0] for seed in own)
            means = (f"{best[:, count - 1].mean():,.0f}" for count in (5, 10, 20))
            row(name, *means, f"{best[:, -1].std(ddof=1):,.0f}", ", ".join(f"{alpha:.2f}" for alpha in alphas))
            left.plot(own[..., 0].ravel(), own[..., 1].ravel(), marker, markersize=4, label=f"total, {name}")
            right.plot(range(1, TRIALS + 1), best.mean(axis=0), marker=marker, label=name)
        left.plot(
            trials[..., 0].ravel(), trials[..., 2].ravel(), ".", color="grey", markersize=3, label="planned cost alone"
        )
        left.set(
            xlabel="alpha", ylabel="cost", ylim=(0.98 * np.nanmin(trials[..., 2]), 1.4 * np.nanmin(trials[..., 1]))
        )
        right.set(xlabel="trial", ylabel="best total so far, mean of five seeds", xticks=range(0, TRIALS + 1, 5))
        right.set_ylim(0.995 * np.nanmin(trials[..., 1]), 1.1 * np.nanmin(trials[..., 1]))
        left.legend()
        right.legend()


def per_unit() -> None:
    past, began = history("p1", 100), time.monotonic()
    result = wearplan.tune(plant("p1"), per_unit=True, history=past, checkpoint=OUT / "per-unit.json")
    header("Trials", "Best alpha", "Planned cost", "Failure cost", "Total")
    for label, trials in (("one alpha", result.trials[:10]), ("one for each unit", result.trials[10:])):
        best = min(trials, key=lambda trial: trial.total or np.inf)
        row(label, best.value, *(f"{cost:,.0f}" for cost in (best.cost, best.failure_cost, best.total)))
    print(f"\nTwenty trials took {(time.monotonic() - began) / 60:.1f} minutes.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["tuners", "per-unit"])
    parser.add_argument("--seconds", type=float, default=2, help="for each trial of the comparison")
    parser.add_argument("--sequences", type=int, default=20, help="for each trial of the comparison")
    options = parser.parse_args()
    tuners(options.seconds, options.sequences) if options.part == "tuners" else per_unit()
