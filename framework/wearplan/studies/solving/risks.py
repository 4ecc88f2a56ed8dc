"""The risk that a plan carries."""

from __future__ import annotations

from wearplan.failure.long_run import failure_cost, long_run
from wearplan.failure.probability import SAMPLES, work_risk
from wearplan.plugins.contracts import overrides
from wearplan.replay.replay import Replay
from wearplan.results.plan import Caution
from wearplan.results.risk import UnitRisk
from wearplan.spec.regions import Regions, unit_wear


def risks_of(replay: Replay, seed: int) -> dict[str, UnitRisk]:
    """Under the schedule. They are worked out once, and noted in the plan."""
    if replay._risks is None:
        samples = SAMPLES if overrides(replay.spec._uncertainty_set, "tighten") else SAMPLES // 5
        replay._risks = work_risk(replay.spec, replay.plan, samples=samples, seed=seed)
        replay.plan = replay.plan.model_copy(update={"risk": {u: r.probability for u, r in replay._risks.items()}})
    return replay._risks


def note_long_run(replay: Replay, seed: int) -> None:
    spec = replay.spec
    regions = replay._regions
    failures = long_run(spec, regions, replay.plan, seed)
    chosen = regions if spec._uncertainty_set.prices_failure else {}
    caution = {unit: Caution(per_batch=own.upper.tolist(), margin=own.margin) for unit, own in chosen.items()}
    update = {"long_run": failures, "failure_cost": failure_cost(spec, failures), "caution": caution}
    replay.plan = replay.plan.model_copy(update=update)


def stricter_regions(replay: Replay, regions: Regions, seed: int) -> Regions:
    """For each unit whose set finds a scheduled cycle too risky."""
    spec = replay.spec
    stricter = {}
    for unit, risk in risks_of(replay, seed).items():
        cycles = [cycle.probability + 2 * cycle.stderr for cycle in risk.cycles if cycle.new_batches]
        if cycles and (region := spec._uncertainty_set.tighten(unit_wear(spec, unit), regions[unit], max(cycles))):
            stricter[unit] = region
    return stricter
