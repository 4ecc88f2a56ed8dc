"""Small drawn plants against their full schedules: are the claims true, and does a rolled run keep the promise?"""

import argparse
import gc
from collections import Counter

import wearplan
from common import header, kept, row


def findings(seed: int, is_timed: bool) -> list[str]:
    from timed_plants import timed_plant
    from true_claims import drawn_plant, judge

    gc.set_threshold(20_000)  # most of the time goes to building tiny models
    try:
        verdict = judge(timed_plant(seed, planned=True) if is_timed else drawn_plant(seed), is_timed=is_timed)
    except wearplan.InputError:
        return ["Refused, as rules contradict"]
    except Exception as error:
        return [f"Failed, seed {seed}: {error!r}"]
    figures = f"seed {seed}: announced {verdict.announced}, full {verdict.full}, rolled {verdict.rolled}"
    found = ["Judged"] + [f"False claim, seed {seed}: {claim}" for claim in verdict.false_claims]
    found += ["Short in the full schedule too"] if verdict.full else []
    found.append("No more shortage than the full schedule" if verdict.is_as_good_as_full else f"Shorter, {figures}")
    found.append("Rolled as announced" if verdict.keeps_its_promise else f"Broke its promise, {figures}")
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=10_000)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--reuse", action="store_true", help="go on from the outcomes in benchmarks/out")
    parser.add_argument("--timed", action="store_true", help="draw plants with the keys for timing")
    options = parser.parse_args()
    name = "claims-timed" if options.timed else "claims"
    found = kept(name, lambda number: findings(options.first + number, options.timed), options.count, options.reuse)
    header("Outcome", "Plants")
    for outcome, count in Counter(outcome for some in found for outcome in some).most_common():
        row(outcome, count)
