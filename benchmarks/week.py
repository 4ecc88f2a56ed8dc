"""How much of a plan `keep` leaves in place after one demand rises, and what `explain` says when a feed is cut."""

import argparse
import time

import wearplan
from cases import Case, cases
from common import header, load_libraries, row

RISE = 1.04
CUT = 0.7


def kept(case: Case) -> None:
    spec = wearplan.load(case.data, set={"time.planning": "tight"})
    before = wearplan.solve(spec, time_limit=7, gap=0)
    state = max(spec.demand, key=lambda state: spec.demand_in(state, 1))
    raised = [RISE * spec.demand_in(state, period + 1) for period in range(spec.time.periods)]
    after = wearplan.solve(wearplan.load(spec, set={"demand": {state: raised}}), keep=before, time_limit=10)
    short = [sum(short.amount for short in plan.shortages) for plan in (before, after)]
    row(
        case.name,
        len(before.batches),
        f"{after.kept:.0%}",
        len(after.changes),
        f"{short[0]:.0f}, {short[1]:.0f}",
        f"{after.seconds:.1f}",
    )


def explained(case: Case) -> None:
    """The feed of the first operation gets a stock of less than a full plan takes."""
    spec = wearplan.load(case.data, set={"time.planning": "tight"})
    plan = wearplan.solve(spec, time_limit=4)
    feed = next(iter(spec.tasks[spec.operations[0].task].inputs))
    used = [(batch.task, batch.size) for batch in plan.batches] + [(b.task, b.amount) for b in plan.planned_batches]
    taken = sum(amount * spec.tasks[task].inputs.get(feed, 0) for task, amount in used)
    plan = wearplan.solve(wearplan.load(spec, set={"states": {feed: {"initial": round(CUT * taken)}}}), time_limit=7)
    began = time.monotonic()
    result = wearplan.explain(plan)
    causes = dict.fromkeys(
        f"{cause.kind} {cause.name}: {cause.cure}, leaving {cause.shortage_left:.0f}" for cause in result.causes
    )
    row(
        case.name,
        f"{feed}, {CUT * taken:.0f} of {taken:.0f}",
        "; ".join(causes),
        result.trials,
        f"{time.monotonic() - began:.1f}",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--keep", nargs="*", default=["paint", "packing", "p1-average", "drawn-1001", "drawn-1002", "drawn-1003"]
    )
    parser.add_argument("--explain", nargs="*", default=["paint", "drawn-1002"])
    options = parser.parse_args()
    load_libraries()
    plants = {case.name: case for group in ("common", "paper", "drawn") for case in cases(group, range(1000, 1006))}
    header("Plant", "Batches", "Kept", "Changes", "Short before, after", "Seconds")
    for name in options.keep:
        kept(plants[name])
    header("Plant", "Feed", "Cause and cure", "Trials", "Seconds")
    for name in options.explain:
        explained(plants[name])
