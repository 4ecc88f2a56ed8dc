import json
import math
import socket
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import wearplan
from reference import check_plan
from support import PUMP, pump, random_plant
from wearplan.failure.real_wear import RealWear
from wearplan.failure.wear_walk import Job
from wearplan.plant.solution import Sketch
from wearplan.search.search import Search

RISKY = {"time__periods": 2, "demand__Product": 40, "operations__0__wear_sd": 5}


@pytest.mark.parametrize("seed", range(60, 63))
def test_what_was_carried_out_is_one_valid_schedule(seed):
    """As one long period for the independent replay, with demand as negative deliveries at the periods' ends."""
    data = random_plant(seed, real=seed % 4)
    result = wearplan.roll(wearplan.load(data), 4)
    period = data["time"]["period"]
    short = {row.period: row.amount for row in result.shortages}
    taken = [
        {"state": "Product", "time": p * period, "amount": short.get(p, 0) - need}
        for p, need in enumerate(data["demand"]["Product"][:4], 1)
    ]
    whole = data | {
        "time": data["time"] | {"period": 5 * period, "periods": 1},
        "demand": {},
        "deliveries": data.get("deliveries", []) + taken,
    }
    replay = check_plan.Replay(whole, json.loads(result.to_json()) | {"shortages": []})
    assert replay.faults == [] and result.batches
    for name in ("maintenance", "batches", "final_wear"):
        assert result.costs[name] == pytest.approx(replay.costs[name], abs=1e-4)


def test_maintenance_across_a_periods_end_blocks_resets_and_is_paid_once(tmp_path):
    # Only a maintenance from hour 22 to 28 leaves time for one batch before it and one after.
    unit = {"batch_max": 10, "wear": {"threshold": 15}, "maintenance": {"duration": 6, "cost": 100}}
    operations = [
        {"task": "Run", "unit": "Pump", "mode": mode, "duration": hours, "wear_mean": 10, "batch_max": size}
        for mode, hours, size in (("Long", 22, 12), ("Short", 20, 10))
    ]
    spec = wearplan.load(
        PUMP
        | {
            "time": {"step": 1, "period": 24, "periods": 2},
            "units": {"Pump": unit},
            "operations": operations,
            "demand": {"Product": [12, 10]},
        }
    )
    result = wearplan.roll(spec, 2, windows=tmp_path)
    assert [(row.start, row.end) for row in result.maintenance] == [(22, 28)] and [
        batch.start for batch in result.batches
    ] == [0, 28]
    assert result.objective == pytest.approx(100 + 100 * 10 / 15) and [window.periods for window in result.windows] == [
        2,
        1,
    ]
    window = wearplan.load(tmp_path / "run-1-period-2.json")
    assert (window.running[0].maintenance, window.running[0].remaining) == (True, 4)
    assert wearplan.solve(window).objective == pytest.approx(100 * 10 / 15)


@pytest.mark.parametrize(("wear", "carried"), [("worst", 3 * 12.563103), ("mean", 30)])
def test_the_wear_that_carries_over(tmp_path, wear, carried):
    wearplan.roll(pump(units__Pump__wear__threshold=500, uncertainty__alpha=0.1), 2, wear=wear, windows=tmp_path)
    assert wearplan.load(tmp_path / "run-1-period-2.json").units["Pump"].wear.initial == pytest.approx(carried)


@pytest.mark.parametrize(
    "uncertainty",
    [{"set": "budget", "alpha": 0.1, "budget": 0.5}, {"set": "risk", "limit": 0.05}, {"set": "polyhedral"}],
)
@pytest.mark.thorough(after=1)
def test_a_real_plant_rolls_under_every_set(uncertainty):
    result = wearplan.roll(wearplan.load(random_plant(61, real=True), set={"uncertainty": uncertainty}), 3)
    assert result.batches and wearplan.risk(result).units.keys() == result.risk.keys()


@pytest.mark.parametrize("process", ["wiener", "gamma"])
def test_the_share_of_sampled_runs_that_fail_agrees_with_exact(process):
    spec = pump(units__Pump__wear={"process": process, "initial": 8, "idle_sd": 0.7})
    starts = (0, 3, 5, 7)
    runs = 4000
    exact = (
        wearplan.risk(spec, pd.DataFrame({"unit": "Pump", "task": "Run", "start": starts})).units["Pump"].probability
    )
    failed = 0
    rng = np.random.default_rng(0)
    for _ in range(runs):
        real = RealWear(8)
        real.follow(spec, "Pump", [Job(start, start + 2, spec.operations[0]) for start in starts], 10, rng, pace=1)
        failed += bool(real.failures)
    assert failed / runs == pytest.approx(exact, abs=4 * math.sqrt(exact * (1 - exact) / runs))


def test_a_failure_is_paid_and_the_unit_is_reset_after_its_batch():
    result = wearplan.roll(pump(**RISKY | {"operations__0__wear_sd": 25}), 8, wear="sampled", seed=2)
    assert result.failures and result.costs["failures"] == 500 * len(result.failures)
    for failure in result.failures:
        assert any(batch.start < failure.time <= batch.end == failure.reset_at for batch in result.batches)
        assert any((point.time, point.mean) == (failure.reset_at, 0) for point in result.wear["Pump"])


def test_an_interrupted_run_goes_on_where_it_stopped(tmp_path):
    def stop(done, steps):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(wearplan.Interrupted):
        wearplan.roll(pump(**RISKY), 3, wear="sampled", checkpoint=tmp_path / "r.json", on_step=stop)
    saved = wearplan.load_result(tmp_path / "r.json")
    steps = []
    result = wearplan.roll(pump(**RISKY), 3, wear="sampled", resume=saved, on_step=lambda done, _: steps.append(done))
    assert not saved.complete and result.complete and min(steps) == 3 and result.windows[:2] == saved.windows
    with pytest.raises(wearplan.InputError, match="seed = 0, not 5"):
        wearplan.roll(pump(**RISKY), 3, wear="sampled", resume=saved, seed=5)


def test_too_little_demand_or_no_failure_cost_is_refused():
    with pytest.raises(wearplan.InputError, match="demand lasts 2 periods"):
        wearplan.roll(pump(demand__Product=[1, 2]), 3)
    with pytest.raises(wearplan.InputError, match="Pump has no failure_cost"):
        wearplan.roll(pump(units__Pump__maintenance__failure_cost=None), 1, wear="sampled")


@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_gives_the_same_runs_as_local_processes():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2]
    processes = [subprocess.Popen([*dask, *command, *local], stderr=subprocess.DEVNULL) for command in commands]
    # Five batches fill each period, so every run has the same schedule, and only its draws differ.
    spec = pump(demand__Product=50, operations__0__wear_sd=4, units__Pump__wear__threshold=52)
    seen = []

    def lose_a_worker(done, steps):
        seen.append(done)
        if done == 3:
            processes[1].kill()

    try:
        import distributed

        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        remote = wearplan.roll(spec, 1, wear="sampled", runs=14, scheduler=address, on_step=lose_a_worker)
        time.sleep(0.1)
        assert processes[1].poll() is not None
    finally:
        for process in processes:
            process.kill()
    here = wearplan.roll(spec, 1, wear="sampled", runs=14, workers=2)
    assert seen == [run.run for run in remote.runs] == list(range(1, 15))
    assert [run.wear for run in remote.runs] == [run.wear for run in here.runs] and len(
        {run.objective for run in here.runs}
    ) > 5
    assert remote.summary["objective"].mean == pytest.approx(np.mean([run.objective for run in here.runs]))


def test_local_workers_need_no_main_guard_in_a_script(tmp_path):
    script = f"import wearplan\nprint(len(wearplan.roll(wearplan.load({PUMP!r}), 1, runs=2, workers=2).runs))"
    (tmp_path / "study.py").write_text(script)
    done = subprocess.run([sys.executable, tmp_path / "study.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("2\n", "")


def test_a_window_that_time_left_idle_is_solved_again(monkeypatch):
    limits = []
    begin = Search._begin

    def late_at_first(self, threads):
        limits.append(round(self.incumbent.deadline - self.incumbent.began))
        if limits[-1] > 2:
            return begin(self, threads)
        self.incumbent.offer(self._price(self._alone(Sketch([], None))))
        return self.incumbent.ended.wait(10)

    monkeypatch.setattr(Search, "_begin", late_at_first)
    assert len(wearplan.roll(pump(), 1, time_limit=2, threads=1).batches) == 3 and limits[-1] == 10


def slow_chain(planning, **wanted):
    """Mixing and then packing take 12 h, so a period of 10 h that begins with no mix packs nothing."""
    return {
        "format": 1,
        "time": {"step": 1, "period": 10, "periods": 2, "planning": planning},
        "states": {"Mix": {"storage_cost": 1}, "Box": {"storage_cost": 1}},
        "tasks": {"Mixing": {"outputs": {"Mix": 1}}, "Packing": {"inputs": {"Mix": 1}, "outputs": {"Box": 1}}},
        "units": {"Mixer": {"batch_max": 10}, "Packer": {"batch_max": 10}},
        "operations": [
            {"task": "Mixing", "unit": "Mixer", "duration": 6},
            {"task": "Packing", "unit": "Packer", "duration": 6},
        ],
        **wanted,
    }


@pytest.mark.parametrize(
    "wanted", [{"demand": {"Box": [0, 7]}}, {"orders": [{"state": "Box", "amount": 7, "due": 20}]}]
)
def test_a_shortage_that_the_plan_before_did_not_foresee_is_pointed_out(wanted, caplog):
    result = wearplan.roll(wearplan.load(slow_chain("totals", **wanted)), 2, gap=0)
    assert [window.unforeseen for window in result.windows] == [0, 7]
    assert result.warnings[-1].startswith("Period 2 fell short by 7 more than the plan before it had said.")
    assert result.warnings[-1] in caplog.text


def test_a_shortage_that_was_foreseen_is_no_surprise():
    result = wearplan.roll(wearplan.load(slow_chain("tight", demand={"Box": [0, 500]})), 2, gap=0)
    assert result.shortages and not any(window.unforeseen for window in result.windows)
    assert not any("plan before" in warning for warning in result.warnings)
