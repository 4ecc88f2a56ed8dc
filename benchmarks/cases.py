"""The plants on which the search is measured, and the least cost known for each."""

import json
import math
import runpy
from collections.abc import Iterator
from typing import Any, NamedTuple

import wearplan
from common import PLANTS, SCENARIOS, SHARED, TOTALS, plant
from generator import draw

# Reference plans, from long runs of annealing with a good start.
OTHER_KINDS = {
    "paint": 42_361,
    "pharma": 55_080,
    "packing": 91_947,
    "dairy": 52_256,
    "resins": 26_389,
    "mixed-1": 9_687,
    "mixed-2": 9_847,
    "mixed-3": 17_609,
    "site": 228_348,
}
WITH_RULES = {"paint-rules": 8781, "mixed-rules": 4733}
# A job shop's period is its least makespan, so only an optimal schedule costs 0.
PUBLISHED = {
    **{f"plants/{name}": 0.0 for name in ("ft06", "la01", "la03", "la05", "la16", "mk01", "mk04", "mk08")},
    "plants/chu-1": 106_500,
    "plants/chu-3": 206_500,
    "specs/kondili-classic": -2744.375,
    "specs/maravelias-a": -100,
}
# The cheapest plans from long runs of a search with HiGHS alone, at alpha 0.3, by scenario.
PAPER = {
    "toy": (1623.52, 2741.13, 5011.63),
    "p1": (18_882, 33_217, 137_148),
    "p2": (4486, 9969, 29_219),
    "p4": (15_878, 34_680, 47_879),
    "p6": (5_158_694, 11_039_532, 12_663_282),
}
GROUPS = ("shared", "published", "paper", "drawn", "rules")


class Case(NamedTuple):
    """`known` is not a number where nothing but the search's own plans is known."""

    name: str
    data: dict[str, Any]
    known: float = math.nan

    def spec(self) -> wearplan.Spec:
        return wearplan.load(self.data, set=TOTALS)


def cases(group: str, seeds: range) -> Iterator[Case]:
    """`seeds` are those of the drawn plants. The shared and published ones need the folder of reference material."""
    if group == "drawn":
        yield from (Case(f"drawn-{seed}", draw(seed)[0]) for seed in seeds)
    elif group == "rules":
        yield from _with_rules(seeds)
    elif group == "paper":
        for name in PLANTS:
            for scenario, known in zip(SCENARIOS, PAPER[name], strict=True):
                yield Case(f"{name}-{scenario}", plant(name, scenario).to_dict(), known)
    elif not SHARED.exists():
        print(f"The {group} plants are left out, since the folder of reference material is not beside this checkout.")
    else:
        listed = PUBLISHED if group == "published" else {f"plants/{name}": cost for name, cost in OTHER_KINDS.items()}
        for path, known in listed.items():
            yield Case(path.split("/")[1], json.loads((SHARED / f"{path}.json").read_text()), known)


def _with_rules(seeds: range) -> Iterator[Case]:
    """Each has a known plan, which the independent replay prices."""
    if not SHARED.exists():
        return print("The plants with rules are left out, since their known plans need the reference material.")
    replay = runpy.run_path(str(SHARED / "check_plan.py"))["Replay"]
    for name, known in WITH_RULES.items():
        yield Case(name, json.loads((SHARED / "plants" / f"{name}.json").read_text()), known)
    for seed in seeds:
        spec, plan = draw(seed, rules=True)
        yield Case(f"rules-{seed}", spec, sum(replay(spec, plan).costs.values()))
