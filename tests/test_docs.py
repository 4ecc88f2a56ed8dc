"""The docs' code runs, and their references match the code."""

import functools
import re
import shlex
import shutil
import subprocess
import sys
import types

import pytest
import wearplan
from commands import run
from material_plants import material_plant
from part_plants import ONE_MOULD, part_plant
from support import FIXTURES, ROOT, SPECS
from timed_plants import timed_plant
from wearplan.model.building import build_model
from wearplan.plugins.values import COSTS
from wearplan.spec.regions import regions_of

DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)


def test_the_generated_references_are_current():
    done = subprocess.run([sys.executable, DOCS / "generate.py", "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.thorough
def test_the_model_page_names_every_variable_and_constraint():
    brewery = wearplan.load(
        FIXTURES / "format-1" / "real-plant.toml",
        set={"units.Kettle.wear.initial": 101, "uncertainty": {"set": "budget", "budget": 1}},
    )
    pins = [{"unit": "Filler", "task": "Fill pesto", "start": start, "size": 9} for start in (9, 177)]
    pins += [{"unit": "Filler", "maintenance": True, "start": start} for start in (3, 168)]
    keys = {"fixed": pins, "calendars.1.governs": "starts", "operations.0.duration": 17}
    keys |= {"finished": [{"unit": "Filler", "task": "Fill pesto", "ago": 0}], "resources.0.uses.2.per_size": 0.001}
    weeks = [wearplan.load(SPECS / "week.toml", set=own) for own in ({}, keys)]
    shifts = {"calendars": [{"every": 8, "open": [[0, 7]]}], "states.Product.capacity": 10, "states.Mix.capacity": 0}
    shifts |= {"units.Reactor.wear": {"threshold": 20, "initial": 0, "reset": 1}, "units.Mixer.batch_max": 50}
    shifts |= {"changeovers": [{"unit": "Reactor", "from": "React", "to": "React", "duration": 1}]}
    weeks.append(wearplan.load(SPECS / "starter.toml", set=shifts))
    loop = {"tasks.React.inputs.Product": 0.1, "orders": [{"state": "Product", "amount": 9, "due": 30.5}]}
    loop |= {"fixed": [{"unit": "Reactor", "maintenance": True, "start": 51}], "time.period": 24}
    weeks.append(wearplan.load(SPECS / "starter.toml", set=shifts | loop))
    weeks.append(wearplan.load(SPECS / "toy.toml", set={"time.planning": "totals"}))
    weeks += [wearplan.load(timed_plant(seed, planned=True)) for seed in (6, 22)]
    weeks += [wearplan.load(part_plant(seed, planned=True)) for seed in (0, 1, 2, 3, 6, 11)]
    weeks += [wearplan.load(material_plant(seed, planned=True)) for seed in (0, 1, 5, 17)]
    by_hand = {"task": "Cap", "unit": "East", "mode": "By hand", "duration": 4, "setup": {"min_run": 15}}
    weeks.append(wearplan.load(ONE_MOULD | {"operations": [*ONE_MOULD["operations"], by_hand]}))
    names = {"unit_allocation_slack"}  # only in a model too large to build here
    for spec, formulation in [(brewery, "worst-case"), (brewery, "robust"), *((week, "worst-case") for week in weeks)]:
        model = build_model(spec, regions_of(spec), formulation, tighten=True).linopy
        names |= {*model.variables, *model.constraints}
    documented = {
        name
        for row in re.findall(r"^\| (`.*?) \|", (DOCS / "model.md").read_text(), re.MULTILINE)
        for name in re.findall(r"`([a-z_]+)`", row)
    }
    costs = {*COSTS, "changeovers", "lateness", "purchases", "discards", "resources"}
    assert documented - costs == names - costs


def test_the_guide_goes_from_two_csv_files_to_a_plan(tmp_path):
    shutil.copytree(ROOT / "examples" / "readings", tmp_path, dirs_exist_ok=True)
    for line in blocks("fitting.md", "sh")[0].strip().split("\n"):
        run(*shlex.split(line, comments=True)[1:], cwd=tmp_path)
    plan = wearplan.load_result(tmp_path / "plan.json")
    assert [operation["wear_mean"] for operation in plan.spec["operations"][1:]] == pytest.approx(
        [6, 11], rel=0.06
    )  # as simulated
    assert plan.batches and not plan.shortages


@pytest.mark.parametrize("page", ["plugins.md", "python.md", "attach.md"])
def test_the_python_in_a_page_runs(tmp_path, page):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")))
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout, done.stderr


def test_the_worked_rule_keeps_its_contract(tmp_path):
    (tmp_path / "apart.py").write_text(blocks("../CONTRIBUTING.md", "python")[0])
    code = "import apart, wearplan; wearplan.check_plugin(apart.Apart(apart=[apart.Group(tasks=['Blend', 'React'])]))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_worked_rule_passes_its_own_test(monkeypatch):
    component, test = blocks("../CONTRIBUTING.md", "python")
    module = types.ModuleType("apart")
    monkeypatch.setitem(sys.modules, "apart", module)
    exec(component + test, vars(module))
    monkeypatch.setattr(wearplan, "load", functools.partial(wearplan.load, plugins=[module.Apart]))
    for period, short in [(7, 0), (6, 1)]:
        module.test_jobs_of_3_and_4_steps_need_7_when_kept_apart(period, short, "search")


def test_every_link_leads_somewhere():
    for page in (*ROOT.glob("*.md"), *DOCS.glob("*.md")):
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
