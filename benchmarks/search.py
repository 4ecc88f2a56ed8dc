"""The search over several seeds, beside a planner's rule of thumb and the direct method. Every plan is checked."""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any

from cases import GROUPS, Case, cases
from common import OUT, SHARED, header, peak_memory, row, save

Run = dict[str, Any]
RULE_SECONDS, EARLY = 2, 5
# Each solve has a fresh process, so that its memory is its own. The libraries are loaded before the clock starts.
SOLVE = """
import json, sys, wearplan
spec, solve, bounds = wearplan.load(sys.argv[1], set={"time.planning": "totals"}), wearplan.solve, []
note = lambda at, _, bound: bound is None or bounds.append(at)
plan = solve(spec, gap=0, on_progress=note, **json.loads(sys.argv[3]))
plan.save(sys.argv[2])
print(bounds[0] if bounds else plan.seconds if plan.bound is not None else "inf")
"""


def python(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)


def outcome(spec: Path, plan: Path) -> Run | None:
    """None if no plan was found."""
    if not plan.exists():
        return None
    result = json.loads(plan.read_text())
    if SHARED.exists() and (checked := python(SHARED / "check_plan.py", spec, plan)).returncode:
        raise SystemExit(f"{spec.stem}: the plan is not valid\n{checked.stdout}{checked.stderr}")
    fields = {key: result.get(key) for key in ("objective", "bound", "gap", "seconds", "progress")}
    return fields | {"short": any(result["costs"].get(cost, 0) > 1e-2 for cost in ("shortage", "overflow"))}


def solve(spec: Path, **options: Any) -> Run | None:
    with tempfile.TemporaryDirectory() as folder, peak_memory(itself=False) as peak:
        done = python("-c", SOLVE, spec, plan := Path(folder, "plan.json"), json.dumps(options))
        memory, run = peak[0], outcome(spec, plan)
    if run is None and "NoPlanError" not in done.stderr and "OutOfTime" not in done.stderr:
        raise SystemExit(done.stderr)
    return run and run | {"bound_at": float(done.stdout), "memory": memory}


def rule_of_thumb(spec: Path) -> Run | None:
    """It needs two periods or more, and cannot follow a recycle."""
    plan = spec.with_name(f"{spec.stem}-rule.json")
    done = python(SHARED / "rule_of_thumb.py", spec, RULE_SECONDS, plan)
    return None if done.returncode or json.loads(done.stdout)["faults"] else outcome(spec, plan)


def measure(listed: list[Case], seconds: float, seeds: int, rivals: bool, reuse: bool) -> list[dict[str, Any]]:
    """The rivals run two at a time, on a core each. The search has the machine to itself."""

    def kept(case: Case, what: str) -> Run | None:
        name, spec = f"{case.name}-{what}-{seconds:g}s", Path(folder, f"{case.name}.json")
        if not (reuse and (OUT / f"{name}.json").exists()):
            options = (
                {"method": "direct", "threads": 1} if what == "direct" else {"seed": int(what) if what.isdigit() else 0}
            )
            save(name, rule_of_thumb(spec) if what == "rule" else solve(spec, time_limit=seconds, **options))
        return json.loads((OUT / f"{name}.json").read_text())

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        for case in listed:
            Path(folder, f"{case.name}.json").write_text(json.dumps(case.data))
        found: list[dict[str, Any]] = [{"search": [kept(case, str(seed)) for seed in range(seeds)]} for case in listed]
        for what in ("rule", "direct") if rivals else ():
            for runs, run in zip(found, pool.map(kept, listed, [what] * len(listed)), strict=True):
                runs[what] = run
    return found


def cost(run: Run | None) -> str:
    return "-" if run is None else f"{run['objective']:,.0f}" + ", short" * run["short"]


def cells(case: Case, runs: dict[str, Any]) -> list[str]:
    search = runs["search"]
    early = max(
        min((p["objective"] for p in run["progress"] if p["seconds"] <= EARLY), default=math.inf) for run in search
    )
    mean, worst = fmean(run["objective"] for run in search), max(search, key=lambda run: run["objective"])
    against = "-" if math.isnan(case.known) else f"{(mean - case.known) / max(abs(case.known), 1):+.2%}"
    gaps = [run["gap"] for run in search]
    return [
        f"{case.name} ({len(case.data['units'])})",
        *(cost(runs.get(rival)) for rival in ("rule", "direct")),
        f"{early:,.0f}" if math.isfinite(early) else "-",
        f"{mean:,.0f}",
        cost(worst),
        against,
        "none proved" if None in gaps else f"{fmean(gaps):.2%}",
        *(f"{max(run[key] for run in search):.1f}" for key in ("bound_at", "seconds")),
        f"{max(run['memory'] for run in search):.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", nargs="+", default=GROUPS, choices=GROUPS)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="of their plants, only these")
    parser.add_argument("--drawn", nargs=2, type=int, default=(1000, 1006), metavar=("FROM", "BELOW"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=30)
    parser.add_argument("--alone", action="store_true", help="leave out the rule of thumb and the direct method")
    parser.add_argument("--reuse", action="store_true", help="take from benchmarks/out the runs that are there")
    options = parser.parse_args()
    for group in options.groups:
        listed = [case for case in cases(group, range(*options.drawn)) if case.name in (options.only or [case.name])]
        found = measure(listed, options.seconds, options.seeds, not options.alone, options.reuse)
        search = f"Worst at {EARLY} s", "Mean", "Worst", "Mean vs known", "Gap", "Bound at (s)", "Took (s)", "MB"
        header("Plant (units)", "Rule of thumb", "Direct", *search)
        ratios = []
        for case, runs in zip(listed, found, strict=True):
            row(*cells(case, runs))
            ratios += [run["objective"] / case.known for run in runs["search"] if case.known > 0]
        if ratios:
            print(f"\nGeometric mean against the known costs: {geometric_mean(ratios) - 1:+.2%}")


if __name__ == "__main__":
    main()
