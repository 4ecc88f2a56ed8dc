"""The search, beside CP-SAT on a model of its own, a planner's rule of thumb or the direct method.

Every plan is checked by the independent replay, where the folder of reference material is at hand.
"""

from __future__ import annotations

import argparse
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from cases import GROUPS, Case, cases, solved_by_rival
from common import OUT, ROOT, header, peak_memory, row, save

Run = dict[str, Any]
RULE_SECONDS = 2
RIVALS = {"cp-sat": "CP-SAT", "rule": "Rule of thumb", "direct": "Direct"}
# Each solve has a fresh process, so that its memory is its own. The libraries are loaded before the clock starts.
SOLVE = """
import json, sys, time, wearplan
spec, solve = wearplan.load(sys.argv[1]), wearplan.solve
began = time.monotonic()
plan = solve(spec, gap=0, **json.loads(sys.argv[3]))
print(time.monotonic() - began)
plan.save(sys.argv[2])
"""


def python(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, cwd=ROOT / "tests")


def outcome(spec: Path, plan: Path) -> Run | None:
    """None if no plan was found."""
    if not plan.exists():
        return None
    result = json.loads(plan.read_text())
    if (checked := python("-m", "reference.check_plan", spec, plan)).returncode:
        raise SystemExit(f"{spec.stem}: the plan is not valid\n{checked.stdout}{checked.stderr}")
    fields = {key: result.get(key) for key in ("objective", "bound", "gap", "progress")}
    return fields | {"short": any(result["costs"].get(cost, 0) > 1e-2 for cost in ("shortage", "overflow"))}


def solve(spec: Path, **options: Any) -> Run | None:
    plan = spec.with_name("plan.json")
    plan.unlink(missing_ok=True)
    with peak_memory(itself=False) as peak:
        done = python("-c", SOLVE, spec, plan, json.dumps(options))
        memory = peak[0]
    run = outcome(spec, plan)
    if run is None and not any(refusal in done.stderr for refusal in ("NoPlanError", "OutOfTime", "InputError")):
        raise SystemExit(done.stderr)
    return run and run | {"seconds": float(done.stdout), "memory": memory}


def rule_of_thumb(spec: Path) -> Run | None:
    """It needs two periods or more, and cannot follow a recycle."""
    plan = spec.with_name("rule.json")
    done = python("-m", "reference.rule_of_thumb", spec, RULE_SECONDS, plan)
    return None if done.returncode else outcome(spec, plan)


def measured(case: Case, what: str, seconds: float, reuse: bool) -> Run | None:
    """`what` is a rival, or the search's seed. Each has the machine to itself."""
    name = f"{case.name}-{what}-{seconds:g}s"
    if not (reuse and (OUT / f"{name}.json").exists()):
        with tempfile.TemporaryDirectory() as folder:
            spec = Path(folder, f"{case.name}.json")
            spec.write_text(json.dumps(case.data))
            if what == "cp-sat":
                save(name, case.rival and solved_by_rival(case.rival, case.data, seconds))
            elif what == "rule":
                save(name, rule_of_thumb(spec))
            else:
                options: Run = {"method": "direct"} if what == "direct" else {"seed": int(what)}
                save(name, solve(spec, time_limit=seconds, **options))
    return json.loads((OUT / f"{name}.json").read_text())


def cost(run: Run | None) -> str:
    if run is None or run["objective"] is None:
        return "-"
    return f"{run['objective']:,.0f}" + ", short" * run.get("short", False)


def rival_cell(rival: str, run: Run | None) -> str:
    is_proved = rival == "cp-sat" and run and run["objective"] is not None and run["bound"] >= run["objective"]
    return cost(run) + (f", proved in {run['seconds']:.1f} s" if run and is_proved else "")


def served_at(run: Run) -> float:
    """When the search first had a plan that cost at most three times its last: one with no shortage to speak of."""
    return next(
        step["seconds"] for step in run["progress"] if step["objective"] <= run["objective"] + 2 * abs(run["objective"])
    )


def against(found: float, known: float) -> str:
    if known == 0:
        return "optimal" if found < 1e-3 else "missed"
    return "-" if math.isnan(known) else f"{(found - known) / abs(known):+.2%}"


def cells(case: Case, runs: list[Run]) -> list[str]:
    mean = fmean(run["objective"] for run in runs)
    gaps = [run["gap"] for run in runs]
    return [
        f"{mean:,.0f}" + ", short" * any(run["short"] for run in runs),
        against(mean, case.known),
        "none proved" if None in gaps else f"{fmean(gaps):.2%}",
        f"{max(map(served_at, runs)):.1f}",
        f"{max(run['seconds'] for run in runs):.1f}",
        f"{max(run['memory'] for run in runs):.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", default=GROUPS, choices=GROUPS)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of their plants, only these")
    parser.add_argument("--drawn", nargs=2, type=int, default=(1000, 1001), metavar=("FROM", "BELOW"))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--rivals", nargs="+", default=[], choices=RIVALS)
    parser.add_argument("--reuse", action="store_true", help="take from benchmarks/out the runs that are there")
    options = parser.parse_args()
    for group in options.groups:
        columns = "Cost", "Vs known", "Gap", "First plan (s)", "Took (s)", "MB"
        header("Plant (units)", *(RIVALS[rival] for rival in options.rivals), *columns)
        ratios = []
        for case in cases(group, range(*options.drawn)):
            if case.name not in (options.only or [case.name]):
                continue
            found = [measured(case, str(seed), options.seconds, options.reuse) for seed in range(options.seeds)]
            runs = [run for run in found if run]
            if len(runs) < len(found):
                raise SystemExit(f"{case.name}: the search found no plan")
            rivals = [
                rival_cell(rival, measured(case, rival, options.seconds, options.reuse)) for rival in options.rivals
            ]
            row(f"{case.name} ({len(case.data['units'])})", *rivals, *cells(case, runs))
            ratios += [run["objective"] / case.known for run in runs if case.known > 0]
        if ratios:
            print(f"\nGeometric mean against the known costs: {geometric_mean(ratios) - 1:+.2%}")


if __name__ == "__main__":
    main()
