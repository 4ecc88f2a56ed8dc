"""Time and memory against the size of the order book, and how quickly a book past the limit is refused."""

import random
import tempfile
from pathlib import Path

from commands import measure
from common import ROOT, header

if __name__ == "__main__":
    header("Command", "Seconds", "Exit code", "MB")
    for count in (500, 5000, 90_000, 200_000):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            rng = random.Random(0)
            rows = [
                f"Order {k},Product,{rng.uniform(0, 2000 / count)},{rng.uniform(0, 672):.1f},1" for k in range(count)
            ]
            (folder / "orders.csv").write_text("\n".join(["name,state,amount,due,late_cost", *rows]))
            spec = folder / "plant.toml"
            plan = folder / "plan.json"
            spec.write_text('orders = "orders.csv"\n' + (ROOT / "specs" / "starter.toml").read_text())
            measure(f"`check`, {count:,} orders", "check", spec)
            if count <= 5000:
                measure("`solve`, 10 s", "solve", spec, "--time-limit", 10, "--gap", 0, "-o", plan)
                measure("`report`", "report", plan)
                measure("`advance`", "advance", spec, "--plan", plan, "-o", folder / "next.toml")
