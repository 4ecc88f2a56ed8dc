"""What was released keeps working: the public names, and every file that users stored."""

import ast
import json

import pytest
import wearplan
from support import FIXTURES, ROOT
from surface import breaks, surface


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("surfaces/*.json")), ids=lambda path: path.stem)
def test_a_released_surface_still_holds(path):
    assert breaks(json.loads(path.read_text()), surface()) == []


def test_the_surface_check_tells_a_break_from_an_addition():
    released = {"f": "function", "f(a)": "positional 0: required", "f(b)": "keyword_only: 1", "C": "class"}
    harmless = {"f(a)": "positional 0: 2", "f(c)": "keyword_only: None", "g(a)": "positional 0: required"}
    harmful = {"f(a)": "positional 1: required", "f(b)": "keyword_only: 2", "C.new": "abstract: required"}
    assert breaks(released, released | harmless) == []
    assert breaks(released, released | harmful) == list(harmful)
    assert breaks(released, {}) == list(released)


def test_the_stub_has_every_public_name():
    stub = ast.parse((ROOT / "framework/wearplan/__init__.pyi").read_text())
    declared = [alias.name for node in stub.body if isinstance(node, ast.ImportFrom) for alias in node.names]
    assert wearplan.__all__ == sorted(declared)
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
