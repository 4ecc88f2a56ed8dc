"""Many small drawn plants with every rule: none may crash, and the independent replay must pass every plan."""

import argparse
import json
from collections import Counter

import wearplan
from common import header, kept, row
from wearplan.errors import OutOfTime
from wearplan.planning.finding import find_plan
from wearplan.planning.options import SolveOptions

AT_ONCE = 10


def verdict(seed: int, seconds: float = 2) -> str:
    from reference import check_plan
    from support import plant_with_every_rule

    data = plant_with_every_rule(seed)
    rehearse = seed % 50 == 0
    # Loose gaps let plans of every sort through. A rehearsal takes several builds, so few plants have one.
    options = SolveOptions(10 if rehearse else seconds, gap=[0.3, 0.9][seed % 2], threads=1, rehearse=rehearse)
    try:
        wearplan.check(spec := wearplan.load(data))
        plan = find_plan(spec, options).plan
    except wearplan.InputError:
        return "Refused, as rules contradict"
    except Exception as error:
        if isinstance(error, OutOfTime) and seconds < 10:
            return verdict(seed, 10)
        is_proved = isinstance(error, wearplan.NoPlanError) and str(error).startswith("no plan exists")
        return "No plan exists" if is_proved else f"Failed: seed {seed}, {error!r}"
    faults = check_plan.check(data, json.loads(plan.to_json()))[0]
    return f"Rejected: seed {seed}, {faults[0]}" if faults else "Valid plan"


def verdicts(first: int, number: int) -> list[str]:
    return [verdict(first + AT_ONCE * number + place) for place in range(AT_ONCE)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--reuse", action="store_true", help="go on from the outcomes in benchmarks/out")
    options = parser.parse_args()
    found = kept(
        "small-plants", lambda number: verdicts(options.first, number), options.count // AT_ONCE, options.reuse
    )
    header("Outcome", "Plants")
    for outcome, count in Counter(outcome for some in found for outcome in some).most_common():
        row(outcome, count)
