"""Each asset's remaining life, from a fit of the others and the first part of its own readings."""

import argparse
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import wearplan
from common import SHARED, header, row

SEEN = (0.3, 0.55)
FILTER_LIVES = {"F3": 60.0, "F4": 62.8, "F5": 49.2, "F9": 76.2, "F10": 97.1, "F11": 126.8, "F12": 103.9}


class Fleet(NamedTuple):
    """`ends` has, for each asset that is tried, its threshold and the time at which it passed that."""

    readings: pd.DataFrame
    ends: dict[object, tuple[float, float]]


def filters(every: int) -> Iterator[Fleet]:
    table = pd.read_csv(SHARED / "readings" / "filter_clogging.csv")
    table = table[table.groupby("asset").cumcount() % every == 0]
    for _, own in table.groupby("condition"):
        yield Fleet(own.drop(columns="condition"), {name: (600, FILTER_LIVES[name]) for name in own.asset.unique()})


def cracks() -> Iterator[Fleet]:
    table = pd.read_csv(SHARED / "readings" / "virkler_cracks.csv")
    last = table.groupby("asset").last()
    yield Fleet(table, {name: (own.reading, own.time) for name, own in last.iloc[::2].iterrows()})


def engines() -> Iterator[Fleet]:
    """All share a threshold: the mean of their last three readings."""
    table = pd.read_csv(SHARED / "readings" / "turbofan.csv")
    threshold = table.groupby("asset").tail(3).reading.mean()
    yield Fleet(table, {name: (threshold, life) for name, life in table.groupby("asset").time.max().items()})


def drawn(seed: int, is_plain: bool) -> Fleet:
    """Three to eight assets that fail at 100, each at a rate of its own.

    Unless they are plain, each has its own curve too, its gauge errs in spells, and its record is cut off.
    """
    rng = np.random.default_rng(seed)
    power = 1 if is_plain else rng.uniform(0.15, 0.7)
    spread = rng.uniform(0.05, 0.3)
    step = rng.choice([0.2, 2])
    tables = []
    ends: dict[object, tuple[float, float]] = {}
    for asset in range(rng.integers(3, 9)):
        own_power = power if is_plain else power * rng.lognormal(0, 0.2)
        time = np.arange(1, 400 / step) * step
        even = rng.normal(step * rng.lognormal(0, spread) / 100, 0.006 * step**0.5, len(time)).cumsum().clip(min=0)
        start = 0.02**own_power
        level = 100 * (start + (1 - start) * even) ** (1 / own_power)
        count = int(np.argmax(level > 100))
        ends[asset] = 100, time[count]
        if not is_plain:
            spells = np.interp(time, np.arange(0, 400, 3), rng.normal(0, 0.05, 134))
            level = level * (1 + spells) + rng.normal(0, 0.3, len(time))
            count = int(count * rng.uniform(0.6, 1))
        tables.append(pd.DataFrame({"asset": asset, "time": time[:count], "reading": level[:count]}))
    return Fleet(pd.concat(tables), dict(list(ends.items())[:2]))


def trials(fleet: Fleet) -> Iterator[tuple[float, float, float]]:
    """The estimate and the ends of its interval, each as a multiple of the life that was truly left."""
    for name, (threshold, life) in fleet.ends.items():
        prior = wearplan.fit(fleet.readings[fleet.readings.asset != name])
        unit = {"batch_max": 1, "wear": {"threshold": threshold}, "maintenance": {"duration": 1, "cost": 1}}
        for share in SEEN:
            seen = fleet.readings[(fleet.readings.asset == name) & (fleet.readings.time <= share * life)]
            now = seen.time.iloc[-1]
            starts = now - np.arange(math.ceil(now), 0, -1)
            log = pd.DataFrame({"unit": "Unit", "task": "Run", "start": starts, "end": starts + 1})
            spec = {
                "format": 1,
                "time": {"step": 1, "period": 20, "periods": 1},
                "states": {"Product": {}},
                "tasks": {"Run": {"outputs": {"Product": 1}}},
                "units": {"Unit": unit},
                "operations": [{"task": "Run", "unit": "Unit", "duration": 1, "wear_mean": 1, "wear_sd": 1}],
            }
            found = wearplan.update(wearplan.load(spec), seen.assign(asset="Unit"), log, prior=prior).units[0]
            middle, low, high = (math.inf if own is None else own for own in (found.life, *found.life_interval))
            yield middle / (life - now), low / (life - now), high / (life - now)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=50, help="how many to draw of each kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--only", default="", help="a part of the titles to run")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.fleets)
    data: dict[str, Iterator[Fleet]] = {
        "Drawn, straight": (drawn(seed, True) for seed in seeds),
        "Drawn, curved and untidy": (drawn(seed, False) for seed in seeds),
    }
    if SHARED.exists():
        data |= {"Filters, every reading": filters(1), "Filters, every tenth": filters(10)}
        data |= {"Cracks": cracks(), "Engines": engines()}
    header("Data", "Trials", "Inside the interval", "Median error", "Top over bottom: median", "Largest")
    for title, fleets in (entry for entry in data.items() if options.only in entry[0]):
        middle, low, high = np.array([trial for fleet in fleets for trial in trials(fleet)]).T
        inside = np.mean((low <= 1) & (high >= 1))
        widths = (f"{own(high / low):.2f}" for own in (np.median, np.max))
        row(title, len(middle), f"{inside:.0%}", f"{np.median(np.abs(middle - 1)):.1%}", *widths)


if __name__ == "__main__":
    main()
