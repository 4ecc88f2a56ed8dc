"""Whether plans can be carried out: roll four periods, and compare the shortage with what the first plan announced.

With `--costs`, what the tight rules cost on the paper's plants.
"""

import argparse
from functools import partial

import wearplan
from cases import Case, cases
from common import header, kept, load_libraries, row
from wearplan.planning.options import SolveOptions
from wearplan.studies.rolling_run import RollingStudy

PERIODS = 4


def rolled(case: Case, planning: str, seconds: float, threads: int = 1) -> list[object]:
    spec = wearplan.load(case.data, set={"time.planning": planning})
    course = RollingStudy(spec, PERIODS, "worst", SolveOptions(seconds, threads=threads))
    positions: list[wearplan.Plan | None] = []
    run = course.finish(course.begin(1), lambda position: positions.append(position.plan))
    assert positions[0]
    announced = sum(short.amount for short in positions[0].shortages if short.period <= PERIODS)
    demand = sum(spec.demand_in(state, period + 1) for state in spec.demand for period in range(PERIODS)) or 1
    excess = max(0, sum(short.amount for short in run.shortages) - announced) / demand
    return [
        case.name,
        f"{announced / demand:.2%}",
        f"{excess:.2%}",
        f"{sum(over.amount for over in run.overflows):.1f}",
    ]


def numbered(chosen: list[Case], planning: str, seconds: float, number: int) -> list[object]:
    return rolled(chosen[number], planning, seconds)


def costs(case: Case, seconds: float) -> None:
    cells = []
    for planning in ("totals", "tight"):
        plan = wearplan.solve(wearplan.load(case.data, set={"time.planning": planning}), time_limit=seconds, gap=0)
        near = next(step.seconds for step in plan.progress if step.objective <= 1.05 * plan.objective)
        cells += [f"{plan.objective:,.0f}", f"{near:.1f}"]
    row(case.name, *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", default=["drawn", "paper"])
    parser.add_argument("--drawn", nargs=2, type=int, default=[1000, 1020], metavar=("FIRST", "STOP"))
    parser.add_argument("--planning", default="tight")
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--costs", action="store_true")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of their plants, only these")
    options = parser.parse_args()
    if options.costs:
        load_libraries()
        header("Plant", "Totals", "Within 5% at (s)", "Tight", "Within 5% at (s)")
        for own in (case for case in cases("paper", range(0)) if not case.name.endswith("low")):
            costs(own, options.seconds)
    else:
        plants = [case for group in options.groups for case in cases(group, range(*options.drawn))]
        plants = [case for case in plants if case.name in (options.only or [case.name])]
        header("Plant", "Announced", "Beyond that", "Overflow")
        for line in kept("rolling", partial(numbered, plants, options.planning, options.seconds), len(plants), False):
            row(*line)
