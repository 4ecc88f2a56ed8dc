"""A planner's week: evaluate, keep, compare and advance."""

import copy
import json
import random
import re
import shlex
from dataclasses import replace

import pandas as pd
import pytest
import wearplan
from commands import run
from reference import check_plan
from support import PUMP, ROOT, assert_valid, optimum, pump, random_plant, write_json
from wearplan.reporting.sheets import tables_of
from wearplan.solvers.highs import run_highs


def schedule(*rows):
    return pd.DataFrame([("Pump", *row) for row in rows], columns=["unit", "task", "start", "size"])


def test_every_broken_rule_is_listed_with_its_row():
    spec = pump(
        time__period=30,
        states__Feed__initial=55,
        units__Pump__wear__initial=15,
        downtime=[{"unit": "Pump", "start": 20, "end": 22}],
        fixed=[{"unit": "Pump", "maintenance": True, "start": 26}],
    )
    starts = [(0, 10), (1, 10), (4, 12), (6, 10), (21, 10), (23.5, 10), (40, 1)]
    rows = [("Run", *row) for row in starts[:4]] + [("maintenance", 10, None)] + [("Run", *row) for row in starts[4:]]
    result = wearplan.evaluate(spec, schedule(*rows))
    assert result.plan is None and {(fault.row, fault.rule) for fault in result.faults} == {
        (3, "overlap"),
        (4, "batch size"),
        (5, "wear"),
        (7, "closed time"),
        (8, "grid"),
        (8, "stock"),
        (9, "horizon"),
        (None, "fixed"),
    }


def test_sizes_that_are_not_given_are_chosen_and_the_others_kept():
    result = wearplan.evaluate(
        pump(demand__Product=17, states__Product__storage_cost=1), schedule(("Run", 0, 8), ("Run", 5, None))
    )
    assert [batch.size for batch in result.plan.batches] == [8, 9] and result.objective == pytest.approx(100 * 20 / 50)


def test_a_schedule_that_overfills_a_tank_is_priced():
    result = wearplan.evaluate(pump(states__Product__capacity=5), schedule(("Run", 7, 10)))
    assert not result.faults and result.plan.overflows[0].amount == pytest.approx(5)


class Rest(wearplan.Component):
    """Only the model knows this rule."""

    name = "rest"
    most_batches: int

    def build(self, model):
        model.add_constraints(model.batch_start.sum() <= self.most_batches, "most_batches")


class Quiet(wearplan.Component):
    """Its replay names no job."""

    name = "quiet"
    quiet_at: int

    def build(self, model):
        model.add_constraints(model.batch_start.sel(step=[self.quiet_at]) <= 0, "quiet")

    def replay(self, replay):
        replay.require(all(batch.start != self.quiet_at for batch in replay.plan.batches), "too loud")


def test_a_plugins_rules_count_too():
    spec = pump(plugins=[Rest, Quiet], most_batches=2, quiet_at=3)
    faults = wearplan.evaluate(spec, schedule(("Run", 0, 10), ("Run", 3, 10), ("Run", 6, 10))).faults
    assert [(fault.row, fault.rule) for fault in faults] == [(3, "quiet"), (4, "rest")]


@pytest.mark.parametrize("seed", range(4))
def test_the_verdict_on_a_broken_schedule_is_that_of_an_independent_replay(seed):
    data = random_plant(seed, real=True)
    rng = random.Random(seed)
    spec = wearplan.load(data)
    plan = wearplan.solve(spec, iterations=3000)
    own = wearplan.evaluate(spec, tables_of(plan)["schedule"], start=plan, gap=0.5)
    assert not own.faults and own.objective <= plan.objective + 1e-4
    for _ in range(4 * bool(plan.batches)):
        batches = [batch.model_dump() for batch in plan.batches]
        row = rng.choice(batches)
        shift = spec.time.step * rng.choice([-2, -1, 0, 1])
        row |= {"start": row["start"] + shift, "end": row["end"] + shift, "size": row["size"] * rng.choice([1, 1, 1.3])}
        repairs = [job.model_dump() for job in plan.maintenance if rng.random() < 0.8]
        unmet = [
            {"state": "Product", "period": p + 1, "amount": data["demand"]["Product"][p]}
            for p in range(spec.time.periods)
        ]
        theirs = check_plan.Replay(
            copy.deepcopy(data), {"batches": batches, "maintenance": repairs, "shortages": unmet}
        ).faults
        ours = wearplan.evaluate(
            spec, pd.DataFrame(batches + [job | {"task": "maintenance"} for job in repairs]), gap=1
        )
        assert bool(ours.faults) == bool(theirs), (ours.faults, theirs)


def test_faults_give_exit_3_with_the_result_still_printed(tmp_path):
    schedule(("Run", 0, 10), ("Run", 1, 10)).to_csv(tmp_path / "mine.csv", index=False)
    done = run("evaluate", write_json(tmp_path / "p.json", PUMP), "--schedule", tmp_path / "mine.csv", "--json", code=3)
    assert [fault["row"] for fault in json.loads(done.stdout)["faults"]] == [3]


def test_a_kept_plan_changes_no_more_than_it_must():
    keys = {"time__period": 20, "states__Product__storage_cost": 1}
    before = wearplan.evaluate(pump(**keys), schedule(("Run", 1, 10), ("Run", 6, 10), ("Run", 13, 10))).plan
    spec = pump(**keys, demand__Product=34, downtime=[{"unit": "Pump", "start": 7, "end": 9}])
    after = wearplan.solve(spec, keep=before, gap=0)
    assert_valid(spec.to_dict(), after)
    assert sorted(change.change for change in after.changes) == ["added", "moved"] and not after.shortages
    assert after.kept == pytest.approx(2 / 3) and set(after.costs) == set(before.costs)
    comparison = wearplan.compare(before, after)
    assert comparison.changes == after.changes
    assert [(row.name, row.first, row.second) for row in comparison.differences if row.topic == "cost"] == [
        ("final wear", 60, 80),
        ("expected failures, besides the total", before.failure_cost, after.failure_cost),
    ]


def test_what_is_frozen_stays_even_where_it_could_be_better():
    before = wearplan.evaluate(pump(), schedule(("Run", 3, 4))).plan
    after = optimum(pump(), start=before, freeze=6)
    assert [(batch.start, batch.size) for batch in after.batches] == [(3, 4), (6, 10), (8, 10)]
    with pytest.raises(wearplan.InputError, match="--keep or --start"):
        wearplan.solve(pump(), freeze=3)


@pytest.mark.parametrize("seed", range(4))
def test_advance_gives_the_next_window_of_a_rolling_run(tmp_path, seed):
    data = random_plant(seed, real=True)
    data["orders"] = [
        {"state": "Product", "amount": 4, "due": data["time"]["period"] * k, "late_cost": 1} for k in (0.5, 1.5)
    ]
    spec = wearplan.load(write_json(tmp_path / "now.json", data))
    rolled = wearplan.roll(spec, 2, gap=0.5, windows=tmp_path, workers=1)
    end = spec.time.period
    plan = wearplan.Plan(
        objective=0,
        spec=spec.to_dict(),
        orders=rolled.orders,
        batches=[row for row in rolled.batches if row.start < end - 1e-9],
        maintenance=[row for row in rolled.maintenance if row.start < end - 1e-9],
        shortages=[row for row in rolled.shortages if row.period == 1],
        shipments=[row for row in rolled.shipments if row.time <= end + 1e-9],
    )
    window = wearplan.load(tmp_path / "run-1-period-2.json").to_dict()
    for log in (None, tables_of(plan)["schedule"]):
        wearplan.advance(spec, plan, log=log, write_spec=tmp_path / "next.toml")
        assert _alike(wearplan.load(tmp_path / "next.toml").to_dict()) == _alike(window)


def _alike(data):
    data = json.loads(json.dumps(data), parse_float=lambda text: round(float(text), 4))
    return {key: sorted(value, key=str) if key == "finished" else value for key, value in data.items() if value != []}


def test_advance_follows_the_log_the_readings_and_the_count():
    spec = pump(demand__Product=[20, 5], time__periods=2, states__Feed__initial=100)
    plan = wearplan.evaluate(spec, schedule(("Run", 0, 10), ("Run", 2, 10), ("Run", 4, 5))).plan
    log = pd.DataFrame({"unit": "Pump", "task": "Run", "start": [0.2, 9.5], "end": [2.6, None], "size": [None, 7]})
    readings = pd.DataFrame({"asset": "Pump", "time": [3], "reading": [13]})
    moved = wearplan.advance(spec, plan, log=log, readings=readings)
    assert (
        moved.spec["states"]["Feed"]["initial"] == 83 and moved.spec["units"]["Pump"]["wear"]["initial"] == 13 + 10 / 4
    )
    assert [(row["size"], row["remaining"]) for row in moved.spec["running"]] == [(7, 2)]
    assert ("shortage", "Product", 0, 10) in [tuple(row.model_dump().values()) for row in moved.differences]
    assert moved.spec["time"]["periods"] == 1 and "runs out before the horizon" in moved.warnings[-1]
    counted = wearplan.advance(spec, plan, stock=pd.DataFrame({"State": ["feed"], "Amount (kg)": [61]}))
    assert counted.spec["states"]["Feed"]["initial"] == 61


def test_a_plan_that_no_longer_fits_is_not_carried_out():
    with pytest.raises(wearplan.InputError, match=r"does not fit.*downtime"):
        wearplan.advance(pump(downtime=[{"unit": "Pump", "start": 0, "end": 9}]), optimum(pump()))


def test_the_manual_takes_a_plant_through_a_bad_week(tmp_path):
    page = (ROOT / "docs" / "week.md").read_text()
    for before, language, text in re.findall(r"(.*?)```(\w+)\n(.*?)```", page, re.DOTALL):
        for line in text.splitlines() if language == "sh" else ():
            untimed = (
                re.sub(r" --time-limit \d+", "", line) + " --iterations 3000 --gap 0.2" if " solve " in line else line
            )
            run(*shlex.split(untimed + " --gap 0.2" * (" evaluate " in line))[1:], cwd=tmp_path)
        if language != "sh":
            with (tmp_path / re.findall(r"`([\w-]+\.(?:toml|csv))`", before)[-1]).open("a") as file:
                file.write(text)
    evening, wednesday, second = (
        wearplan.load_result(tmp_path / f"{n}.json") for n in ("evening", "wednesday", "week2")
    )
    stalled = [batch for batch in evening.batches if batch.unit == "Kettle 1"][1]
    assert (stalled.start, stalled.end, stalled.actual) == (7, 31, True) and sum(
        bool(b.actual) for b in evening.batches
    ) == 6
    assert next(order for order in evening.orders if order.name == "Rush").late > 0
    assert [b for b in wednesday.batches if b.start < 48] == [b for b in evening.batches if b.start < 48]
    assert [(row.state, row.reason) for row in wednesday.stock_corrections] == [("Tomato jars", "count")]
    text = (tmp_path / "week2.toml").read_text()
    assert second.spec["time"]["start"] == "2027-01-11T06:00:00" and "Mon-Fri 06:00-14:00" in text
    assert all(comment in text for comment in ("# nuts: a full wash", "# One loads a kettle", "# a Monday"))


def test_a_kept_batch_that_has_lost_its_feed_goes_and_does_not_stay_empty():
    before = optimum(pump(states__Feed={"initial": 30}))
    after = wearplan.solve(pump(states__Feed={"initial": 10}, demand__Product=10), keep=before, gap=0)
    assert all(batch.size >= 1 for batch in after.batches) and not after.shortages


def test_resizing_that_is_cut_short_at_a_poor_plan_brings_no_shortage(monkeypatch):
    def reach_the_poorest_plan(whole, *_):
        poorest = replace(whole.milp, cost=-1.0 * whole.matrices.columns.named("shortage"))
        whole.offer(run_highs(poorest, 10, lambda: False).values)

    before = optimum(pump())
    monkeypatch.setattr("wearplan.planning.steps.solve_directly", reach_the_poorest_plan)
    after = wearplan.solve(pump(demand__Product=26), keep=before, gap=0)
    assert not after.changes and not after.shortages
