"""The risk that a plan carries."""

from __future__ import annotations

from dataclasses import replace

from wearplan.failure.long_run import failure_cost, long_run, riskiest_planned_cycle
from wearplan.failure.probability import SAMPLES, work_risk
from wearplan.failure.wholes import long_run_with_wholes, risks_with_wholes
from wearplan.planning.solved import Solved
from wearplan.plugins.contracts import overrides
from wearplan.plugins.values import Region
from wearplan.results.plan import Caution
from wearplan.results.risk import UnitRisk
from wearplan.spec.regions import Regions, places_of_operations, unit_wear
from wearplan.spec.schema import context_of

LEAST_WIDENING = 1.05


def note_long_run(solved: Solved, seed: int) -> None:
    spec = solved.ledger.spec
    regions = solved.ledger.regions
    failures = long_run(spec, regions, solved.plan, seed)
    chosen = regions if context_of(spec).uncertainty_set.prices_failure else {}
    caution = {unit: Caution(per_batch=own.upper.tolist(), margin=own.margin) for unit, own in chosen.items()}
    solved.ledger.update_plan(
        long_run=long_run_with_wholes(spec, failures), failure_cost=failure_cost(spec, failures), caution=caution
    )


def stricter_regions(solved: Solved, regions: Regions, seed: int) -> Regions:
    """For each unit whose set finds a scheduled cycle too risky."""
    spec = solved.ledger.spec
    uncertainty_set = context_of(spec).uncertainty_set
    stricter = {}
    for unit, risk in scheduled_risks(solved, seed).items():
        cycles = [cycle.probability + 2 * cycle.stderr for cycle in risk.cycles if cycle.new_batches]
        region = uncertainty_set.tighten(unit_wear(spec, unit), regions[unit], max(cycles)) if cycles else None
        if region := region or _with_room_for_idle_time(solved, unit, regions[unit], seed):
            stricter[unit] = region
    return stricter


def _with_room_for_idle_time(solved: Solved, unit: str, region: Region, seed: int) -> Region | None:
    """A first solve cannot know how long a planned cycle stands idle. If that makes one too risky, the set is told."""
    spec = solved.ledger.spec
    uncertainty_set = context_of(spec).uncertainty_set
    wear = unit_wear(spec, unit)
    if not (wear.idle_sd and spec.time.planned and overrides(uncertainty_set, "tighten")):
        return None
    risk, idle_time = riskiest_planned_cycle(spec, unit, region, solved.plan, seed)
    if not uncertainty_set.tighten(wear, region, risk):
        return None
    wider = uncertainty_set.region(replace(wear, cycle_idle_time=idle_time))
    used = {(row.unit, row.task, row.mode) for row in solved.plan.planned_batches}
    places = places_of_operations(spec, unit)
    harshest = max((wider.upper[place] for key, place in places.items() if key in used), default=0)
    # Where no batch would fit any more, the cure is a shorter cycle and not a wider margin.
    has_room = harshest + wider.margin <= wear.threshold - wear.reset
    return wider if has_room and wider.margin > LEAST_WIDENING * region.margin else None


def scheduled_risks(solved: Solved, seed: int) -> dict[str, UnitRisk]:
    """They are worked out once, and noted in the plan."""
    if solved.risks is None:
        spec = solved.ledger.spec
        samples = SAMPLES if overrides(context_of(spec).uncertainty_set, "tighten") else SAMPLES // 5
        solved.risks = work_risk(spec, solved.plan, samples=samples, seed=seed)
        risks = risks_with_wholes(spec, solved.risks)
        solved.ledger.update_plan(risk={unit: risk.probability for unit, risk in risks.items()})
    return solved.risks
