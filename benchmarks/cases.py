"""The plants on which the search is measured, and the least cost known for each."""

import json
import math
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import classic_plants
import large_plants
from common import PLANTS, SCENARIOS, SHARED, plant
from generator import draw
from reference import check_plan

Data = dict[str, Any]

# The costs of release 2 after 30 s.
COMMON_KINDS = {
    "paint": 41_778,
    "pharma": 55_032,
    "packing": 81_826,
    "dairy": 52_624,
    "resins": 25_759,
    "mixed-1": 9_612,
    "mixed-2": 9_652,
    "mixed-3": 17_420,
    "site": 187_578,
    "paint-rules": 6_997,
    "mixed-rules": 4_165,
}
# Published optima, each with the model of `rival.py` that fits it.
SEQUENCES = {
    "wt40-41": (57_640, "shop"),
    "la01-makespan": (666, "shop"),
    "ftv33": (1286, "tour"),
    "psp-100-1": (10_088, "pigments"),
    "pigment30a": (1119, "pigments"),
    "j3013-1": (58, "shop"),
    "mk02": (0, "shop"),
    "car1": (0, "shop"),
    "trigeiro-g53": (74_634, None),
    "pp08a": (7350, None),
}
# The cheapest plans that other searches found, in 30 to 200 s.
LARGE = {"to-order": 16_926, "snacks": 25_379, "works": 470_410, "year": 214_351}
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
GROUPS = (
    "sequences",
    "large",
    "common",
    "published",
    "paper",
    "drawn-sequences",
    "drawn-large",
    "drawn",
    "drawn-rules",
)
RIVAL = Path(__file__).with_name("rival.py")


class Case(NamedTuple):
    """`known` is not a number where nothing but the search's own plans is known. `rival` names a model of rival.py."""

    name: str
    data: Data
    known: float = math.nan
    rival: str | None = None


def cases(group: str, seeds: range) -> Iterator[Case]:
    """`seeds` are those of the drawn plants. All others but the paper's need the folder of reference material."""
    if group == "paper":
        for name in PLANTS:
            for scenario, known in zip(SCENARIOS, PAPER[name], strict=True):
                yield Case(f"{name}-{scenario}", plant(name, scenario).to_dict(), known)
    elif group.startswith("drawn"):
        for seed in seeds:
            yield from DRAWN[group](seed)
    elif SHARED.exists():
        yield from _shared(group)
    else:
        print(f"The {group} plants are left out, since the folder of reference material is not beside this checkout.")


def solved_by_rival(model: str, data: Data, seconds: float) -> Data:
    """In a process of its own, since CP-SAT's wheel and HiGHS's cannot share one."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "spec.json")
        spec.write_text(json.dumps(data))
        return json.loads(subprocess.check_output([sys.executable, RIVAL, model, spec, str(seconds)]))


def _under_totals(data: Data) -> Data:
    return data | {"time": data["time"] | {"planning": "totals"}}


def _shared(group: str) -> Iterator[Case]:
    def read(path: str) -> Data:
        return json.loads((SHARED / f"{path}.json").read_text())

    if group == "sequences":
        yield from (Case(name, read(f"plants/{name}"), *known) for name, known in SEQUENCES.items())
    elif group == "large":
        yield from (Case(name, read(f"plants/{name}"), known) for name, known in LARGE.items())
    elif group == "common":
        yield from (Case(name, _under_totals(read(f"plants/{name}")), known) for name, known in COMMON_KINDS.items())
    else:
        yield from (Case(path.split("/")[1], read(path), known) for path, known in PUBLISHED.items())


def _drawn_sequences(seed: int) -> Iterator[Case]:
    rng = random.Random(seed)
    job_shop = classic_plants.with_makespan_as_cost(classic_plants.shop(rng, 10, 5, 99))
    yield Case(f"tardiness-{seed}", classic_plants.tardiness(rng), rival="shop")
    yield Case(f"job-shop-{seed}", job_shop, rival="shop")
    yield Case(f"tour-{seed}", classic_plants.tour(rng), rival="tour")
    yield Case(f"pigments-{seed}", classic_plants.pigments(rng), rival="pigments")
    yield Case(f"project-{seed}", classic_plants.project(rng), rival="shop")
    yield _with_least_period(f"flexible-shop-{seed}", classic_plants.shop(rng, 10, 6, 7, choices=6))
    yield _with_least_period(f"flow-shop-{seed}", classic_plants.shop(rng, 11, 5, 999, is_flow=True))
    yield Case(f"lots-{seed}", classic_plants.lots(rng))


def _with_least_period(name: str, shop: Data) -> Case:
    """The least makespan that the rival finds in 20 s."""
    period = solved_by_rival("shop", shop, 20)["objective"]
    return Case(name, shop | {"time": shop["time"] | {"period": period}}, 0, "shop")


def _drawn_large(seed: int) -> Iterator[Case]:
    yield Case(f"order-book-{seed}", large_plants.order_book(random.Random(seed)))
    yield Case(f"quarter-hours-{seed}", large_plants.fine_week(random.Random(seed)))
    yield Case(f"eighth-hours-{seed}", large_plants.fine_week(random.Random(seed), step=0.125))
    yield Case(f"year-{seed}", large_plants.works(random.Random(seed), units=8, periods=52))
    yield Case(f"works-{seed}", large_plants.works(random.Random(seed)))
    yield Case(f"larger-works-{seed}", large_plants.works(random.Random(seed), units=400))


def _drawn(seed: int) -> Iterator[Case]:
    yield Case(f"drawn-{seed}", _under_totals(draw(seed)[0]))


def _drawn_with_rules(seed: int) -> Iterator[Case]:
    """The independent replay prices the plan that it was drawn around."""
    spec, plan = draw(seed, rules=True)
    known = sum(check_plan.Replay(spec, plan).costs.values())
    yield Case(f"rules-{seed}", _under_totals(spec), known)


DRAWN = {
    "drawn-sequences": _drawn_sequences,
    "drawn-large": _drawn_large,
    "drawn": _drawn,
    "drawn-rules": _drawn_with_rules,
}
