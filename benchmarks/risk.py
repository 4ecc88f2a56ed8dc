"""P1 rolled over 12 periods at three alphas, and the time that each estimator takes on those schedules."""

import argparse
import time

import wearplan
from common import OUT, header, plant, row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=3, help="for each window")
    options = parser.parse_args()
    units = list(plant("p1").units)
    runs = {}
    OUT.mkdir(exist_ok=True)
    header("Alpha", "Maintenance", "Against 0.5", "With final wear", *units, "Shortage")
    for alpha in (0.5, 0.26, 0.02):
        spec = plant("p1", alpha=alpha, set={"time.periods": 12})
        run = runs[alpha] = wearplan.roll(spec, 12, time_limit=options.seconds, checkpoint=OUT / f"roll-{alpha}.json")
        more = len(run.maintenance) / len(runs[0.5].maintenance) - 1
        spent, nominal = (r.costs["maintenance"] + r.costs["final_wear"] for r in (run, runs[0.5]))
        risks = (f"{run.risk[unit]:.2%}" for unit in units)
        row(
            alpha,
            len(run.maintenance),
            f"{more:+.0%}",
            f"{spent / nominal - 1:+.0%}",
            *risks,
            f"{sum(s.amount for s in run.shortages):.0f}",
        )

    header("Estimator", "Samples", "Largest standard error", "ms a unit")
    for estimator in ("exact", "bridge", "monte-carlo"):
        pilot = wearplan.risk(runs[0.5], estimator=estimator, samples=10_000)
        samples = max(2, round(10_000 * (max(unit.stderr for unit in pilot.units.values()) / 1e-3) ** 2))
        began = time.perf_counter()
        risk = wearplan.risk(runs[0.5], estimator=estimator, samples=samples)
        took = time.perf_counter() - began
        error = max(unit.stderr for unit in risk.units.values())
        row(estimator, f"{samples:,}" if error else "none", f"{error:.2g}", f"{1000 * took / len(units):.0f}")

    header("Alpha", "Unit", "Exact", "Chernoff's bound")
    for alpha in (0.5, 0.26):
        exact, bound = (wearplan.risk(runs[alpha], estimator=name).units for name in ("exact", "chernoff"))
        for unit in (unit for unit in units if exact[unit].probability > 1e-4):
            row(alpha, unit, f"{exact[unit].probability:.2%}", f"{bound[unit].probability:.2%}")


if __name__ == "__main__":
    main()
