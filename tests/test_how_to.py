"""Each answer on the page "How do I describe…" does what it says."""

import re
import tomllib

import pytest
import wearplan
from support import ROOT, optimum
from wearplan.spec.overlay import parse_setting

PAGE = (ROOT / "docs" / "how-to.md").read_text()
PLANT = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])
ANSWERS = dict(re.findall(r"### (.*?)\n.*?```toml\n(.*?)```", PAGE, re.DOTALL))


def starts(plan):
    return sorted(batch.start for batch in plan.batches)


def made(plan, task="Mix red"):
    return round(sum(batch.size for batch in plan.batches if batch.task == task), 3)


def missed(plan):
    return round(plan.orders[0].missed, 3)


def cost(plan):
    return round(plan.objective, 3)


def serviced(plan):
    return [job.unit for job in plan.maintenance]


# Time 0 is Monday at 06:00, the order is due at 36, and the plain plan is two batches for 20.
EFFECTS = {
    "Shifts": lambda p: cost(p) == 20 and set(starts(p)) <= {2, 3, 4, 26, 27, 28},
    "An extra shift": lambda p: cost(p) == 20 and set(starts(p)) <= {2, 14, 26},
    "A holiday": lambda p: cost(p) == 20 and starts(p)[0] >= 18,
    "A breakdown": lambda p: starts(p) == [32, 34],
    "Work that stops": lambda p: starts(p) == [2, 4, 27] and not missed(p),
    "An order that may be late": lambda p: cost(p) == 20 + 100 * 2 * 0.5,
    "A forecast": lambda p: made(p, "Mix white") == 300,
    "The product that matters more": lambda p: not missed(p) and cost(p) == 240 + 200 * 5,
    "Stock on hand": lambda p: made(p) >= 170 and cost(p) == 20,
    "A small tank": lambda p: missed(p) == 50,
    "Goods that spoil": lambda p: cost(p) == 20 and starts(p)[0] >= 28,
    "Goods that wait": lambda p: cost(p) == 20 and starts(p)[-1] <= 4,
    "A delivery": lambda p: cost(p) == 20 and starts(p)[0] >= 26,
    "A supplier": lambda p: cost(p) == 20 + 300 * 2 and starts(p)[0] >= 24,
    "Cheap power": lambda p: cost(p) == 20 + 4 * 50 * 0.1,
    "Scrap": lambda p: made(p) >= 250 and cost(p) == 30,
    "A line that runs": lambda p: [batch.end - batch.start for batch in p.batches] >= [5] and cost(p) == 10,
    "Cleaning": lambda p: cost(p) == 20 and starts(p)[1] - starts(p)[0] >= 3,
    "A wash": lambda p: cost(p) == 30 and min(p.batches, key=lambda batch: batch.start).task == "Mix white",
    "A setup": lambda p: made(p) == 500 and cost(p) == 120 + 50,
    "One operator": lambda p: len(p.batches) == 24,
    "A batch that is running": lambda p: cost(p) == 10 and not missed(p),
    "A batch that must run": lambda p: [(b.start, b.size) for b in p.batches if b.task == "Mix white"] == [(4, 60)],
    "A service every": lambda p: serviced(p) == ["Mixer"] and not missed(p),
    "A service by the calendar": lambda p: p.maintenance[0].start <= 20,
    "A service that is booked": lambda p: [job.start for job in p.maintenance] == [24],
    "A tool": lambda p: serviced(p) == ["Blade"] and not missed(p),
    "At most a 1%": lambda p: serviced(p) == ["Mixer"] and p.risk["Mixer"] < 0.01,
}


@pytest.mark.parametrize("need", ANSWERS)
def test_an_answer_has_its_effect(need):
    spec = wearplan.load(
        PLANT, set=dict(parse_setting(line.replace(" = ", "=", 1)) for line in ANSWERS[need].splitlines())
    )
    (holds,) = (effect for words, effect in EFFECTS.items() if need.startswith(words))
    assert holds(optimum(spec))
