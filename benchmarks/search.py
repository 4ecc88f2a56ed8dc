"""The search beside the baseline, on the paper's plants or on cases drawn from a seed."""

import argparse
import itertools
import json
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import wearplan
from baseline import solve_baseline
from common import OUT, PLANTS, SCENARIOS, figure, header, load_libraries, peak_memory, plant, row, save

# The cheapest plans from long runs of an earlier, HiGHS-only search, at alpha 0.3.
REFERENCE = {
    "toy": (1623.52, 2741.13, 5011.63),
    "p1": (18_882, 33_217, 137_148),
    "p2": (4486, 9969, 29_219),
    "p4": (15_878, 34_680, 47_879),
    "p6": (5_158_694, 11_039_532, 12_663_282),
}


def drawn(name: str, scenario: str, seed: int) -> wearplan.Spec:
    """Each demand drawn evenly within the scenario's own range, and alpha within [0.1, 0.5]."""
    spec, rng = plant(name, scenario), np.random.default_rng([seed, PLANTS.index(name), SCENARIOS.index(scenario)])
    demand = {
        state: rng.uniform(np.min(need), np.max(need), spec.time.periods).round() for state, need in spec.demand.items()
    }
    return wearplan.load(spec, set={"demand": demand}, alpha=round(rng.uniform(0.1, 0.5), 2))


def cost_at(progress: Sequence[Sequence[float]], seconds: float) -> float:
    return min((cost for when, cost in progress if when <= seconds), default=math.inf)


def run_search(spec: wearplan.Spec, seconds: float) -> dict[str, Any]:
    with peak_memory() as peak:
        plan = wearplan.solve(spec, time_limit=seconds, gap=0)
    fields = plan.model_dump(include={"objective", "gap", "status", "seconds", "build_seconds"})
    progress = [(point.seconds, point.objective) for point in plan.progress]
    return fields | {"progress": progress, "shortage": sum(row.amount for row in plan.shortages), "memory": peak[0]}


def cells(search: dict[str, Any], baseline: dict[str, Any] | None, ratio: float | None) -> list[str]:
    costs = [f"{cost_at(search['progress'], seconds):,.0f}" for seconds in (5, 10, math.inf)]
    costs[-1] += f" (short by {search['shortage']:.0f})" if search["shortage"] else ""
    gap = "none proved" if search["gap"] is None else f"{search['gap']:.2%}"
    against = ["", ""]
    if baseline:
        matched = [when for when, cost in search["progress"] if cost <= baseline["objective"] * (1 + 1e-6)]
        against = [f"{baseline['objective']:,.0f}", f"{min(matched):.1f} s" if matched else "never"]
    return [
        f"{search['build_seconds']:.1f} s",
        f"{search['progress'][0][0]:.1f} s",
        *costs,
        "" if ratio is None else f"{ratio - 1:+.2%}",
        f"optimal at {search['seconds']:.1f} s" if search["status"] == "optimal" else gap,
        *against,
        f"{search['memory']:.0f}",
    ]


def plot(results: dict[tuple[str, str], Any]) -> None:
    with figure("cost-against-time", len(SCENARIOS), len(PLANTS), (13, 7)) as axes:
        for (name, scenario), (search, baseline) in results.items():
            panel, best = (
                axes[SCENARIOS.index(scenario), PLANTS.index(name)],
                min(search["objective"], baseline["objective"]),
            )
            for label, run, end, style in (("search", search, 30, "-"), ("baseline", baseline, 120, "--")):
                times, costs = zip(*run["progress"], (end, run["objective"]), strict=True)
                panel.step(times, 100 * (np.array(costs) / best - 1), style, where="post", label=label)
            panel.set(xscale="log", xlim=(0.5, 120), ylim=(-0.02, 1e4), title=f"{name}, {scenario}")
            panel.set_yscale("symlog", linthresh=0.1)
        axes[0, 0].legend()
        axes[1, 0].set_ylabel("cost above the best found (%)")
        axes[-1, 2].set_xlabel("seconds")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", nargs="+", default=PLANTS, choices=PLANTS)
    parser.add_argument("--scenarios", nargs="+", default=SCENARIOS, choices=SCENARIOS)
    parser.add_argument("--draw", type=int, metavar="SEED", help="draw demands and alphas from this seed")
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--baseline-seconds", type=float, default=120, help="0 leaves the baseline out")
    parser.add_argument("--reuse-baseline", action="store_true", help="take it from benchmarks/out where it is there")
    parser.add_argument("--plot", action="store_true", help="redraw the figure in the docs")
    options = parser.parse_args()

    load_libraries()
    times = ("5 s", "10 s", f"{options.seconds:g} s")
    header("Case", "Built", "First plan", *times, "vs reference", "Gap", "Baseline", "Beaten at", "MB")
    results, ratios = {}, {}
    for name, scenario in itertools.product(options.plants, options.scenarios):
        case = f"{name}-{scenario}" + ("" if options.draw is None else f"-{options.draw}")
        spec = plant(name, scenario) if options.draw is None else drawn(name, scenario, options.draw)
        search, baseline, stored = run_search(spec, options.seconds), None, OUT / f"baseline-{case}.json"
        save(f"search-{case}", search)
        if options.reuse_baseline and stored.exists():
            baseline = json.loads(stored.read_text())
        elif options.baseline_seconds:
            save(stored.stem, baseline := solve_baseline(spec, options.baseline_seconds))
        if baseline:
            results[name, scenario] = search, baseline
        if options.draw is None:
            ratios[case] = search["objective"] / REFERENCE[name][SCENARIOS.index(scenario)]
        row(case, *cells(search, baseline, ratios.get(case)))
    if ratios:
        print(f"\nGeometric mean against the reference: {np.exp(np.log([*ratios.values()]).mean()) - 1:+.2%}")
    if options.plot:
        plot(results)


if __name__ == "__main__":
    main()
