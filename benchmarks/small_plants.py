"""Many small drawn plants with every rule: none may crash, and the independent replay must pass every plan."""

import argparse
import json
import random
import runpy
from collections import Counter
from functools import cache
from typing import Any

import wearplan
from common import ROOT, SHARED, header, kept, row

AT_ONCE = 25


@cache
def tools() -> tuple[Any, Any]:
    return (
        runpy.run_path(str(ROOT / "tests" / "support.py"))["plant_with_every_rule"],
        runpy.run_path(str(SHARED / "check_plan.py"))["check"],
    )


def verdict(seed: int) -> str:
    draw, check = tools()
    data = draw(seed)
    try:
        plan = wearplan.solve(wearplan.load(data), gap=0.05, time_limit=random.Random(seed).choice([1, 2]), threads=1)
    except wearplan.InputError:
        return "Refused, as rules contradict"
    except Exception as error:
        is_proved = isinstance(error, wearplan.NoPlanError) and str(error).startswith("no plan exists")
        return "No plan exists" if is_proved else f"Failed: seed {seed}, {error!r}"
    faults = check(data, json.loads(plan.to_json()))[0]
    return f"Rejected: seed {seed}, {faults[0]}" if faults else "Valid plan"


def verdicts(first: int, number: int) -> list[str]:
    return [verdict(first + AT_ONCE * number + place) for place in range(AT_ONCE)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=2000)
    options = parser.parse_args()
    found = kept("small-plants", lambda number: verdicts(options.first, number), options.count // AT_ONCE, False)
    header("Outcome", "Plants")
    for outcome, count in Counter(outcome for some in found for outcome in some).most_common():
        row(outcome, count)
