"""The search and the bounds work from the plant's description. The model that goes step by step must agree."""

import random
from functools import cache

import numpy as np
import pytest
import wearplan
from support import SPECS, plant_with_every_rule, problem_of
from true_claims import drawn_plant
from wearplan.bounds.cuts import find_cuts
from wearplan.bounds.relaxation import Relaxation
from wearplan.bounds.setup_cuts import find_setup_cuts
from wearplan.bounds.totals import Totals
from wearplan.planning.steps import replay
from wearplan.plant.solution import Sketch
from wearplan.search.pricing import Pricing
from wearplan.solvers.highs import run_highs

SEEDS = range(200, 208)


def varied_plant(seed):
    """With one scheduled period or several, with firm tanks or priced ones, and with a tank that ships late."""
    data = plant_with_every_rule(seed)
    rng = random.Random(seed)
    data["time"] |= {"scheduled": rng.randint(1, data["time"]["periods"]), "planning": rng.choice(["tight", "totals"])}
    if rng.random() < 0.5:
        del data["penalties"]["overflow"]
    if rng.random() < 0.3:
        data["states"]["Product"]["capacity"] = 12
    if rng.random() < 0.3:
        data["orders"].append({"state": "Mid", "amount": 5, "due": data["time"]["step"], "late_cost": 2})
    if rng.random() < 0.3:
        data["units"]["U2"]["batch_min"] = data["units"]["U2"]["batch_max"] = 10
    return data


@cache
def wandered(seed):
    """Valid plans of every sort, from a walk so hot that it takes nearly any move."""
    problem = problem_of(varied_plant(seed))
    pricing = Pricing(problem)
    run = pricing.begin(Sketch([], np.zeros(problem.matrices.counts.shape)), seed)
    plans = []
    for temperature in (1e3, 300, 100, 30, 10, 1) if run else ():
        run.run(500, 60, temperature, hurried=False)
        plans.append(run.plant.solution(run.annealer.current()))
    return problem, pricing, [plan for plan in plans if problem.whole.complete(plan.sketch)], len(plans)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_plan_of_the_annealer_costs_what_the_model_says(seed):
    problem, pricing, plans, walked = wandered(seed)
    assert len(plans) == walked > 0
    for plan in plans:
        in_the_model = problem.whole.complete(plan.sketch).cost
        exact = pricing._exact(plan)
        replayed = replay(problem.plant.spec, problem.plant, "worst-case", exact).plan.objective
        assert plan.cost >= in_the_model - 1e-2
        assert exact.cost == pytest.approx(in_the_model, abs=1e-2) == replayed


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.thorough(after=1)
def test_no_plan_costs_less_than_the_relaxation_with_its_cuts(seed):
    problem = wandered(seed)[0]
    optimum = run_highs(problem.whole.milp, 60, lambda: False, options={"mip_rel_gap": 0.0})
    assert optimum.status == "optimal"
    for model in (Relaxation(problem.matrices), Relaxation(problem.matrices, detailed=True)):
        cuts = find_cuts(problem.matrices, lambda: False).widened(len(model.milp.cost))
        cuts = cuts.joined(find_setup_cuts(model.buckets, model.setups))
        relaxed = run_highs(model.milp.with_cuts(cuts.matrix, cuts.lower), 60, lambda: False)
        assert -np.inf < relaxed.bound <= optimum.bound + 1e-3 + 1e-6 * abs(optimum.bound)
    totals = Totals(problem.whole.matrices)
    cuts = totals.cuts_from(find_cuts(problem.whole.matrices, lambda: False))
    relaxed = run_highs(totals.milp.with_cuts(cuts.matrix, cuts.lower), 60, lambda: False)
    assert -np.inf < relaxed.bound <= optimum.bound + 1e-3 + 1e-6 * abs(optimum.bound)


def test_a_fine_grid_needs_no_more_variables():
    def size(step):
        data = varied_plant(203) | {"time": {"step": step, "period": 240, "periods": 1}, "calendars": []}
        problem = problem_of(data)
        run = Pricing(problem).begin(Sketch([], np.zeros(problem.matrices.counts.shape)))
        return len(problem.matrices.milp.cost), len(run.annealer.amounts())

    assert np.less_equal(size(0.01), 1.1 * np.array(size(0.1))).all()


def test_a_grid_too_fine_for_the_whole_model_is_searched_and_only_the_direct_method_is_refused():
    jobs = {"A": 3001, "B": 5003, "C": 7001}
    data = {
        "format": 1,
        "time": {"step": 1, "period": 20_000, "periods": 1},
        "states": {"Feed": {"initial": "unlimited"}} | {name: {} for name in jobs},
        "tasks": {name: {"inputs": {"Feed": 1}, "outputs": {name: 1}} for name in jobs},
        "units": {"Kiln": {"batch_max": 1}},
        "operations": [{"task": name, "unit": "Kiln", "duration": duration} for name, duration in jobs.items()],
        "orders": [{"state": name, "amount": 1, "due": 0, "late_cost": 1} for name in jobs],
    }
    spec = wearplan.load(data)
    assert wearplan.solve(spec, iterations=2000).objective == pytest.approx(3001 + 8004 + 15_005)  # shortest first
    with pytest.raises(wearplan.InputError, match="a model with every step"):
        wearplan.solve(spec, method="direct")


@pytest.mark.parametrize("seed", [1, 5, 6])
def test_a_late_order_ships_as_soon_as_its_goods_are_there(seed):
    """The annealer's LP has many equally good amounts here, and only one of them is cheap once lateness is counted."""
    plan = wearplan.solve(wearplan.load(SPECS / "week.toml"), iterations=0, gap=0.2, seed=seed)
    late = {order.order: order for order in plan.orders if order.late}
    assert late
    ends = {batch.end for batch in plan.batches} | {168, 336, 504}
    assert all(row.time in ends for row in plan.shipments if row.order in late and row.time > late[row.order].due)


def test_lateness_is_priced_anew_when_amounts_pass_between_batches():
    """The feed grows, so two batches can trade their amounts while no stock that the LP counts changes."""
    data = drawn_plant(35)
    data["time"]["scheduled"] = 3
    problem = problem_of(data)
    run = Pricing(problem).begin(Sketch([], np.zeros(problem.matrices.counts.shape)), seed=1)
    for temperature in (3000, 300, 30):
        run.run(20_000, 60, temperature=temperature, hurried=False)
    found = run.plant.solution(run.annealer.best())
    assert found.cost == pytest.approx(problem.whole.complete(found.sketch).cost, abs=0.01)
