"""Ten pumps over a week of hours, on plain HiGHS: the time to a gap of 1%."""

import argparse
import runpy
import time

from common import ROOT, header, row

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", nargs="+", type=int, default=[1000, 1001, 1002])
    parser.add_argument("--seconds", type=float, default=60)
    options, build = parser.parse_args(), runpy.run_path(str(ROOT / "examples" / "pumps.py"))["build"]
    header("Seed", "Cost", "Maintenances", "Gap", "Seconds")
    for seed in options.seeds:
        (model, health), began = build(10, 168, seed), time.monotonic()
        model.solve("highs", mip_rel_gap=0.01, time_limit=options.seconds, log_to_console=False, progress=False)
        gap, took = model.solver_model.getInfo().mip_gap, time.monotonic() - began
        row(seed, f"{model.objective.value:,.0f}", int(health.data.maintenance.sum()), f"{gap:.2%}", f"{took:.0f}")
