"""Fits of drawn logs with failures and no readings: how often the intervals hold each operation's wear."""

import argparse

import numpy as np
import pandas as pd
import wearplan
from common import header, row
from fitting import plant

# Lives, operations, and whether their wear has one scale, as the fit takes it to have.
DESIGNS = {
    "15 lives, one operation": (15, 1, True),
    "20 lives, two operations": (20, 2, True),
    "60 lives, three operations": (60, 3, True),
    "60 lives, spreads in proportion to the means": (60, 3, False),
}


def drawn_log(rng: np.random.Generator, lives: int, means: np.ndarray, sds: np.ndarray) -> pd.DataFrame:
    """Each life has its own mix of work, and fails at 100. One in three is to be maintained before that."""
    rows = []
    time = 0
    for _ in range(lives):
        modes = rng.choice(len(means), 2000, p=rng.dirichlet(np.ones(len(means))))
        wear = rng.gamma((means / sds)[modes] ** 2, (sds**2 / means)[modes]).cumsum()
        lasts = int(np.argmax(wear > 100)) + 1
        planned = int(np.argmax(means[modes].cumsum() > rng.uniform(50, 110))) + 1 if rng.random() < 1 / 3 else lasts
        for mode in modes[: min(lasts, planned)]:
            rows.append(("Run", str(mode), time, time + 2))
            time += 2
        rows.append(("failure" if lasts <= planned else "maintenance", "", time, time + 1))
        time += 1
    return pd.DataFrame(rows, columns=["task", "mode", "start", "end"]).assign(unit="Unit")


def trial(design: str, seed: int) -> list[tuple[bool, bool, float]]:
    """For each operation: whether the intervals hold its mean and its spread, and the error of its mean."""
    lives, count, has_one_scale = DESIGNS[design]
    rng = np.random.default_rng(seed)
    means = rng.uniform(1, 6, count)
    sds = np.sqrt(means * rng.uniform(1, 10)) if has_one_scale else means * rng.uniform(0.3, 1.5)
    fit = wearplan.fit(drawn_log(rng, lives, means, sds), spec=wearplan.load(plant(threshold=100)))
    found = []
    for own, mean, sd in zip(fit.operations, means, sds, strict=False):
        (least, most), (narrowest, widest) = own.wear_mean_interval, own.wear_sd_interval
        if least is not None and most is not None and narrowest is not None and widest is not None:
            found.append((least <= mean <= most, narrowest <= sd <= widest, abs(own.wear_mean / mean - 1)))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    options = parser.parse_args()
    header("Log", "Intervals", "Means covered", "Spreads covered", "Median error of a mean")
    for title in DESIGNS:
        results = np.array([own for number in range(options.trials) for own in trial(title, options.first + number)])
        shares = *results[:, :2].mean(axis=0), np.median(results[:, 2])
        row(title, len(results), *(f"{share:.1%}" for share in shares))
