"""Each kind of bad input gets its own message."""

import json

import pandas as pd
import pytest
import wearplan
from commands import run
from support import PUMP, optimum, pump, write_json

RUN = {"unit": "Pump", "task": "Run"}
DATED = {"time.start": "2027-01-04T06:00", "time.unit": "h"}
UNWORN = {"units.Tank": {"batch_max": 1}}
TWO_MODES = {"operations": [RUN | {"mode": mode, "duration": 2} for mode in ("Slow", "Fast")]}
CREW = {"name": "Crew", "capacity": 1, "uses": [{"unit": "Pump"}]}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time.scheduled": 2}, "is more than the 1 periods"),
        ({"units.Tank": {"batch_max": 1, "wear": {"threshold": 5}}}, "a unit that wears needs a duration"),
        ({"units.Tank": 5}, "units.Tank"),
        ({"units.Pump.wear.even_scale": {"power": -1, "reference": 1}}, "never leaves 0"),
        ({"units.Pump.wear.even_scale": {"power": 9, "reference": 1}}, "too steep"),
        ({"operations": PUMP["operations"] * 2}, r"repeats operations\[0\]"),
        (UNWORN | {"running": [{"unit": "Tank", "maintenance": True, "remaining": 1}]}, "does not wear"),
        ({"running": [RUN | {"remaining": 1}]}, "needs its size"),
        ({"states": {f"S{number}": {} for number in range(10_001)}}, "past the limit of 10,000"),
        ({"fixed": [RUN | {"start": -2}]}, "is before time 0"),
        ({"fixed": [{"unit": "Pump", "start": 2}]}, "needs exactly one of task"),
        (UNWORN | {"fixed": [{"unit": "Tank", "maintenance": True, "start": 2}]}, "does not wear"),
        (TWO_MODES | {"fixed": [RUN | {"start": 2}]}, "choose from Slow, Fast"),
        ({"deliveries": [{"state": "Product", "time": -1, "amount": 1}]}, "is before time 0"),
        ({"downtime": [{"unit": "Pump", "start": 5, "end": 3}]}, "must be after the start"),
        ({"resources": [CREW, CREW]}, "is given twice"),
        (UNWORN | {"resources": [CREW | {"uses": [{"unit": "Tank"}]}]}, "matches no operation"),
        ({"states.Product.safety_cost": 1}, "safety_stock: is missing"),
        ({"states.Product": {"safety_stock": 9, "capacity": 5}}, "is above the capacity of 5"),
        (DATED | {"calendars": [{"every": 24, "open": ["Mon-Fri 06:00-14:00"]}]}, "repeat weekly"),
        ({"uncertainty": {"set": "risk", "limit": 5}}, "for 5% type 0.05"),
        ({"units.Pump.wear": {"process": "empirical", "threshold": 50, "samples": [1, 1, 1]}}, "not all alike"),
        ({"": 1}, "needs a key such as time.periods"),
        ({f"key{number}": 1 for number in range(60)}, r"and \d+ more"),
    ],
)
def test_a_spec(keys, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(PUMP, set=keys)


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("demand", "period,Product\n1,-5\n", "an amount is negative"),
        ("demand", "period,Prodcut\n1,5\n", 'did you mean "Product"'),
        ("demand", "period,Product,product (kg)\n1,5,5\n", 'more than one column is for "Product"'),
        ("demand", "period,remark\n1,none\n", "has no column for a state"),
        ("demand", "period,state,tonnes made\n1,Product,5\n", 'needs one called "amount"'),
        ("demand", "period,state,amount\n1.5,Product,5\n", "is not one of 1, 2, 3"),
        ("demand", "period,state,amount\n1,Product,5\n2000000,Product,5\n", "lies past the limit"),
        ("demand", "period,Product\n2027-01-04,5\n", "time.start"),
        ("orders", "state,amount,due\nProduct,5,2027-01-04\n", "time.start"),
        ("fixed", "unit,maintenance,start\nPump,perhaps,2\n", "neither yes nor no"),
        ("changeovers", "from,Run\nRun,1\nRun,2\n", "gives a second duration"),
    ],
)
def test_a_table_of_a_spec(tmp_path, key, text, words):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(write_json(tmp_path / "pump.json", PUMP | {key: "table.csv"}))


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("deep.json", '{"a":' * 40 + "1" + "}" * 40, "deep"),
        ("long.json", '{"format": ' + "1" * 5000 + "}", "too many digits"),
        ("plan.json", '{"kind": "plan", "versions": {}}', "is a result, not a spec"),
    ],
)
def test_a_spec_file(tmp_path, name, text, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.load(tmp_path / name)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (" ", "is empty"),
        ('{"kind": "plan", "format": 2}', "is in format 2"),
        ('{"kind": "plam"}', 'did you mean "plan"'),
        ('{"kind": "plan", "objective": 0}', "holds no spec"),
    ],
)
def test_a_result_file(tmp_path, text, words):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.risk(wearplan.load_result(tmp_path / "result.json"))


@pytest.mark.parametrize(
    ("call", "words"),
    [(wearplan.risk, "is not a batch of its spec"), (wearplan.charts, "its rows do not match its spec")],
)
def test_a_result_that_was_edited(tmp_path, call, words):
    data = json.loads(optimum(pump()).to_json())
    data["batches"][0]["unit"] = "Other"
    with pytest.raises(wearplan.InputError, match=words):
        call(wearplan.load_result(write_json(tmp_path / "plan.json", data)))


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (["13/01/2027", "01/14/2027"], {}, "mixes day-first and month-first"),
        (["2027-01-04 06:00 IST", "2027-01-04 07:00 IST"], {}, "is not one offset everywhere"),
        (["2027-03-28 01:30", "2027-03-28 02:30"], {"timezone": "Europe/Berlin"}, "at a clock change"),
        (["2027-01-04", "2027-01-05"], {"timezone": "Europe/Atlantis"}, "Europe/Atlantis"),
        (["2027-01-04", "2027-01-05"], {"date_format": "%Q"}, "--date-format %Q"),
        (["1", "1e16"], {}, "past the limit of 1e15"),
        (["1", "2"], {"columns": {"tme": "time"}}, 'did you mean "time"'),
    ],
)
def test_the_times_of_readings(times, options, words):
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.fit(pd.DataFrame({"asset": "A", "time": times, "reading": [1, 2]}), **options)


def test_readings_with_no_increment():
    with pytest.raises(wearplan.InputError, match="no asset has two readings"):
        wearplan.fit(pd.DataFrame({"asset": ["A", "B", "C"], "time": 1, "reading": [1, 2, 3]}))


def logged(*rows):
    return pd.DataFrame([RUN | {"start": 0, "end": 2} | row for row in rows])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"log": logged({"start": 50, "end": 52})}, "no row of the log lies in this schedule"),
        ({"log": logged({"size": -1})}, "size is negative"),
        ({"log": logged({"start": 3})}, "must end after it starts"),
        ({"stock": pd.DataFrame({"state": ["Product"], "amount": [-1]})}, "amount is negative"),
        ({"readings": pd.DataFrame({"asset": "Valve", "time": [1, 2], "reading": [1, 2]})}, "Valve"),
    ],
)
def test_what_really_happened(given, words):
    spec = pump(time__periods=2)
    with pytest.raises(wearplan.InputError, match=words):
        wearplan.advance(spec, optimum(spec), **given)


def test_arguments():
    spec = wearplan.load(PUMP, set=DATED)
    plan = optimum(spec)
    with pytest.raises(wearplan.InputError, match='did you mean "robust"'):
        wearplan.solve(spec, formulation="robus")
    with pytest.raises(wearplan.InputError, match="needs a time, or a date"):
        wearplan.solve(spec, keep=plan, freeze="Wednesday")
    with pytest.raises(wearplan.InputError, match="is the plan of another period"):
        wearplan.advance(wearplan.load(spec, set={"time.start": "2027-02-01T06:00"}), plan)
    with pytest.raises(wearplan.InputError, match='did you mean "week"'):
        wearplan.init("weak")
    with pytest.raises(wearplan.InputError, match="is of another spec"):
        wearplan.roll(pump(demand__Product=10), 2, resume=wearplan.roll(pump(), 1))


def test_one_file_for_both_the_result_and_the_report(tmp_path):
    write_json(tmp_path / "pump.json", PUMP)
    assert "choose two names" in run("solve", "pump.json", "-o", "a", "--report", "a", cwd=tmp_path, code=2).stderr


class NoPrice(wearplan.Component):
    name = "odd"
    odd: str

    def build(self, model):
        if self.odd == "unbounded":
            model.add_cost("gain", -1 * model.add_variables("gain"))
        else:
            model.linopy.add_variables(1, 2, name="either", semi_continuous=True)


def test_a_model_that_cannot_be_solved():
    with pytest.raises(wearplan.NoPlanError, match="the cost has no lower limit"):
        wearplan.solve(pump([NoPrice], odd="unbounded"), method="direct")
    with pytest.raises(wearplan.PluginError, match="only linear constraints"):
        wearplan.solve(pump([NoPrice], odd="semi-continuous"))
