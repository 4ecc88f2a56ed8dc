"""Whatever is in a file, the readers either read it or refuse it with an InputError."""

import contextlib
import copy
import json
import os
import tomllib

import wearplan
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import FIXTURES, SPECS, pump

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 250)),
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
BREWERY = (SPECS / "brewery.toml").read_bytes()
ODD = st.sampled_from(
    [
        0,
        -1,
        1e-300,
        1e-9,
        1e300,
        10**40,
        0.5,
        "",
        "unlimited",
        "Kettle",
        "gamma",
        "empirical",
        "risk",
        "polyhedral",
        None,
        True,
    ]
)
VALUES = st.recursive(
    ODD | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
)
PIECES = [
    b",",
    b";",
    b"\t",
    b'"',
    b"\n",
    b"\r",
    b"\0",
    b"\xff",
    b"-",
    b".",
    b"e999",
    b"/",
    b":",
    b"#",
    b"nan",
    b"[",
    b"=",
    b"9" * 30,
    b"",
]
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 6), st.sampled_from(PIECES) | st.binary(max_size=3)),
    min_size=1,
    max_size=4,
)


def places(node, path=()):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node[:2]) if isinstance(node, list) else ():
        yield (*path, key)
        yield from places(child, (*path, key))


def with_value(data, place, value):
    node = data = copy.deepcopy(data)
    for key in place[:-1]:
        node = node[key]
    node[place[-1]] = value
    return data


def edited(content, edits):
    for at, length, piece in edits:
        at %= len(content) + 1
        content = content[:at] + piece + content[at + length :]
    return content


SPEC = tomllib.loads(BREWERY.decode())


@fuzz
@given(st.sampled_from(list(places(SPEC))), VALUES)
def test_any_value_anywhere_in_a_spec(place, value):
    with contextlib.suppress(wearplan.InputError):
        spec = wearplan.load(with_value(SPEC, place, value))
        wearplan.check(spec)
        assert wearplan.load(json.loads(json.dumps(spec.to_dict()))).to_dict() == spec.to_dict()


@fuzz
@given(EDITS)
def test_a_damaged_spec_file(tmp_path, edits):
    (tmp_path / "a.toml").write_bytes(edited(BREWERY, edits))
    with contextlib.suppress(wearplan.InputError):
        assert wearplan.load(tmp_path / "a.toml").format == 1


@fuzz
@given(
    st.sampled_from(
        [
            b"0 1 4 10",
            b"2025-01-01T00:00Z 2025-01-02T00:00Z 2025-01-05T00:00Z 2025-01-09T00:00Z",
            b"13/1/25 14/1/25 17/1/25 1/2/25",
        ]
    ),
    EDITS,
)
def test_damaged_readings(tmp_path, times, edits):
    rows = [b"A,%s,%s" % pair for pair in zip(times.split(), b"0 1.2 1.9 5".split(), strict=True)]
    (tmp_path / "a.csv").write_bytes(edited(b"\n".join([b"asset,time,reading", *rows]), edits))
    with contextlib.suppress(wearplan.InputError):
        assert all(rates.sd_rate > 0 for rates in wearplan.fit(tmp_path / "a.csv").conditions.values())


@fuzz
@given(EDITS)
def test_a_damaged_schedule(tmp_path, edits):
    (tmp_path / "a.csv").write_bytes(
        edited(b"unit,task,mode,start\nPump,Run,,0\nPump,maintenance,,4\nPump,Run,default,7.5\n", edits)
    )
    with contextlib.suppress(wearplan.InputError):
        assert 0 <= wearplan.risk(pump(), tmp_path / "a.csv").units["Pump"].probability <= 1


@fuzz
@given(EDITS)
def test_a_damaged_result(tmp_path, edits):
    (tmp_path / "a.json").write_bytes(edited((FIXTURES / "format-1" / "plan.json").read_bytes(), edits))
    with contextlib.suppress(wearplan.InputError):
        assert wearplan.risk(wearplan.load_result(tmp_path / "a.json")).kind == "risk"
