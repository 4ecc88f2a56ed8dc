"""The wheel and the example plugins in an environment of their own, used from outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
from support import ROOT, shared


def call(*command, cwd=None, path=None):
    env = os.environ | {"WEARPLAN_CXXFLAGS": "-O0"} | ({"PATH": str(path)} if path else {})  # quicker to compile
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True, env=env)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def environment(folder, *packages):
    """wearplan is installed afresh.

    Its dependencies are borrowed by path, which runs none of the checkout's own hooks.
    """
    venv.create(folder)
    call(sys.executable, "-m", "pip", "--python", folder / "bin" / "python", "install", "--no-deps", *packages)
    (folder / "borrowed").mkdir()
    for entry in (ROOT / sysconfig.get_path("purelib")).iterdir():
        if "wearplan" not in entry.name:
            (folder / "borrowed" / entry.name).symlink_to(entry)
    (next(folder.glob("lib/*/site-packages")) / "borrowed.pth").write_text(str(folder / "borrowed"))
    return folder / "bin"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now."""
    folder = tmp_path_factory.mktemp("source")
    for name in call("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=ROOT).splitlines():
        if (ROOT / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=test@example.org", "commit", "-m", "test"],
    ):
        call("git", *arguments, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def with_extras(source, tmp_path_factory):
    call(sys.executable, "-m", "build", cwd=source)  # the wheel is built from the source archive
    tools = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    call(sys.executable, "-m", "auditwheel", "repair", *source.glob("dist/*.whl"), cwd=source, path=tools)
    (wheel,) = source.glob("wheelhouse/*manylinux*.whl")
    return environment(tmp_path_factory.mktemp("env"), wheel, source / "examples" / "wearplan-extras")


def starts_and_solves(scripts, folder):
    call(scripts / "wearplan", "init", cwd=folder)
    arguments = "solve", "plant.toml", "--json", "--gap", 0.2, "--report", "plan.html"
    plan = json.loads(call(scripts / "wearplan", *arguments, cwd=folder, path=scripts))  # with no compiler in reach
    compiled = call(
        scripts / "python", "-c", "from wearplan.search import _native; print(_native.__file__)", cwd=folder
    )
    return plan["batches"] and not plan["shortages"] and str(scripts.parent) in compiled


def test_from_a_wheel(with_extras, tmp_path):
    assert starts_and_solves(with_extras, tmp_path)


@pytest.mark.thorough
def test_from_a_git_url(source, tmp_path):
    assert starts_and_solves(environment(tmp_path / "env", f"git+{source.as_uri()}"), tmp_path)


@pytest.mark.thorough
def test_each_example_plugin_works_from_a_spec(with_extras, tmp_path):
    def result(*arguments):
        return json.loads(call(with_extras / "wearplan", *arguments, "--json", cwd=tmp_path))

    spec = ROOT / "examples" / "wearplan-extras" / "plant.toml"
    plan = result("solve", spec, "--gap", 0, "-o", "plan.json")
    assert plan["costs"]["energy"] > 0 and plan["versions"]["plugins"]["wearplan-extras"] == "0.1.0"
    assert all(batch["start"] >= 20 or batch["end"] <= 7 for batch in plan["batches"])
    assert result("risk", "plan.json", "--estimator", "normal-tail")["units"]["Mill"]["estimator"] == "normal-tail"
    tuning = result("tune", spec, "--tuner", "halton", "--trials", 2, "--samples", 2, "--sequences", 3, "--workers", 1)
    assert tuning["parameter"] == "sigmas" and tuning["best"] and "energy" in result("schema")["properties"]


def test_the_example_plugins_keep_their_contracts(with_extras, tmp_path):
    code = "import wearplan, wearplan_extras as x\n"
    code += (
        "for p in (x.InverseGaussian, x.Sigma, x.NormalTail, x.Halton, "
        "x.EnergyCost(energy={'power': {'Mixer': 2}, 'price': 1})):\n"
    )
    assert (
        call(with_extras / "python", "-c", code + "  wearplan.check_plugin(p); print('ok')", cwd=tmp_path).split()
        == ["ok"] * 5
    )


def test_auto_picks_the_inverse_gaussian_for_the_lasers(with_extras, tmp_path):
    fit = json.loads(call(with_extras / "wearplan", "fit", shared("readings/gaas_laser.csv"), "--json", cwd=tmp_path))
    assert (fit["process"], round(fit["log_likelihood"], 2)) == ("inverse-gaussian", 75.03)
