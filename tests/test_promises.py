"""What was released keeps working: the public names, and every file that users stored."""

import ast
import json

import pytest
import wearplan
from support import FIXTURES, ROOT

RELEASED = """
    load check solve risk roll fit update train estimate tune report charts export schema init load_result check_plugin
    Spec Plan Roll Risk Estimate Fit Update History Tuning
    WearplanError InputError PluginError NoPlanError Interrupted
    DegradationProcess UncertaintySet Estimator SequenceEstimator Tuner Component hookimpl Settings
    PlanModel Replay Problem UnitWear Region Stretch Cycle CycleRisk UnitHistory
"""


def test_the_public_names_are_the_released_ones_and_the_stub_has_them_all():
    stub = ast.parse((ROOT / "framework/wearplan/__init__.pyi").read_text())
    declared = [alias.name for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names]
    assert sorted(RELEASED.split()) == wearplan.__all__ == sorted(declared)
    assert all(callable(getattr(wearplan, name)) for name in wearplan.__all__)


def holds(now, stored):
    if isinstance(stored, dict):
        return all(key in now and holds(now[key], value) for key, value in stored.items())
    return len(now) == len(stored) and all(map(holds, now, stored)) if isinstance(stored, list) else now == stored


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*/*.json")), ids=lambda path: path.stem)
def test_a_stored_result_opens_whole(tmp_path, path):
    result = wearplan.load_result(path)
    assert holds(json.loads(result.to_json()), json.loads(path.read_text()))
    wearplan.export(result, tmp_path / "result.xlsx")
    assert result.spec is None or holds(wearplan.load(result.spec).to_dict(), result.spec)


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*/*.toml")), ids=lambda path: path.stem)
def test_a_stored_spec_still_loads(path):
    assert wearplan.load(path).operations
