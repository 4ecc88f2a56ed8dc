"""Seeded random plants: plans pass the independent replay, and the search's cuts and bounds lose no plan."""

import numpy as np
import pytest
import wearplan
from support import assert_valid, optimum, random_plant
from wearplan.bounds.cuts import find_cuts
from wearplan.model.building import build_model
from wearplan.model.matrices import Matrices
from wearplan.solvers.highs import run_highs
from wearplan.spec.regions import regions_of


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_search_and_direct_agree_on_a_valid_optimum(seed, real):
    data = random_plant(seed, real)
    searched, direct = (optimum(wearplan.load(data), method=method) for method in ("search", "direct"))
    assert_valid(data, searched)
    assert_valid(data, direct)
    assert searched.objective == pytest.approx(direct.objective, rel=1e-6, abs=1e-3)


@pytest.mark.rehearsed
@pytest.mark.parametrize("seed", [7, 13])
def test_a_plan_that_its_rehearsal_has_mended_is_valid(seed):
    data = random_plant(seed, real=True)
    assert_valid(data, wearplan.solve(wearplan.load(data), gap=0))


@pytest.mark.parametrize("seed", range(20, 26))
def test_no_cut_removes_a_valid_plan(seed):
    """Random costs lead to valid plans of every sort, not only to cheap ones."""
    spec = wearplan.load(random_plant(seed, seed % 2), set={"time.periods": 4})
    rng = np.random.default_rng(seed)
    matrices = Matrices(build_model(spec, regions_of(spec), "worst-case", tighten=True))
    cuts = find_cuts(matrices, lambda: False)
    milp = matrices.milp
    assert len(cuts.lower)
    for row in rng.choice(len(cuts.lower), 8):
        against = type(milp)(**vars(milp) | {"cost": cuts.matrix[[row]].toarray()[0]})
        values = run_highs(against, 20, lambda: False).values
        assert (cuts.matrix @ values >= cuts.lower - 1e-4).all()


@pytest.mark.parametrize("seed", range(40, 45))
@pytest.mark.thorough(after=1)
def test_robust_equals_worst_case_for_the_box(seed):
    spec = wearplan.load(random_plant(seed, seed % 2))
    robust = optimum(spec, formulation="robust")
    assert robust.formulation == "robust" and robust.objective == pytest.approx(
        optimum(spec).objective, rel=1e-6, abs=1e-3
    )


@pytest.mark.parametrize("seed", [50])
@pytest.mark.thorough
def test_cost_rises_with_the_budget_from_nominal_to_the_box(seed):
    spec = wearplan.load(random_plant(seed, seed % 2), alpha=0.1)
    costs = [
        optimum(wearplan.load(spec, set={"uncertainty": {"set": "budget", "budget": budget}})).objective
        for budget in (0, 0.6, 1.5, 9)
    ]
    assert costs[0] == pytest.approx(optimum(wearplan.load(spec, alpha=0.5)).objective, rel=1e-6, abs=1e-3)
    assert costs[-1] == pytest.approx(optimum(spec).objective, rel=1e-6, abs=1e-3)
    assert (np.diff(costs) > -1e-3).all()
