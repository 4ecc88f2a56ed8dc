"""GLPK, CBC and SCIP: no verdict, plan or bound that the solver did not give."""

import shutil

import pytest
import wearplan
from support import SPECS, optimum, pump
from wearplan.errors import OutOfTime


@pytest.fixture(params=["glpk", "cbc", "scip"])
def solver(request):
    program = {"glpk": "glpsol", "cbc": "cbc"}.get(request.param)
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return request.param


def test_the_published_optimum(solver):
    plan = optimum(wearplan.load(SPECS / "kondili-classic.toml"), solver=solver)
    assert plan.objective == pytest.approx(-2744.375) and list(plan.versions["solver"]) == [solver]


def test_rules_that_truly_conflict(solver):
    spec = pump(
        units__Pump__wear__initial=60,
        units__Pump__maintenance__duration=5,
        running=[{"unit": "Pump", "task": "Run", "size": 5, "remaining": 2}],
        maintenance={"crews": 1},
        calendars=[{"governs": "maintenance", "every": 1000, "open": [[900, 950]]}],
    )
    with pytest.raises(wearplan.NoPlanError, match="no plan exists"):
        wearplan.solve(spec, solver=solver)


@pytest.mark.thorough(after=1)
def test_a_time_out_is_no_proof(solver):
    """A plan of 33,217 is known."""
    spec = wearplan.load(SPECS / "p1.toml", set={"time.planning": "totals"})
    try:
        plan = wearplan.solve(spec, solver=solver, time_limit=3)
    except wearplan.NoPlanError as error:
        assert isinstance(error, OutOfTime) and "raise the time limit" in str(error)
    else:
        assert plan.status == "feasible" and (plan.bound or 0) <= 33_217


@pytest.mark.thorough(after=1)
def test_a_plan_that_is_held_when_time_ends_is_kept(solver):
    spec = wearplan.load(SPECS / "toy.toml", scenario="high", set={"time.planning": "totals", "time.periods": 4})
    plan = wearplan.solve(spec, solver=solver, time_limit=5, gap=0)
    assert plan.batches and (plan.bound or 0) <= plan.objective
