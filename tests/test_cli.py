import json
import subprocess
import sys

import pytest
from commands import run
from support import FIXTURES, PUMP, SPECS, write_json


@pytest.fixture
def spec(tmp_path):
    return write_json(tmp_path / "pump.json", PUMP)


def test_solve_prints_the_answer_for_a_person(spec):
    text = run("solve", spec, "--set", "demand.Product=80").stdout
    assert all(
        part in text
        for part in ("Costs", "Maintenance calendar", "Schedule of period 1", "Most at risk", "Units fully used")
    )


def test_json_is_the_result_file_and_nothing_else(spec, tmp_path):
    done = run(
        "solve", spec, "--json", "-o", tmp_path / "plan.json", "--alpha", "0.3", "--set", "operations.0.duration=1.5"
    )
    assert done.stdout == (tmp_path / "plan.json").read_text() and "rounded up" in done.stderr
    assert json.loads(done.stdout)["spec"]["uncertainty"] == {"set": "box", "alpha": 0.3}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--alpha", "30"], "for 30% type 0.3"),
        (["--time-limit", "-1"], "time limit"),
        (["--solver", "hihgs"], 'did you mean "highs"'),
        (["--set", "nonsense"], "key.path=value"),
        (["--time-limit", "3000", "-o", "missing/plan.json"], "folder does not exist"),
        (["-o", "pump.json"], "also an input"),
        (["--start", "pump.json"], "not a result file"),
    ],
)
def test_bad_input_is_exit_2_and_changes_nothing(spec, tmp_path, arguments, words):
    assert words in run("solve", spec, *arguments, cwd=tmp_path, code=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["pump.json"] and json.loads(spec.read_text()) == PUMP


def test_no_plan_is_exit_3(tmp_path):
    done = run("solve", SPECS / "p1.toml", "--time-limit", "0.01", "-o", tmp_path / "plan.json", code=3)
    assert "no plan found in 0.01 s" in done.stderr and not (tmp_path / "plan.json").exists()


def test_a_cut_off_result_is_named(tmp_path):
    (tmp_path / "plan.json").write_text((FIXTURES / "format-1" / "plan.json").read_text()[:900])
    assert all("cut off" in run(command, tmp_path / "plan.json", code=2).stderr for command in ("report", "risk"))


def test_init_never_overwrites_and_check_covers_the_scenarios(tmp_path):
    run("init", cwd=tmp_path)
    assert "already exists" in run("init", "p1", cwd=tmp_path, code=2).stderr
    with open(tmp_path / "plant.toml", "a") as file:
        file.write("[scenarios.typo]\ndemand = { Prodcut = 1 }\n")
    assert 'scenario "typo"' in run("check", "plant.toml", cwd=tmp_path, code=2).stderr


def test_the_studies_chain_through_their_files(spec, tmp_path):
    run("roll", spec, "--periods", 2, "--wear", "sampled", "-o", "roll.json", cwd=tmp_path)
    assert "By maintenance cycle" in run("risk", "roll.json", cwd=tmp_path).stdout
    run("train", spec, "--samples", 2, "--workers", 1, "--range", "Product=20:40", cwd=tmp_path)
    assert "Maximum" in run("estimate", spec, "--history", "wearplan-history.json", "--periods", 3, cwd=tmp_path).stdout
    run("export", "roll.json", "-o", "tables/", cwd=tmp_path)
    tuning = json.loads(
        run(
            "tune", spec, "--history", "tables/schedule.csv", "--tuner", "grid", "--trials", 2, "--json", cwd=tmp_path
        ).stdout
    )
    assert tuning["best"]["total"] == min(trial["total"] for trial in tuning["trials"])


def test_importing_is_silent_and_light():
    code = "import sys, logging, warnings; f = list(warnings.filters); import wearplan.cli.main, wearplan; "
    code += (
        "assert not logging.root.handlers and f == warnings.filters and "
        "not {'numpy', 'pydantic', 'rich'} & set(sys.modules); "
    )
    code += (
        f"wearplan.check(wearplan.load({str(SPECS / 'toy.toml')!r})); "
        f"assert not {{'pandas', 'linopy', 'scipy', 'torch'}} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
