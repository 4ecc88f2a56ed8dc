"""Whole commands, from start to exit: a fit of a million readings, start-up, refusals and time limits."""

import subprocess
import sys
import tempfile
import time
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from common import OUT, ROOT, header, history, peak_memory, row


def measure(label: str, *arguments: object, repeats: int = 1) -> None:
    runs = []
    own = psutil.Process().memory_info().rss / 1e6
    for _ in range(repeats):
        began = time.perf_counter()
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(
            [Path(sys.executable).with_name("wearplan"), *map(str, arguments)], stdout=quiet, stderr=quiet
        )
        with peak_memory() if repeats == 1 else nullcontext([0.0]) as peak:
            process.wait()
        runs.append(time.perf_counter() - began)
    row(label, f"{np.median(runs):.2f}", process.returncode, f"{peak[0] - own:.0f}" if repeats == 1 else "")


def write_readings(path: Path) -> None:
    """A thousand assets with a thousand readings each, of Gamma wear at irregular times."""
    rng = np.random.default_rng(0)
    gaps = rng.uniform(0.5, 1.5, (1000, 1000)).round(3)
    columns = {
        "time": gaps.cumsum(axis=1).round(3).ravel(),
        "reading": rng.gamma(6 * gaps, 0.05).cumsum(axis=1).round(5).ravel(),
    }
    pd.DataFrame({"asset": np.repeat([f"A{number}" for number in range(1000)], 1000), **columns}).to_csv(
        path, index=False
    )


if __name__ == "__main__":
    p1 = ROOT / "specs" / "p1.toml"
    history("p1", 100)
    header("Command", "Seconds", "Exit code", "MB")
    measure("`--help`", "--help", repeats=5)
    measure("`check` of P1", "check", p1, repeats=5)
    measure("refusing a model past the limit", "solve", p1, "--set", "time.step=0.00001", repeats=3)
    measure("`solve` of P1 with `--time-limit 5`", "solve", p1, "--time-limit", 5)
    measure("the same with `--method direct`", "solve", p1, "--time-limit", 5, "--method", "direct")
    measure("`estimate` of P1, 12 periods", "estimate", p1, "--history", OUT / "history-p1-100.json", "--periods", 12)
    with tempfile.TemporaryDirectory() as folder:
        write_readings(Path(folder) / "readings.csv")
        measure("`fit` of a million readings", "fit", Path(folder) / "readings.csv")
