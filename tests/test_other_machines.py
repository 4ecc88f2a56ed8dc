"""Sockets, quotas, crashes and files that cannot be replaced."""

import os
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import wearplan
from commands import run
from scipy import sparse
from support import PUMP, optimum, pump, write_json
from wearplan.errors import WearplanError
from wearplan.solvers import highs
from wearplan.solvers.cores import cores
from wearplan.solvers.milp import Milp
from wearplan.studies.parallel import Workers


def test_all_that_we_start_listens_on_loopback_only():
    me = psutil.Process()
    heard = {}

    def look(*_):
        for process in (me, *me.children(recursive=True)):
            if own := {c.laddr.ip for c in process.net_connections() if c.status == psutil.CONN_LISTEN}:
                heard[process.pid] = heard.get(process.pid, set()) | own

    Workers(2).run(lambda number: time.sleep(1), range(4), look)
    assert len(heard) >= 2 and set().union(*heard.values()) == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("groups", "files", "count"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/pod/app", {"pod/cpu.max": "250000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("4:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 4),
        ("4:cpu:/\n3:cpuset:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_a_containers_quota_limits_the_cores(groups, files, count, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    for name, text in {"proc/self/cgroup": groups, **{f"sys/fs/cgroup/{name}": files[name] for name in files}}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores(tmp_path) == count


def test_a_file_that_is_held_open_keeps_the_result_beside_it(tmp_path, monkeypatch):
    plan = optimum(pump())
    target = tmp_path / "plan.xlsx"
    replace = Path.replace
    target.write_text("old")

    def as_on_windows(source, destination):
        if destination == target:
            raise PermissionError(13, "Access is denied")
        return replace(source, destination)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(wearplan.InputError, match=r"saved as .*plan-2\.xlsx"):
        wearplan.export(plan, target)
    assert target.read_text() == "old" and (tmp_path / "plan-2.xlsx").read_bytes().startswith(b"PK")
    assert len([*tmp_path.iterdir()]) == 2


def test_an_output_that_is_taken_during_the_work_loses_nothing(tmp_path):
    """The solve is under way when it loads HiGHS's worker, which is when a folder takes the result's name."""
    hook = "import os, sys\nif 'serving.py' in ' '.join(sys.orig_argv): os.makedirs('plan.json', exist_ok=True)\n"
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(hook)
    arguments = write_json(tmp_path / "pump.json", PUMP), "-o", "plan.json", "--report", "plan.html"
    paths = os.pathsep.join([str(tmp_path / "unused"), str(tmp_path / "site")])
    done = run("solve", *arguments, cwd=tmp_path, code=2, env={"PYTHONPATH": paths})
    assert "saved as plan-2.json" in done.stderr and (tmp_path / "plan.html").exists()
    assert wearplan.load_result(tmp_path / "plan-2.json").batches


@pytest.mark.parametrize(("body", "fails"), [("import os; os._exit(5)", False), ("raise KeyError('odd')", True)])
def test_a_crash_is_told_from_an_error_whatever_the_exit_code(body, fails, tmp_path, monkeypatch):
    (tmp_path / "worker.py").write_text(f"def run(*_):\n    {body}\n")
    monkeypatch.setattr(highs, "SCRIPT", tmp_path / "worker.py")
    monkeypatch.setattr(highs, "_idle", [])
    one = np.ones(1)
    milp = Milp(one, 0 * one, one, one > 0, sparse.csr_array([[1.0]]), one, one)
    if fails:
        with pytest.raises(WearplanError, match="odd"):
            highs.run_highs(milp, 30, lambda: False)
    else:
        assert highs.run_highs(milp, 30, lambda: False).values is None
