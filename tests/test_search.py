"""The search on plants of any shape: its start, its bound, tight schedules, repeatability, and its word on shortage."""

import json
import threading

import numpy as np
import pytest
import wearplan
from commands import run
from generator import draw
from reference import check_plan
from reference.rule_of_thumb import best_plan
from support import PLANTS, SPECS, TWO_MACHINES, assert_valid, job_shop, optimum, pump, shared, shortage, write_json
from wearplan.plant.solution import Sketch
from wearplan.reporting.summaries import summarise
from wearplan.search import search
from wearplan.search.annealing import Annealing
from wearplan.search.proof import Proof


def work(plan):
    return plan.model_dump(include={"batches", "maintenance", "planned_batches", "planned_maintenance", "objective"})


@pytest.mark.parametrize("seed", [1, 3, 7, pytest.param(13, marks=pytest.mark.rehearsed), 25])
def test_a_drawn_plant_has_a_plan_with_no_shortage_and_the_first_plan_is_no_dearer(seed):
    data, known = draw(seed)
    replay = check_plan.Replay(data, known)
    assert replay.faults == [] and not replay.costs["shortage"] and not replay.costs["overflow"]
    plan = wearplan.solve(wearplan.load(data), iterations=0)
    assert_valid(data, plan)
    assert plan.bound <= plan.objective <= sum(replay.costs.values()) and not plan.shortages and plan.shortage_proved


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("name", ["paint", "pharma"])
@pytest.mark.thorough(after=2)
def test_a_short_search_beats_the_rule_of_thumb_and_meets_demand_without_a_compiler(monkeypatch, name, compiled):
    monkeypatch.setattr(search, "is_compiled", lambda: compiled)
    data = check_plan.load_spec(PLANTS / f"{name}.json")
    by_hand = best_plan(data, lambda draws: draws >= 30)
    plan = wearplan.solve(wearplan.load(data), iterations=60_000 * compiled)
    assert_valid(plan.spec, plan)
    assert not (by_hand["faults"] or by_hand["shortages"] or plan.shortages)
    assert plan.objective <= by_hand["objective"] * (1 if compiled else 1.1)


@pytest.mark.parametrize(
    ("name", "cost"), [("ft06", 0), ("la03", 0), ("mk01", 0), ("chu-1", 106_500), ("chu-3", 206_500)]
)
@pytest.mark.thorough(after=2)
def test_published_tight_schedules(name, cost):
    plan = optimum(wearplan.load(shared(f"plants/{name}.json")))
    assert_valid(plan.spec, plan)
    assert plan.objective == pytest.approx(cost)


def test_highs_finds_a_plan_where_every_other_step_fails(monkeypatch):
    monkeypatch.setattr(Annealing, "spell", lambda *_: False)
    monkeypatch.setattr(search.Search, "_construct", lambda *_: None)
    monkeypatch.setattr(search.Search, "_sequence", lambda *_: None)
    assert optimum(wearplan.load(job_shop(TWO_MACHINES, 24))).objective == 0


@pytest.mark.thorough
def test_iterations_give_the_same_plan_on_a_busy_machine():
    spec = wearplan.load(draw(13)[0])
    done = threading.Event()
    quiet = wearplan.solve(spec, iterations=30_000, seed=5, gap=0)

    def disturb():
        while not done.is_set():
            np.sort(np.random.default_rng().random(100_000))

    for _ in range(3):
        threading.Thread(target=disturb, daemon=True).start()
    try:
        busy = wearplan.solve(spec, iterations=30_000, seed=5, gap=0, threads=4)
    finally:
        done.set()
    assert work(busy) == work(quiet) != work(wearplan.solve(spec, iterations=30_000, seed=6, gap=0))


@pytest.mark.thorough
def test_iterations_on_the_command_line(tmp_path):
    options = "solve", write_json(tmp_path / "plant.json", draw(10)[0]), "--json", "--gap", 0
    options += "--set", "time.planning=totals", "--iterations"
    first, second = (json.loads(run(*options, 5000, "--seed", 3).stdout) for _ in range(2))
    assert first["batches"] == second["batches"] and first["objective"] == second["objective"]
    assert "before the last iteration" in run(*options, 10**11, "--time-limit", 4).stderr
    assert "direct method" in run(*options, 10, "--method", "direct", code=2).stderr
    assert "whole number from 0" in run(*options, -1, code=2).stderr


def words(plan):
    summary = summarise(plan)
    return repr(summary.facts), next(table.columns for table in summary.tables if table.title == "SHORTAGES")


@pytest.mark.parametrize("method", ["search", "direct"])
@pytest.mark.parametrize("spec", [lambda: pump(demand__Product=80), lambda: wearplan.load(job_shop(TWO_MACHINES, 23))])
def test_a_shortage_that_no_plan_avoids_is_proved(spec, method):
    plan = optimum(spec(), method=method)
    assert plan.shortages and plan.shortage_proved
    assert "no plan has less" in words(plan)[0] and "Units fully used" in words(plan)[1]


def test_a_shortage_that_is_merely_cheaper_is_not_proved():
    plan = optimum(pump(penalties={"shortage": 1}))
    assert shortage(plan) == 30 and not plan.shortage_proved and "may cost more" in words(plan)[0]


def test_a_shortage_that_the_search_left_is_not_blamed_on_the_plant(monkeypatch):
    monkeypatch.setattr("wearplan.search.search.construct", lambda problem, *_: Sketch([], 0 * problem.matrices.counts))
    monkeypatch.setattr(search.Proof, "branch", lambda *_, **__: None)
    monkeypatch.setattr(search.Search, "_prove", lambda *_: None)
    monkeypatch.setattr(search.Search, "_improve", lambda *_: None)
    plan = wearplan.solve(wearplan.load(SPECS / "starter.toml"), time_limit=100)
    assert plan.shortages and not plan.shortage_proved
    assert "may have missed a better plan" in words(plan)[0] and "Units fully used" not in words(plan)[1]


def test_work_under_way_is_met_by_its_whole_chain(monkeypatch):
    """Ten arrive at 3, with no tank after the first step or the second. The annealer sees to it alone."""
    monkeypatch.setattr(Proof, "branch", lambda *_, **__: None)
    steps = [("One", "Feed", "A"), ("Two", "A", "B"), ("Three", "B", "Product")]
    data = {
        "format": 1,
        "time": {"step": 1, "period": 12, "periods": 1},
        "states": {"Feed": {"initial": "unlimited"}, "A": {"capacity": 0}, "B": {"capacity": 0}, "Product": {}},
        "tasks": {task: {"inputs": {source: 1}, "outputs": {made: 1}} for task, source, made in steps},
        "units": {task: {"batch_max": 10} for task, _, _ in steps},
        "operations": [{"task": task, "unit": task, "duration": 4, "fixed_cost": 1} for task, _, _ in steps],
        "running": [{"unit": "One", "task": "One", "size": 10, "remaining": 3}],
    }
    plan = wearplan.solve(wearplan.load(data), iterations=20_000)
    assert [(batch.task, batch.start) for batch in plan.batches] == [("Two", 3), ("Three", 7)]
    assert plan.objective == pytest.approx(2)
