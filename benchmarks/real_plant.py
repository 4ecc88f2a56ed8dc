"""P1 with one crew, two outages and changeovers on its reactors: 30 seconds against 300."""

from itertools import permutations

import wearplan
from common import header, plant, row

REACTIONS = ("Reaction 1", "Reaction 2", "Reaction 3")
KEYS = {
    "maintenance": {"crews": 1},
    "downtime": [{"unit": "Reactor 1", "start": 60, "end": 78}, {"unit": "Still", "start": 400, "end": 472}],
    "changeovers": [
        {"unit": unit, "from": a, "to": b, "duration": 3}
        for unit in ("Reactor 1", "Reactor 2")
        for a, b in permutations(REACTIONS, 2)
    ],
}

if __name__ == "__main__":
    header("Time limit", "Cost", "Gap", "Shortage")
    for seconds in (30, 300):
        plan = wearplan.solve(plant("p1", set=KEYS), time_limit=seconds)
        row(
            f"{seconds} s",
            f"{plan.objective:,.0f}",
            f"{plan.gap or 0:.1%}",
            f"{sum(short.amount for short in plan.shortages):.0f}",
        )
