"""Each of the annealer's moves by itself: what it does to a small plan, and that the whole model agrees with it."""

from functools import cache

import numpy as np
import pytest
from generator import draw
from material_plants import material_plant, store_room
from part_plants import ONE_MOULD, SCREW_AND_OIL, kiln, part_plant
from support import problem_of, random_plant
from timed_plants import timed_plant
from wearplan.plant.jobs import Job
from wearplan.plant.solution import Sketch
from wearplan.search import _native
from wearplan.search.pricing import Pricing
from wearplan.search.program import ints
from wearplan.search.settings import SearchSettings

MOVES = list(_native.Parameters().weights)
# By number. Slow batches take 4 steps of the 12, fast ones 2, and a batch is 10 on A and B, or 20 on C.
MAKE_SLOW, MAKE_FAST, FINISH, OTHER_SLOW, OTHER_FAST, FINISH_LARGE, MAINTAIN_A = range(7)
OPERATIONS = [
    {"task": "Make", "unit": "A", "mode": "Slow", "duration": 4, "wear_mean": 1},
    {"task": "Make", "unit": "A", "mode": "Fast", "duration": 2, "wear_mean": 3},
    {"task": "Finish", "unit": "B", "duration": 2, "fixed_cost": 5},
    {"task": "Other", "unit": "A", "mode": "Slow", "duration": 4, "wear_mean": 1},
    {"task": "Other", "unit": "A", "mode": "Fast", "duration": 2, "wear_mean": 3},
    {"task": "Finish", "unit": "C", "duration": 2, "fixed_cost": 4},
]


def line(demand, periods=1, mid=None, other=0, **more):
    """Make and then Finish, with Other beside Make. A step of wear costs 1, and so does a period's storage."""
    return {
        "format": 1,
        "time": {"step": 1, "period": 12, "periods": periods},
        "states": {"Feed": {"initial": "unlimited"}, "Mid": mid or {}, "Product": {}, "Side": {}},
        "tasks": {
            "Make": {"inputs": {"Feed": 1}, "outputs": {"Mid": 1}},
            "Finish": {"inputs": {"Mid": 1}, "outputs": {"Product": 1}},
            "Other": {"inputs": {"Feed": 1}, "outputs": {"Side": 1}},
        },
        "units": {
            "A": {"batch_max": 10, "wear": {"threshold": 100}, "maintenance": {"duration": 6, "cost": 100}},
            "B": {"batch_max": 10},
            "C": {"batch_max": 20},
        },
        "operations": OPERATIONS,
        "demand": {"Product": demand, "Side": other},
        "penalties": {"shortage": 100, "overflow": 100},
    } | more


def stored(data):
    return data | {"states": {name: state | {"storage_cost": 1} for name, state in data["states"].items()}}


def run_from(problem, sketch, moves):
    problem.settings = SearchSettings(moves=moves)
    return Pricing(problem).begin(sketch, seed=1)


def sketch_for(problem, starts=(), counts=()):
    """`starts` are (operation, step) and perhaps the steps of work, and `counts` (operation, period, count)."""
    planned = np.zeros(problem.matrices.counts.shape)
    for operation, period, count in counts:
        planned[operation, period - 2] = count
    jobs = [Job(step, operation, work=sum(work)) for operation, step, *work in starts]
    return Sketch(jobs, planned, planned[: len(problem.plant.operations)] * 4)


def cost_in_the_model(problem, run, snapshot):
    return problem.whole.complete(run.plant.solution(snapshot).sketch).cost


def only(move):
    return dict.fromkeys(MOVES, 0) | {
        move: 1,
        "aim_at_shortage": 0,
        "most_moves": 1,
        "close_gaps": 0,
        "defer_maintenance": 0,
    }


def descend(move, data, starts=(), counts=(), foreign=None):
    """The cost before and after, by the model that goes step by step."""
    problem = problem_of(data, by_step=foreign is not None)
    sketch = sketch_for(problem, starts, counts)._replace(foreign=foreign)
    run = run_from(problem, sketch, only(move) | CERTAIN.get(move, {}))
    run.run(3000, 60, temperature=1e-6, hurried=False)
    return round(problem.whole.complete(sketch).cost, 3), round(cost_in_the_model(problem, run, run.annealer.best()), 3)


# Left to chance, these would first step aside to a plan that costs the same.
CERTAIN = {"maintain": {"pack": 1, "keep_maintenance_time": 0}, "switch_mode": {"fill_period": 0}}
NO_TANK = {"capacity": 0}
STOCKED = {"initial": 40}
BLOCKED = [{"unit": "C", "start": 0, "end": 99}]
WORN = line(0, 2, other=[0, 30])
WORN["units"]["A"]["wear"]["initial"] = 100


def press(costs, **more):
    """One batch of each of so many tasks, a step each. `costs` are from a task to another, and the rest cost 10."""
    names = sorted({name for pair in costs for name in pair})
    return {
        "format": 1,
        "time": {"step": 1, "period": 8, "periods": 1},
        "states": {"Feed": {"initial": "unlimited"}} | {name: {} for name in names},
        "tasks": {name: {"inputs": {"Feed": 1}, "outputs": {name: 1}} for name in names},
        "units": {"Press": {"batch_min": 1, "batch_max": 1}},
        "operations": [{"task": name, "unit": "Press", "duration": 1} for name in names],
        "changeovers": [{"from": a, "to": b, "cost": costs.get(a + b, 10)} for a in names for b in names if a != b],
    } | more


def in_a_row(tasks):
    return [("ABCD".index(task), step) for step, task in enumerate(tasks)]


def at_a_rate(demand, periods=1, least=0, **more):
    """A batch of up to 40 takes a step for each 10, and wears by 1 a step."""
    operation = {"task": "Other", "unit": "A", "duration_per_size": 0.1, "batch_max": 40, "wear_mean": 4}
    return line(0, periods, other=demand, operations=[operation | {"fixed_cost": 5, "batch_min": least}], **more)


# Three batches, and a mould that is maintained although it would last. Its maintenance is the job after the presses'.
MOULD = ONE_MOULD | {"time": {"step": 1, "period": 20, "periods": 1}, "demand": {"Cap": 30}}
SERVICED = [(0, 2), (0, 5), (4, 8), (0, 11)]
SOOTY = kiln(3, [0, 20], [{"above": 25, "yield": 0.5}], periods=2)
MILL = {"price": 1, "fixed_cost": 30}
HALF_SOON = [{"state": "Side", "amount": 20, "due": due, "late_cost": 1} for due in (2, 12)]
DUE = line(0, orders=[{"state": "Side", "amount": 10, "due": 4, "late_cost": 1}])
# A plan that only this move's kind of change can mend, its cost, and the least that is then possible.
CASES = {
    "insert_batch": (line(10, downtime=BLOCKED), [(MAKE_SLOW, 0)], [], (1001, 6)),
    "remove_batch": (line(0), [(MAKE_FAST, 0), (MAKE_SLOW, 6)], [], (4, 0)),
    "retask": (line(0, other=10), [(MAKE_SLOW, 0)], [], (1001, 1)),
    "move_run": (press({"AB": 10}), in_a_row("AABBAABB"), [], (30, 10)),
    "swap_runs": (press({"CB": 1, "BA": 1}), in_a_row("AABBCC"), [], (20, 2)),
    "reverse_runs": (press({"CB": 1, "BA": 1, "AC": 50, "CA": 50}), in_a_row("ABC"), [], (20, 2)),
    "slide": (DUE, [(OTHER_SLOW, 7)], [], (71, 1)),
    "respeed": (line(0, other=20), [(OTHER_FAST, 0), (OTHER_FAST, 2)], [], (6, 2)),
    "reorder": (line(10, other=10), [(OTHER_SLOW, 0), (MAKE_SLOW, 4), (FINISH, 4)], [], (1007, 7)),
    "relocate": (line(10, mid=NO_TANK), [(MAKE_SLOW, 0), (FINISH, 9)], [], (1006, 6)),
    "hand_over": (line(20, mid=STOCKED), [(FINISH, 0)], [], (1005, 4)),
    # Period 2's maintenance comes forward into idle time. That leaves the period time for the slow mode.
    "maintain": (WORN, [], [(OTHER_FAST, 2, 3), (MAINTAIN_A, 2, 1)], (109, 103)),
    "drop_service": (MOULD, SERVICED, [], (75, 50)),
    # The oil is changed at the last moment, and so ends fresh.
    "move_service": (SCREW_AND_OIL, [(0, 0), (3, 2)], [], (3108, 3105)),
    # It is maintained after the second batch and not the first, so it ends less worn.
    "service": (MOULD, [(0, 2), (4, 5), (0, 8), (0, 11)], [], (90, 55)),
    "shift_band": (SOOTY, [], [(1, 2, 2)], (1006, 6)),
    # The last figures are the deliveries and the packs at each step, and then at the end.
    "change_own": (store_room([10, 10], MILL, storage_cost=1), [], [], [0, 1, 0, 0, 1, 0], (80, 60)),
    "move_own": (store_room([0, 0, 10], MILL, storage_cost=1), [], [], [1, 0, 0, 0, 0, 0, 0, 0], (60, 50)),
    "insert_lot": (line(10, mid=NO_TANK, downtime=BLOCKED, operations=OPERATIONS[1:]), [], [], (1000, 8)),
    "remove_lot": (line(0, mid=NO_TANK), [(MAKE_SLOW, 0), (FINISH, 4)], [], (6, 0)),
    "reinsert_lot": (line(10, mid=NO_TANK), [(MAKE_FAST, 0), (FINISH, 2)], [], (8, 5)),
    "one_more_or_less": (line(0, 2, other=[0, 20]), [], [(OTHER_SLOW, 2, 1), (MAKE_SLOW, 2, 1)], (1002, 2)),
    "trade_tasks": (line(0, 2, other=[0, 60]), [], [(OTHER_FAST, 2, 5), (MAKE_FAST, 2, 1)], (1018, 18)),
    "trade_units": (line([0, 40], 2, mid=STOCKED), [], [(FINISH, 2, 4)], (20, 8)),
    "trade_periods": (
        line([0, 0, 10], 3, other=[0, 10, 0]),
        [],
        [(MAKE_SLOW, 2, 1), (OTHER_SLOW, 3, 1), (FINISH, 3, 1)],
        (1007, 7),
    ),
    "switch_mode": (line(0, 2, other=[0, 20]), [], [(OTHER_FAST, 2, 2)], (6, 2)),
    # Four slow batches do not fit in 12 steps, but two do beside two fast ones.
    "mix_modes": (line(0, 2, other=[0, 40]), [], [(OTHER_FAST, 2, 4)], (12, 8)),
    "swap_periods": (stored(line(0, 3, other=[0, 0, 30])), [], [(OTHER_SLOW, 2, 3)], (33, 3)),
    "move_chain": (stored(line([0, 0, 10], 3, downtime=BLOCKED)), [], [(MAKE_SLOW, 2, 1), (FINISH, 2, 1)], (16, 6)),
    # Both stages of the chain give up their batch in period 3, since period 2's have room for what it made.
    "move_amount": (
        line([0, 4, 4], 3, downtime=BLOCKED),
        [],
        [(operation, period, 1) for operation in (MAKE_SLOW, FINISH) for period in (2, 3)],
        (12, 6),
    ),
    "resize_batch": (at_a_rate(30), [(0, 0, 1)], [], (2006, 8)),
    "merge_batches": (at_a_rate(40), [(0, 0, 2), (0, 2, 2)], [], (14, 9)),
    "split_batch": (at_a_rate(0, least=20, orders=HALF_SOON), [(0, 0, 4)], [], (49, 14)),
    "resize_work": (at_a_rate([0, 20], 2), [], [(0, 2, 1)], (9, 7)),
    "resize_chain": (line([0, 10], 2, downtime=BLOCKED), [], [], (1000, 6)),
}


def test_every_move_has_a_case():
    assert sorted(CASES) == sorted(MOVES)


@pytest.mark.parametrize("move", CASES)
def test_a_move_mends_the_fault_that_it_is_for(move):
    *plan, costs = CASES[move]
    assert descend(move, *plan) == costs


@cache
def annealed(name):
    plants = {"drawn": lambda: draw(13)[0], "timed": lambda: timed_plant(6, planned=True)}
    plants["rate"] = lambda: at_a_rate(0, orders=HALF_SOON)
    plants["parts"] = lambda: part_plant(2, planned=True)
    plants["materials"] = lambda: material_plant(0, planned=True)
    problem = problem_of(plants.get(name, lambda: random_plant(name, real=True))(), by_step=name == "materials")
    run = run_from(problem, sketch_for(problem), {})
    run.run(4000, 60, run.typical.cost, hurried=False)
    return problem, run.plant.solution(run.annealer.best()).sketch


ONLY_FOR = dict.fromkeys(("service", "drop_service", "move_service", "shift_band"), ("parts",))
ONLY_FOR |= dict.fromkeys(("change_own", "move_own"), ("materials",))


@pytest.mark.parametrize("name", ["parts", "materials"])
def test_all_moves_together_keep_a_plan_valid_at_the_cost_that_they_say(name):
    problem, sketch = annealed(name)
    run = run_from(problem, sketch, {})
    for _ in range(4):
        run.run(1000, 60, temperature=5 * run.typical.cost, hurried=False)
        now = run.annealer.current()
        assert cost_in_the_model(problem, run, now) == pytest.approx(run.plant.solution(now).cost, abs=1e-2)


@pytest.mark.parametrize("move", MOVES)
def test_whatever_a_move_does_is_a_valid_plan_at_the_cost_that_it_says(move):
    accepted = 0
    for problem, sketch in map(annealed, ONLY_FOR.get(move, ("drawn", "timed", "rate", 5, 9))):
        run = run_from(problem, sketch, only(move))
        run.run(400, 60, temperature=5 * run.typical.cost, hurried=False)
        now = run.annealer.current()
        assert cost_in_the_model(problem, run, now) == pytest.approx(run.plant.solution(now).cost, abs=1e-2)
        assert set(run.annealer.counters()) <= {move}
        accepted += sum(own.accepted for own in run.annealer.counters().values())
    assert accepted


def test_a_move_that_could_change_nothing_is_not_drawn():
    problem = problem_of(press({"AB": 10}))
    drawn = set(run_from(problem, sketch_for(problem), {}).annealer.counters())
    assert "move_run" in drawn and not drawn & {"respeed", "hand_over", "maintain", "insert_lot", "trade_tasks"}


def test_the_jobs_after_a_change_close_up():
    problem = problem_of(DUE)
    sketch = sketch_for(problem, [(MAKE_SLOW, 2), (OTHER_SLOW, 7)])
    run = run_from(problem, sketch, only("remove_batch") | {"close_gaps": 1})
    run.run(100, 60, temperature=1e-6, hurried=False)
    assert run.plant.solution(run.annealer.best()).jobs == [Job(0, OTHER_SLOW, 10, work=4)]


def test_a_plan_of_the_wrong_length_is_refused():
    with pytest.raises(ValueError, match="a value for each decision"):
        run_from(*annealed(5), {}).annealer.adopt([], ints(np.zeros(3)))
