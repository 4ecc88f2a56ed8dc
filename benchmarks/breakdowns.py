"""A replan after a breakdown of one shift: how long the whole command takes, and how much of the plan it keeps."""

import argparse
import json
import random
import subprocess
import sys
import time
from typing import Any

import wearplan
from cases import cases
from common import OUT, header, row

SHIFT = 8
PLANTS = ("to-order", "order-book-1000", "order-book-1001")


def with_a_breakdown(data: dict[str, Any], plan: wearplan.Plan, rng: random.Random) -> tuple[dict[str, Any], float]:
    """In the middle of a batch in the first half of the schedule. Also the time at which it begins."""
    until = max(batch.end for batch in plan.batches) / 2
    batch = rng.choice([own for own in plan.batches if own.start < until and own.end - own.start > 1])
    start = (batch.start + batch.end) // 2
    return data | {
        "downtime": [*data.get("downtime", []), {"unit": batch.unit, "start": start, "end": start + SHIFT}]
    }, start


def replanned(data: dict[str, Any], freeze: float) -> tuple[wearplan.Plan, float]:
    (OUT / "broken.json").write_text(json.dumps(data))
    command = ["solve", "broken.json", "--keep", "before.json", "--freeze", str(freeze), "-o", "after.json"]
    began = time.monotonic()
    subprocess.run([sys.executable, "-m", "wearplan", *command], cwd=OUT, check=True, capture_output=True)
    seconds = time.monotonic() - began
    return wearplan.Plan.model_validate_json((OUT / "after.json").read_text()), seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="*", default=PLANTS)
    parser.add_argument("--seeds", type=int, nargs="*", default=[1000, 1001])
    options = parser.parse_args()
    OUT.mkdir(exist_ok=True)
    known = {case.name: case.data for group in ("large", "drawn-large") for case in cases(group, range(1000, 1002))}
    header("Plant", "Freeze", "Seconds", "In their order", "At their time", "Cost before", "After")
    for name in (name for name in options.plants if name in known):
        before = wearplan.solve(wearplan.load(known[name]), time_limit=10)
        before.save(OUT / "before.json")
        for seed in options.seeds:
            data, freeze = with_a_breakdown(known[name], before, random.Random(seed))
            after, seconds = replanned(data, freeze)
            shares = (f"{share or 0:.0%}" for share in (after.kept_in_order, after.kept))
            row(name, f"{freeze:g}", f"{seconds:.1f}", *shares, f"{before.objective:,.0f}", f"{after.objective:,.0f}")
