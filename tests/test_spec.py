import copy
import json
import math
import tomllib

import pytest
import wearplan
from support import PUMP, SPECS, pump, shared, write_json

STARTER = (SPECS / "starter.toml").read_text()


def refusal(source, **options):
    with pytest.raises(wearplan.InputError) as caught:
        wearplan.load(source, **options)
    return str(caught.value)


@pytest.mark.parametrize("name", ["toy", "p1", "p2", "p4", "p6", "kondili-classic"])
def test_our_specs_hold_the_published_figures(name):
    ours = wearplan.load(SPECS / f"{name}.toml")
    theirs = wearplan.load(shared(f"specs/{name}.json"), set={"time.unit": "h"})
    assert (ours.to_dict(), ours.scenarios) == (theirs.to_dict(), theirs.scenarios)


def test_all_errors_come_at_once_with_their_lines(tmp_path):
    text = STARTER.replace("storage_cost = 2", "storage_cots = 2").replace('unit = "Mixer"', 'unit = "Mixr"')
    text = (
        text.replace("alpha = 0.3", "alpha = 30")
        .replace('"wiener"', '"weiner"')
        .replace("duration = 7", "duration = -7")
    )
    (tmp_path / "a.toml").write_text(text)
    message = refusal(tmp_path / "a.toml")
    line = text[: text.index("Mixr")].count("\n") + 1
    assert "a.toml has 5 problems" in message
    assert f'operations[0].unit (line {line}): unknown unit "Mixr"; did you mean "Mixer"?' in message
    for part in ('did you mean "storage_cost"', 'did you mean "wiener"', "for 30% type 0.3", "greater than"):
        assert part in message


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("time.period", 10.5, "whole number of steps"),
        ("time.step", math.nan, "finite"),
        ("time.step", True, "must be a number"),
        ("time.start", "soon", "a date"),
        ("demand.Product", math.inf, "finite"),
        ("demand.Product", [1, -2], r"demand.Product\[1\]"),
        ("demand.Product", [], "0 amounts for 1 periods"),
        ("states.Feed.initial", "unlimted", "'unlimited'"),
        ("operations.0.release", {"Product": 3}, "within the duration"),
        ("operations.0.batch_min", 11, "above batch_max"),
        ("operations.5.duration", 1, "from 0 to 0"),
        ("units.Pump.wear.reset", 50, "leaves no room for wear"),
        ("units.Pump.wear.treshold", 50, 'did you mean "threshold"'),
        ("uncertainty.alpha", {"Pmup": 0.3}, 'did you mean "Pump"'),
        ("downtme", [], 'did you mean "downtime"'),
        ("downtime", [{"unit": "Pump", "start": -1, "end": 2}], r"downtime\[0\].start"),
        ("running", [{"unit": "Pump", "task": "Run", "remaining": 3, "size": 1}], "longer than the batch"),
        ("running", [{"unit": "Pump", "remaining": 1}], "exactly one of"),
        ("time.period", 1e9, "past the limit"),
    ],
)
def test_a_bad_value_is_named(key, value, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(PUMP, set={key: value})


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.toml", STARTER.replace("step = 1 ", "step = 1\nstep = 2 "), "given twice"),
        ("a.json", '{"format": 1, "format": 1}', '"format" is given twice'),
        ("a.toml", STARTER.replace("format = 1", "format = 2"), "upgrade"),
        ("a.json", json.dumps(PUMP)[:90], "cut off"),
        ("a.json", "[" * 100_000, "nested deeper"),
        ("a.toml", "a" + ".a" * 100_000 + " = 1", "nested deeper"),
        ("a.toml", "#" * 2_100_000, "limit of 2 MB"),
        ("a.toml", "", "is empty"),
        ("a.json", "[1]", "not a spec"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_named(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    assert words in refusal(tmp_path / name) and name in refusal(tmp_path / name)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_spec_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = STARTER.replace("Two-step plant", "Réacteur Süd")
    (tmp_path / "a.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert wearplan.load(tmp_path / "a.toml").to_dict() == wearplan.load(tomllib.loads(text)).to_dict()


def test_tables_merge_and_lists_replace():
    data = PUMP | {"scenarios": {"x": {"time": {"periods": 2.0}, "demand": {"Product": [1, 2]}}}}
    spec = wearplan.load(data, scenario="x", set={"demand.Product": [3, 4, 5], "operations.0.wear_sd": 1}, alpha=0.2)
    assert (spec.time.period, spec.time.periods, spec.demand, spec.operations[0].wear_sd) == (
        10,
        2,
        {"Product": [3, 4, 5]},
        1,
    )
    assert 'did you mean "x"' in refusal(data, scenario="xx")


def test_another_plugin_drops_only_the_old_ones_keys():
    budget = pump(uncertainty={"set": "budget", "alpha": 0.1, "budget": 2})
    assert wearplan.load(budget, set={"uncertainty.set": "box"}).to_dict()["uncertainty"] == {
        "set": "box",
        "alpha": 0.1,
    }
    limited = wearplan.load(budget, set={"uncertainty.limit": 0.01, "uncertainty.set": "risk"})
    assert limited.to_dict()["uncertainty"] == {"set": "risk", "limit": 0.01}


def test_demand_comes_from_a_table_beside_the_spec(tmp_path):
    (tmp_path / "demand.csv").write_text("Plan for May\n\n Period ;product;Notes\n2;7,5;sale\n1;30\n")
    spec = wearplan.load(write_json(tmp_path / "a.json", PUMP | {"demand": "demand.csv"}))
    assert spec.demand == {"Product": [30, 7.5]}
    (tmp_path / "demand.csv").write_text("period,Product\n1,30\n3,5\n")
    assert "row 3: period 3 where 2 should be" in refusal(tmp_path / "a.json")


def test_warnings_name_the_numbers():
    data = copy.deepcopy(PUMP)
    data["operations"][0] |= {"wear_mean": 60, "duration": 1.5}
    text = "\n".join(wearplan.check(wearplan.load(data)))
    assert "Run on Pump from 1.5 to 2" in text
    assert "Run on Pump is never run: one batch may wear by 60, and a fresh unit has room for only 50" in text
    assert "demand is 30 by then, and at most 0 can be there. No operation that can run makes Product" in text


def test_the_schema_has_the_plugins_keys():
    schema = wearplan.schema()
    assert {"alpha", "budget", "limit", "constraints"} < set(schema["$defs"]["Uncertainty"]["properties"])
    assert {"downtime", "changeovers", "finished", "deliveries", "maintenance"} < set(schema["properties"])
    references = {part.split('"')[0] for part in json.dumps(schema).split("#/$defs/")[1:]}
    assert references <= set(schema["$defs"])
