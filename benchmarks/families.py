"""What is measured for each family of keys: tiny plants against the direct method, and plants of real size."""

import argparse
import copy
import json
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import wearplan
from common import SHARED, header, kept, load_libraries, row

Data = dict[str, Any]
CLAIMS = (
    "The direct method proved its plan optimal",
    "The search has the same cost in 10 s",
    "The search has the same cost in 60 s",
    "The checker passes every plan",
)


class Family(NamedTuple):
    """`draw` gives a plant of one of the `kinds`, and its known schedule. `shared` plants have a known cost."""

    name: str
    tiny: Callable[[int], Data]
    kinds: Iterable[str]
    draw: Callable[[str, int], tuple[Data, list[Data]]]
    shared: dict[str, float]


def faults_of(data: Data, result: wearplan.Plan | wearplan.Roll) -> list[str]:
    from reference import check_plan

    written = json.loads(result.to_json())
    if isinstance(result, wearplan.Roll):
        return check_plan.check_roll(copy.deepcopy(data), written, len(result.windows))
    return check_plan.check(copy.deepcopy(data), written)[0]


def compare_methods(family: Family, first: int, number: int) -> Data:
    data = family.tiny(first + number)
    solve = partial(wearplan.solve, wearplan.load(copy.deepcopy(data)), gap=0, threads=1)
    try:
        searched = solve(time_limit=10)
        direct = solve(time_limit=60, method="direct")
    except wearplan.NoPlanError:
        return dict.fromkeys(CLAIMS, False)
    is_quick = _costs_the_same(searched, direct)
    patient = searched if is_quick else solve(time_limit=60)
    passes = not any(faults_of(data, plan) for plan in (searched, patient, direct))
    return dict(
        zip(CLAIMS, (direct.status == "optimal", is_quick, _costs_the_same(patient, direct), passes), strict=True)
    )


def _costs_the_same(plan: wearplan.Plan, other: wearplan.Plan) -> bool:
    return abs(plan.objective - other.objective) <= 1e-3 + 1e-6 * abs(other.objective)


def tiny_plants(family: Family, first: int, count: int, reuse: bool) -> None:
    results = kept(f"{family.name}-{first}", partial(compare_methods, family, first), count, reuse)
    header(f"Of {count} tiny plants", "Plants", "Seeds of the others")
    for claim in results[0]:
        others = [first + number for number, own in enumerate(results) if not own[claim]]
        row(claim, count - len(others), others)


def large_plants(family: Family, seeds: list[int]) -> dict[str, tuple[Data, float]]:
    """Each with the cost of its known schedule."""
    found = {}
    for name, cost in family.shared.items():
        if (path := SHARED / "plants" / f"{name}.json").exists():
            found[name] = json.loads(path.read_text()), cost
    for kind in family.kinds:
        for seed in seeds:
            data, schedule = family.draw(kind, seed)
            known = wearplan.evaluate(wearplan.load(data), pd.DataFrame(schedule), time_limit=3).objective
            assert known is not None
            found[f"{kind}-{seed}"] = data, known
    return found


def share_shipped(data: Data, result: wearplan.Plan | wearplan.Roll) -> str:
    if faults := faults_of(data, result):
        raise AssertionError(faults)
    return f"{sum(own.amount for own in result.shipments) / sum(order['amount'] for order in data['orders']):.1%}"


def rolled(plants: list[Data], number: int) -> list[str]:
    data = copy.deepcopy(plants[number])
    data["time"]["scheduled"] = 1
    roll = wearplan.roll(wearplan.load(data), data["time"]["periods"], threads=1)
    return [f"{roll.objective:,.0f}", share_shipped(data, roll)]


def plants_of_real_size(family: Family, seeds: list[int]) -> None:
    plants = large_plants(family, seeds)
    rolls = kept(
        f"{family.name}-rolls", partial(rolled, [data for data, _ in plants.values()]), len(plants), reuse=False
    )
    load_libraries()
    header("Plant", "Known", "In 10 s", "Shipped", "In 30 s", "Gap", "Rolled", "Shipped")
    for (name, (data, known)), roll in zip(plants.items(), rolls, strict=True):
        quick, long = (wearplan.solve(wearplan.load(data), time_limit=seconds) for seconds in (10, 30))
        first = f"{quick.objective:,.0f}", share_shipped(data, quick)
        gap = "-" if long.gap is None else f"{long.gap:.1%}"
        row(name, f"{known:,.0f}", *first, f"{long.objective:,.0f}", gap, *roll)


def measure(family: Family) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tiny", type=int, default=500, help="how many tiny plants")
    parser.add_argument("--seeds", type=int, nargs="*", default=[1000, 1001], help="those of the plants of real size")
    parser.add_argument("--first", type=int, default=1000, help="the first tiny plant's seed")
    parser.add_argument("--reuse", action="store_true", help="go on from the tiny plants that are done")
    arguments = parser.parse_args()
    if arguments.tiny:
        tiny_plants(family, arguments.first, arguments.tiny, arguments.reuse)
    if arguments.seeds:
        plants_of_real_size(family, arguments.seeds)
