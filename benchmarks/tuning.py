"""Tuning alpha on P1 over 24 periods: the cost against alpha, Ax against random search, and one alpha for each unit."""

import argparse
import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import wearplan
from common import figure, header, history, kept, plant, row

SEEDS = 5
TRIALS = 20
WAYS: dict[str, dict[str, Any]] = {
    "ax": {"tuner": "ax"},
    "random": {"tuner": "random"},
    "ax-per-unit": {"tuner": "ax", "per_unit": True},
}
BANDS = (0.02, 0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5)


@dataclass(frozen=True)
class Study:
    """The trials of one seed."""

    spec: wearplan.Spec
    options: dict[str, Any]

    def __call__(self, seed: int) -> list[dict[str, Any]]:
        result = wearplan.tune(self.spec, trials=TRIALS, seed=seed, threads=1, **self.options)
        return [trial.model_dump(include={"value", "cost", "total"}) for trial in result.trials]


def compare(seconds: float, sequences: int, reuse: bool) -> None:
    effort = {"history": history("p1", 100), "time_limit": seconds, "sequences": sequences, "objective": "paper"}
    studies = {way: kept(f"tuned-{way}", Study(plant("p1"), keys | effort), SEEDS, reuse) for way, keys in WAYS.items()}

    def field(way: str, name: str) -> np.ndarray:
        return np.array([[trial[name] for trial in trials] for trials in studies[way]], dtype=float)

    alpha, cost, total = (
        np.array([field(way, name) for way in ("ax", "random")]) for name in ("value", "cost", "total")
    )
    header("Alpha", "Trials", "Planned cost", "Failure cost", "Total")
    for band, label in enumerate(f"{low:g} to {high:g}" for low, high in itertools.pairwise(BANDS)):
        inside = np.digitize(alpha, BANDS[1:-1]) == band
        row(label, inside.sum(), *(f"{np.nanmedian(costs[inside]):,.0f}" for costs in (cost, total - cost, total)))

    best = {way: np.fmin.accumulate(field(way, "total"), axis=1) for way in WAYS}
    header("Tuner", "Best of 5", "Of 10", "Of 20", "SD over seeds", "Seeds below `ax`", "Range of best alphas")
    for way, so_far in best.items():
        winners = [trials[at]["value"] for trials, at in zip(studies[way], so_far.argmin(axis=1), strict=True)]
        alphas = np.hstack([list(value.values()) if isinstance(value, dict) else value for value in winners])
        means = (f"{so_far[:, count - 1].mean():,.0f}" for count in (5, 10, TRIALS))
        below = "" if way == "ax" else (so_far[:, -1] < best["ax"][:, -1]).sum()
        row(way, *means, f"{so_far[:, -1].std(ddof=1):,.0f}", below, f"{alphas.min():.2f} to {alphas.max():.2f}")
    plot(alpha, cost, total, best)


def plot(alpha: np.ndarray, cost: np.ndarray, total: np.ndarray, best: dict[str, np.ndarray]) -> None:
    with figure("tuning", 1, 2, (10, 4)) as (left, right):
        for name, alphas, totals, marker in zip(("ax", "random"), alpha, total, "ox", strict=True):
            left.plot(alphas.ravel(), totals.ravel(), marker, markersize=4, label=f"total, {name}")
        left.plot(alpha.ravel(), cost.ravel(), ".", color="grey", markersize=3, label="planned cost alone")
        left.set(xlabel="alpha", ylabel="cost", ylim=(0.98 * np.nanmin(cost), 1.4 * np.nanmin(total)))
        for (way, so_far), marker in zip(best.items(), "ox^", strict=True):
            right.plot(range(1, TRIALS + 1), so_far.mean(axis=0), marker=marker, label=way)
        least = min(so_far[:, -1].mean() for so_far in best.values())
        right.set(xlabel="trial", ylabel="best total so far, mean of five seeds", xticks=range(0, TRIALS + 1, 5))
        right.set_ylim(0.995 * least, 1.08 * least)
        left.legend()
        right.legend()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="for each trial")
    parser.add_argument("--sequences", type=int, default=30, help="for each trial")
    parser.add_argument("--reuse", action="store_true", help="take the studies from benchmarks/out")
    options = parser.parse_args()
    compare(options.seconds, options.sequences, options.reuse)
