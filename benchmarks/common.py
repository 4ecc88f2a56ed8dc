"""What the benchmarks share."""

import json
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
import wearplan
from wearplan.studies.parallel import Workers

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
OUT = ROOT / "benchmarks" / "out"
IMAGES = ROOT / "docs" / "images"
PLANTS = ("toy", "p1", "p2", "p4", "p6")
SCENARIOS = ("low", "average", "high")
TOTALS = {"time.planning": "totals"}

logging.getLogger("wearplan").setLevel(logging.ERROR)
os.environ["WEARPLAN_STRICT"] = "1"
sys.path.append(str(ROOT / "tests"))  # for the checker


def plant(name: str, scenario: str = "average", **more: Any) -> wearplan.Spec:
    """Under the paper's rules, unless `set` says otherwise."""
    more["set"] = TOTALS | more.get("set", {})
    return wearplan.load(ROOT / "specs" / f"{name}.toml", scenario=scenario, **more)


def load_libraries() -> None:
    """So that no measured solve pays for it."""
    wearplan.solve(plant("toy", set={"time.periods": 1}))


def save(name: str, data: Any) -> None:
    OUT.mkdir(exist_ok=True)
    (OUT / f"{name}.json").write_text(json.dumps(data))


def kept(name: str, task: Callable[[int], Any], count: int, reuse: bool) -> list[Any]:
    """The results of so many tasks, one on each core. Each is saved as it ends, for a later run to `reuse`."""
    path = OUT / f"{name}.json"
    done = json.loads(path.read_text()) if reuse and path.exists() else {}

    def on_done(number: int, result: Any) -> None:
        done[str(number)] = result
        save(name, done)

    Workers().run(task, [number for number in range(count) if str(number) not in done], on_done)
    return [done[str(number)] for number in range(count)]


def row(*cells: object) -> None:
    """One line of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---|" + "--:|" * (len(cells) - 1))


@contextmanager
def peak_memory(itself: bool = True) -> Iterator[list[float]]:
    """The most megabytes that this process's children held together, and it `itself`, sampled five times a second."""
    peak = [0.0]
    done = threading.Event()
    me = psutil.Process()

    def sample() -> None:
        while not done.wait(0.2):
            with suppress(psutil.Error):
                peak[0] = max(
                    peak[0], sum(p.memory_info().rss for p in [me] * itself + me.children(recursive=True)) / 1e6
                )

    threading.Thread(target=sample, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()


@contextmanager
def figure(name: str, rows: int = 1, columns: int = 1, size: tuple[float, float] = (7, 4)) -> Iterator[Any]:
    """Axes to draw on, saved among the docs' images."""
    from matplotlib.figure import Figure

    canvas = Figure(figsize=size, layout="constrained")
    yield canvas.subplots(rows, columns)
    IMAGES.mkdir(exist_ok=True)
    canvas.savefig(IMAGES / f"{name}.png", dpi=110)


def history(name: str, samples: int) -> wearplan.History:
    """Trained once, and then kept among the outputs."""
    OUT.mkdir(exist_ok=True)
    path = OUT / f"history-{name}-{samples}.json"
    return wearplan.train(plant(name), samples=samples, checkpoint=path, resume=path if path.exists() else None)
