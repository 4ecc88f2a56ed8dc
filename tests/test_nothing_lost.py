"""Signals, streams, disks and sizes: the work is saved, or refused before it begins."""

import resource
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import wearplan
from commands import COMMAND
from support import PUMP, SPECS, pump, write_json


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
@pytest.mark.thorough(after=2)
def test_a_signal_saves_the_best_plan_however_often_it_comes(tmp_path, number):
    (tmp_path / "wearplan-plan.json").write_text("mine")
    command = [*COMMAND, "solve", SPECS / "p1.toml", "--time-limit", "600", "--gap", "0"]
    options = {"stderr": subprocess.PIPE, "text": True, "preexec_fn": lambda: signal.signal(number, signal.SIG_DFL)}
    with subprocess.Popen(command, cwd=tmp_path, **options) as process:
        next(line for line in process.stderr if "best cost" in line and "none yet" not in line)
        while not (tmp_path / "wearplan-plan-2.json").exists() and process.poll() is None:
            process.send_signal(number)
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.005)
        assert "saved in wearplan-plan-2.json" in process.stderr.read() and process.wait() == 130
    assert wearplan.load_result(tmp_path / "wearplan-plan-2.json").status == "feasible"
    assert (tmp_path / "wearplan-plan.json").read_text() == "mine"


@pytest.mark.parametrize(
    ("ending", "code", "saved"),
    [
        ("-o plan.json >&- 2>&- <&-", 0, "plan.json"),
        ("--json >/dev/full 2>/dev/full", 2, "wearplan-plan.json"),
    ],
)
def test_a_closed_or_full_stream_loses_nothing(tmp_path, ending, code, saved):
    write_json(tmp_path / "pump.json", PUMP)
    command = f"{' '.join(COMMAND)} solve pump.json --set operations.0.duration=1.5 {ending}"
    assert subprocess.run(command, shell=True, cwd=tmp_path).returncode == code
    assert len(wearplan.load_result(tmp_path / saved).batches) == 3


@pytest.mark.parametrize("name", ["model.lp", "model.MPS"])
def test_a_model_file_that_is_cut_off_is_an_error(tmp_path, name):
    spec = pump()
    wearplan.export(spec, tmp_path / name)
    whole = (tmp_path / name).read_text()
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(whole) - 3, before[1]))
    try:
        with pytest.raises(wearplan.InputError, match=f"{name}: cannot be written.*only a part"):
            wearplan.export(spec, tmp_path / name)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert [path.read_text() for path in tmp_path.iterdir()] == [whole]


BUSY = """
import pathlib, time
from wearplan.studies.parallel import Workers
def work(number):
    pathlib.Path(f"began-{number}").touch()
    time.sleep(600)
Workers(2).run(work, [0, 1], print)
"""


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    with subprocess.Popen([sys.executable, "-c", BUSY], cwd=tmp_path) as parent:
        while not any(tmp_path.glob("began-*")):
            with pytest.raises(subprocess.TimeoutExpired):
                parent.wait(0.1)
        workers = psutil.Process(parent.pid).children()
        parent.kill()
    alive = [own for own in psutil.wait_procs(workers, timeout=3)[1] if own.status() != psutil.STATUS_ZOMBIE]
    for worker in alive:
        worker.kill()
    assert len(workers) == 2 and not alive


def test_a_horizon_of_too_many_steps_is_refused_by_check():
    with pytest.raises(wearplan.InputError, match="100,800,000 steps, past the limit of 25,000,000"):
        wearplan.check(pump(time__period=10_080, time__periods=10_000))


def test_a_plant_that_cannot_be_built_in_the_time_is_refused_with_a_limit_that_will_do():
    with pytest.raises(wearplan.InputError, match=r"give --time-limit \d+ or more"):
        wearplan.solve(pump(time__periods=10_000), time_limit=2)


def test_an_edit_in_place_of_a_large_spec_counts_at_the_next_call():
    names = [f"Pump {number}" for number in range(250)]
    operations = [PUMP["operations"][0] | {"unit": name} for name in names]
    spec = wearplan.load(PUMP | {"units": dict.fromkeys(names, PUMP["units"]["Pump"]), "operations": operations})
    assert wearplan.check(spec) == []
    spec.operations[7] = spec.operations[7].model_copy(update={"wear_mean": 60})
    assert "Run on Pump 7 is never run" in wearplan.check(spec)[0]


EXIT_WHILE_ANNEALING = """
import sys, threading, time
import numpy as np
from support import PUMP, problem_of
from wearplan.plant.solution import Sketch
from wearplan.search.pricing import Pricing

class SlowToGo:
    def __del__(self, sleep=time.sleep):
        sleep(0.5)

def anneal():
    while True:
        run.run(10**9, 0.05, temperature=1, hurried=False)
        has_begun.set()

problem = problem_of(PUMP)
counts = np.zeros(problem.matrices.counts.shape)
run = Pricing(problem).begin(Sketch([], counts, counts[:1]), seed=1)
has_begun = threading.Event()
threading.Thread(target=anneal, daemon=True).start()
has_begun.wait()
sys.last_to_go = SlowToGo()
sys.exit(3)
"""


def test_a_search_that_is_left_behind_does_not_change_the_exit_code():
    done = subprocess.run([sys.executable, "-c", EXIT_WHILE_ANNEALING], cwd=Path(__file__).parent, capture_output=True)
    assert done.returncode == 3, done.stderr
