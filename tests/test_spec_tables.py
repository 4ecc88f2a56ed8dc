"""Dates wherever a spec asks for a moment, and tables wherever it asks for rows."""

import json
from datetime import datetime

import openpyxl
import pytest
import wearplan
from commands import run
from support import PUMP, assert_valid, write_json
from test_rules import COLOURS

# Time 0 is a Wednesday at 06:00.
DATED = PUMP | {"time": {"step": 1, "period": 24, "periods": 7, "unit": "h", "start": "2027-01-06T06:00:00"}}


def loaded(tmp_path, key, text, base=DATED, encoding="utf-8", **options):
    (tmp_path / "rows.csv").write_text(text, encoding=encoding)
    return wearplan.load(write_json(tmp_path / "plant.json", base | {key: "rows.csv"}), **options).to_dict()[key]


@pytest.mark.parametrize(
    ("text", "spans"),
    [
        ("Mon-Fri 06:00-22:00", [[0, 16], [24, 40], [48, 64], [120, 136], [144, 160]]),
        ("saturday, SUN 8:30 – 12:00", [[74.5, 78], [98.5, 102]]),
        ("Tue 22:00-08:00", [[160, 170]]),
        ("Fri-Sat", [[42, 66], [66, 90]]),
        ("Mon 06:00-Fri 22:00", [[120, 232]]),
        ("Sun-Mon 00:00-24:00", [[90, 114], [114, 138]]),
    ],
)
def test_spans_of_the_week_count_from_the_start(text, spans):
    calendar = wearplan.load(DATED | {"calendars": [{"open": [text]}]}).to_dict()["calendars"][0]
    assert (calendar["every"], calendar["open"]) == (168, spans)


@pytest.mark.parametrize("text", ["Mon-Fry 06:00-22:00", "Mon 25:00-26:00", "S 06:00-07:00", "", "Mon 6-22"])
def test_a_span_that_cannot_be_read_is_refused(text):
    with pytest.raises(wearplan.InputError, match=r"calendars\[0\].open: .* write it like"):
        wearplan.load(DATED | {"calendars": [{"open": [text]}]})


def test_any_moment_may_be_a_date():
    keys = {
        "downtime": [{"unit": "Pump", "start": "2027-01-05", "end": datetime(2027, 1, 6, 8, 30)}],
        "deliveries": [{"state": "Product", "time": "2027-01-07 06:00", "amount": 1}],
        "fixed": [{"unit": "Pump", "maintenance": True, "start": "2027-01-06T10:00"}],
    }
    data = wearplan.load(DATED | keys).to_dict()
    assert (data["downtime"][0]["start"], data["downtime"][0]["end"]) == (0, 2.5)
    assert (data["deliveries"][0]["time"], data["fixed"][0]["start"]) == (24, 4)


def test_zones_are_followed_or_refused():
    orders = {"orders": [{"state": "Product", "amount": 1, "due": "2027-01-06T08:00Z"}]}
    assert (
        wearplan.load(DATED | orders, set={"time.start": "2027-01-06T06:00+01:00"}).to_dict()["orders"][0]["due"] == 3
    )
    with pytest.raises(wearplan.InputError, match=r"orders\[0\].due: has a zone"):
        wearplan.load(DATED | orders)


ORDERS = [
    {"name": "Müller 7", "state": "Product", "amount": 1200.5, "due": 174, "late_cost": 2},
    {"name": "102", "state": "Product", "amount": 30, "due": 12},
]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "name,state,amount,due,late_cost\nMüller 7,Product,1200.5,2027-01-13 12:00,2\n"
            "102,Product,30,2027-01-06 18:00,\n",
            "utf-8",
        ),
        (
            "Order book\n\nName;STATE;Amount (kg);Due;Late cost;Customer\n"
            "Müller 7;product;1.200,5;13.01.2027 12:00;2;A\n;;;;;\n"
            "102;Product;30;06.01.2027 18:00;;B\n",
            "cp1252",
        ),
        ("due\tamount\tstate\tname\tlate_cost\n174\t1200.5\tProduct\tMüller 7\t2\n12\t30\tProduct\t102\t-\n", "utf-16"),
    ],
)
def test_an_order_book_as_people_save_it(tmp_path, text, encoding):
    assert loaded(tmp_path, "orders", text, encoding=encoding) == ORDERS


def test_an_order_book_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "state", "amount", "due", "late_cost"])
    book.active.append(["Müller 7", "Product", 1200.5, datetime(2027, 1, 13, 12), 2])
    book.active.append([102, "Product", 30, datetime(2027, 1, 6, 18), None])
    book.save(tmp_path / "orders.xlsx")
    spec = wearplan.load(write_json(tmp_path / "plant.json", DATED | {"orders": "orders.xlsx"}))
    assert spec.to_dict()["orders"] == ORDERS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "state,amount,due\nProduct,1,5\nProdukt,1,5\n",
            r'orders\[1\].state \(rows.csv, row 3\): unknown state "Produkt"',
        ),
        ("state,amount,due\nProduct,,5\n", r"amount \(rows.csv, row 2\): is missing"),
        ("state,amount,due,latecost\nProduct,1,5,2\n", 'did you mean "late_cost"'),
        ("state,amount,due\nProduct,1,07/01/2027\n", "row 2: .* day or the month first; write dates like"),
        ("state;amount;due\nProduct;800;5\nProduct;1.200;5\n", "row 3: .* thousands or decimals"),
        ("state,amount\nProduct,1\n", 'has no column "due"'),
    ],
)
def test_a_bad_table_is_refused_with_its_row(tmp_path, text, words):
    with pytest.raises(wearplan.InputError, match=words):
        loaded(tmp_path, "orders", text)


@pytest.mark.parametrize("saved, date", [("46394.75", "2027-01-07 18:00"), ("20270107", "2027-01-07")])
def test_a_date_that_was_saved_as_a_number_is_a_date(tmp_path, saved, date):
    one, other = (loaded(tmp_path, "orders", f"state,amount,due\nProduct,1,{due}\n") for due in (saved, date))
    assert one == other


def test_a_duration_in_another_unit_is_converted(tmp_path):
    assert loaded(tmp_path, "changeovers", "from,to,duration (min)\nRun,Run,90\n")[0]["duration"] == 1.5


def test_a_setting_reaches_into_a_table(tmp_path):
    assert loaded(tmp_path, "orders", "state,amount,due\nProduct,1,5\n", set={"orders.0.amount": 8})[0]["amount"] == 8


@pytest.mark.parametrize(
    "text",
    [
        "unit,from,to,duration,cost\nMixer,Red,White,3,50\nMixer,White,Red,1,\n",
        "unit,from,value,Red,White\nMixer,Red,duration,-,3\nMixer,Red,cost,,50\nMixer,White,duration,1,\n",
        "value;from \\ to;red;white\nduration;Red;;3\nduration;White;1;\nCost;Red;;50\n",
    ],
)
def test_changeovers_as_a_list_or_a_matrix(tmp_path, text):
    rules = [
        (r["unit"], r["from"], r["to"], r["duration"], r.get("cost", 0))
        for r in loaded(tmp_path, "changeovers", text, PUMP | COLOURS)
    ]
    assert rules == [("Mixer", "Red", "White", 3, 50), ("Mixer", "White", "Red", 1, 0)]


def test_a_bare_matrix_holds_durations_for_every_unit_that_runs_both(tmp_path):
    rules = loaded(tmp_path, "changeovers", "Changeovers\n,Red,White\nRed,,3\nWhite,1,\n", PUMP | COLOURS)
    assert [(r["unit"], r["from"], r["to"], r["duration"]) for r in rules] == [
        ("Mixer", "Red", "White", 3),
        ("Mixer", "White", "Red", 1),
    ]


@pytest.mark.parametrize(
    ("key", "text", "rows"),
    [
        (
            "operations",
            "task,unit,duration,wear_mean\nrun,pump,2,10\n",
            [{"task": "Run", "unit": "Pump", "duration": 2, "wear_mean": 10}],
        ),
        ("running", "unit,remaining,cleaning\nPump,2,yes\n", [{"unit": "Pump", "remaining": 2, "cleaning": True}]),
        (
            "fixed",
            "unit,task,start\nPump,maintenance,2027-01-06 09:00\n",
            [{"unit": "Pump", "maintenance": True, "start": 3}],
        ),
        (
            "calendars",
            "units,every,open\npump,24,0-8; 9-17\n",
            [{"units": ["Pump"], "every": 24, "open": [[0, 8], [9, 17]]}],
        ),
        (
            "resources",
            "name,capacity,task,amount,per_size\nCrew,2,Run,1,\nSteam,9,,,0.5\nCrew,2,,0.5,\n",
            [
                {"name": "Crew", "uses": [{"task": "Run", "amount": 1}, {"amount": 0.5}]},
                {"name": "Steam", "uses": [{"per_size": 0.5}]},
            ],
        ),
    ],
)
def test_every_list_of_rows_may_be_a_table(tmp_path, key, text, rows):
    found = loaded(tmp_path, key, text)
    assert [{name: row[name] for name in wanted} for row, wanted in zip(found, rows, strict=True)] == rows


@pytest.mark.thorough
def test_the_example_week_from_init_to_a_workbook(tmp_path):
    run("init", "week", cwd=tmp_path)
    assert "needs that name" in run("init", "week", "-o", "again.toml", cwd=tmp_path, code=2).stderr
    assert "week-orders.csv" in run("solve", "plant.toml", "-o", "week-orders.csv", cwd=tmp_path, code=2).stderr
    text = run("solve", "plant.toml", "--iterations", 100_000, "-o", "plan.json", cwd=tmp_path).stdout
    assert " of 9" in text and "LATE AND MISSED ORDERS" in text and "SO-102" in text
    plan = wearplan.load_result(tmp_path / "plan.json")
    assert_valid(plan.spec, plan)
    assert all((batch.start % 24) < 16 and batch.end <= 112 for batch in plan.batches)
    charts = {name: {trace.name for trace in figure.data} for name, figure in wearplan.charts(plan).items()}
    assert {"Closed", "Fixed", "Changeover", "No maintenance"} <= charts["schedule"]
    assert {"Due", "On time", "Late"} <= charts["orders"] and {"In use", "Capacity"} <= charts["loads"]
    assert "Safety stock" in charts["stock_by_period"]
    run("export", "plan.json", "-o", "plan.xlsx", cwd=tmp_path)
    book = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert all(book[name].max_row > 1 for name in ("orders", "shipments", "loads", "marks", "outages", "levels"))
    assert book["orders"]["E2"].value == datetime(2027, 1, 4, 18)
    assert json.loads(run("check", "plant.toml", "--json", cwd=tmp_path).stdout)["warnings"] == []
