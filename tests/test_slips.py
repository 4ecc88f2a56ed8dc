"""Tables as planners keep them, and figures that nobody meant."""

import datetime
import json

import openpyxl
import pytest
import wearplan
from commands import run
from support import write_json

DAIRY = {
    "format": 1,
    "time": {"start": "2028-02-28T06:00:00", "unit": "h", "step": 0.25, "period": 168, "periods": 3},  # a Monday
    "states": {"Milk": {"initial": "unlimited"}, "Curd": {}, "Whey": {}},
    "tasks": {
        "Set": {"inputs": {"Milk": 1}, "outputs": {"Curd": 1}},
        "Drain": {"inputs": {"Milk": 1}, "outputs": {"Whey": 1}},
    },
    "units": {"Vat": {"batch_max": 3000}, "Spare": {"batch_max": 3000}},
    "operations": [{"task": task, "unit": "Vat", "duration": 3} for task in ("Set", "Drain")],
}
ORDERS = "name,state,amount,due"


def order(amount, **keys):
    return {"state": "Curd", "amount": amount, "due": 40} | keys


@pytest.fixture
def load(tmp_path):
    def load(key, table, merged=()):
        path = tmp_path / ("t.csv" if isinstance(table, str) else "t.xlsx")
        if isinstance(table, str):
            path.write_text(table)
        else:
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            for cells in merged:
                book.active.merge_cells(cells)
            book.save(path)
        return wearplan.load(write_json(tmp_path / "dairy.json", DAIRY | {key: path.name}))

    return load


def figures(spec, key, *names):
    return [row.get(name, 0) for row in spec.to_dict()[key] for name in names]


@pytest.mark.parametrize(
    "table",
    [
        "Wash (min),Set,Drain\nSet,,45\nDrain,90,\n",
        "from \\ to [minutes];Set;Drain\nSet;;45\nDrain;90;\n",
        "Times in minutes\n,Set,Drain\nSet,,45\nDrain,90,\n",
        "from,Set (min),Drain (min)\nSet,,45\nDrain,90,\n",
        "value,from,Set,Drain\nduration (min),Set,,45\nduration (min),Drain,90,\n",
        "Min changeover,Set,Drain\nSet,,0.75\nDrain,1.5,\n",
        ",Set,Drain\nSet,,0:45\nDrain,1 h 30 min,\n",
        "from,to,duration\nSet,Drain,45 min\nDrain,Set,01:30:00\n",
        "from,to,duration,UoM\nSet,Drain,45,min\nDrain,Set,1.5,h\n",
        [
            ["from", "to", "duration"],
            ["Set", "Drain", datetime.time(0, 45)],
            ["Drain", "Set", datetime.timedelta(hours=1.5)],
        ],
    ],
)
def test_durations_come_in_the_specs_unit(load, table):
    assert figures(load("changeovers", table), "changeovers", "duration") == [0.75, 1.5]


def test_a_matrix_of_costs_is_not_one_of_hours(load):
    spec = load("changeovers", "Cost (EUR),Set,Drain\nSet,,45\n")
    assert figures(spec, "changeovers", "duration", "cost") == [0, 45]


def test_a_merged_cell_counts_in_each_row_that_holds_anything(load):
    rows = [["Orders"], ["name", "state", "amount", "due"], [None, None, "(kg)", "(h)"]]
    rows += [["A", "Curd", 5, 30], ["B", None, 6], ["C", "Whey", 7, 50], [None]]
    spec = load("orders", rows, ["A1:D1", "A2:A3", "B2:B3", "B4:B5", "D4:D5", "A6:A7", "B6:B7", "C6:C7", "D6:D7"])
    assert figures(spec, "orders", "state", "amount", "due") == ["Curd", 5, 30, "Curd", 6, 30, "Whey", 7, 50]
    spec = load("changeovers", [["from", "Set", "Drain"], ["Set", 2, None]], ["B2:C2"])
    assert figures(spec, "changeovers", "to", "duration") == ["Set", 2, "Drain", 2]


@pytest.mark.parametrize(
    ("key", "table", "words"),
    [
        (
            "orders",
            f"{ORDERS},Line Status\nA,Curd,5,9,OPEN\nB,Curd,6,9,canceled\nC,Curd,7,9,Delivered\n",
            "rows 3, 4: marked",
        ),
        (
            "orders",
            f"{ORDERS},Cancelled?\nA,Curd,5,9,no\nB,Curd,6,soon,yes\n",
            'row 3: marked "Cancelled", and left out',
        ),
        ("orders", f"{ORDERS},status\nA,Curd,5,9,Partly shipped\n", "counted in full"),
        (
            "deliveries",
            "state,amount,time,status\nCurd,5,9,In transit\nCurd,6,1,Received\n",
            '"Received", and left out',
        ),
    ],
)
def test_a_status_takes_a_row_out_and_says_so(load, key, table, words):
    spec = load(key, table)
    assert figures(spec, key, "amount") == [5] and words in " ".join(wearplan.check(spec))


def test_a_closed_plant_is_no_closed_row(load):
    assert figures(
        load("downtime", "unit,start,end,status\nVat,1,2,Closed\nVat,3,4,Cancelled\n"), "downtime", "end"
    ) == [2]


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("orders", f"{ORDERS},Unit\nA,Curd,5,9,lbs\nB,Curd,6,9,KG\n"),
        ("demand", "item,week,qty,Unit\nCurd,1,5,l\nCurd,2,6,hl\n"),
    ],
)
def test_one_product_in_two_measures_is_refused(load, key, table):
    with pytest.raises(wearplan.InputError, match=r'row 3: the column "Unit" gives Curd in'):
        load(key, table)


def test_one_measure_may_have_several_spellings(load):
    assert not wearplan.check(load("orders", f"{ORDERS},uom\nA,Curd,500,9,kg\nB,Curd,600,9,KGS\nC,Whey,700,9,l\n"))


@pytest.mark.parametrize(
    ("due", "hours"),
    [
        ("2028-02-29 24:00", 42),
        ("29.02.2028 24:00:00", 42),
        ("2028-W10-2 08:00", 194),
        ("2028-W10", 162),
        ("KW 10/2028", 162),
    ],
)
def test_more_ways_to_write_a_date(load, due, hours):
    assert figures(load("orders", f"{ORDERS}\nA,Curd,5,{due}\n"), "orders", "due") == [hours]


def test_demand_by_calendar_week(load):
    assert load("demand", "item,2028-W09,2028-W10,2028-W11\nCurd,5,6,7\n").demand == {"Curd": [5, 6, 7]}


@pytest.mark.parametrize("cells", [("2028-03-01 10:00", "46814"), ("46814", "01.03.2028")])
def test_a_day_number_among_dates_is_named(load, cells):
    with pytest.raises(wearplan.InputError, match=r"46814 stands among dates.*for 2028-03-02"):
        load("orders", f"{ORDERS}\nA,Curd,5,{cells[0]}\nB,Curd,5,{cells[1]}\n")


WEEKDAYS = {"open": ["Mon-Fri 06:00-22:00"]}
FED = {"states.Curd.capacity": 0, "tasks.Drain.inputs": {"Curd": 1, "Milk": 0}, "operations.1.unit": "Spare"}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"orders": [order(900, name="A"), order(800), order(900, name="A")]}, "orders[2]: the same as orders[0]"),
        ({"orders": [order(900, due="2027-03-01T10:00")]}, "Is the year right?"),
        ({"orders": [order(900, due="2028-03-01")]}, "no time means 00:00"),
        ({"downtime": [{"unit": "Vat", "start": "2027-03-01", "end": "2027-03-02"}]}, "Is the year right?"),
        ({"orders": [order(2400), order(1.2)]}, "If 1.200 stood for 1200"),
        ({"demand.Curd": [2400, 3.0, 1800]}, "If 3.000 stood for 3000"),
        ({"tasks.Set.outputs.Curd": 95, "demand.Curd": 2000}, "write 0.95"),
        (
            {"calendars": [WEEKDAYS, {"units": ["Spare"], "open": ["Sat 06:00-14:00"]}]},
            "cannot open Spare at 2028-03-04 06:00",
        ),
        ({"calendars": [WEEKDAYS, {"units": ["Vat"], "open": ["Mon-Sat 06:00-22:00"]}]}, "cannot open Vat"),
        (FED | {"units.Spare": {"batch_min": 3500, "batch_max": 4000}}, "Drain on Spare can never run"),
    ],
)
def test_a_likely_slip_gets_a_warning(keys, words):
    assert words in " ".join(wearplan.check(wearplan.load(DAIRY, set=keys)))


@pytest.mark.parametrize(
    "keys",
    [
        {"orders": [order(900, name="A"), order(900, name="B"), order(50, due="2028-02-29T24:00"), order(60, due=-50)]},
        {"tasks.Set.outputs.Curd": 80, "demand.Curd": 200_000},
        {"calendars": [WEEKDAYS, {"units": ["Vat"], "open": ["08:00-16:00"]}]},
        FED | {"units.Spare": {"batch_min": 3500, "batch_max": 4000}, "states.Curd.capacity": 500},
    ],
)
def test_what_is_meant_gets_none(keys):
    assert wearplan.check(wearplan.load(DAIRY, set=keys)) == []


def test_check_says_what_it_understood_and_what_it_passed_over(load, tmp_path):
    load(
        "orders", "Week 9\nItem,Qty,Due,Fine,Customer no\nCurd,500,30,2,711\n# rush\nWhey,600,40,3,712\nTotal,1100,,,\n"
    )
    done = run("check", tmp_path / "dairy.json")
    said = (
        '2 rows of orders. Columns: "Item" as state, "Qty" as amount, Due.',
        'the columns "Fine", "Customer no"',
        "rows 4, 6",
        '"Week 9"',
    )
    assert all(words in done.stdout for words in said)
    assert 'column "Fine" have no effect. To use it, name it late_cost' in done.stderr and "Customer" not in done.stderr
    assert json.loads(run("check", tmp_path / "dairy.json", "--json").stdout)["understood"][0].startswith(
        "Time: from 2028"
    )


TOML = """format = 1
operations = [
    # ] is no end
    { task = "Set", unit = "Vat", duration = 3, mode = "a, [b" },

    { task = "Set", unit = "Vat", duration = -1 },
    { task = "Set", unit = "Tub", duration = 3 },
]
[time]
step = 1
period = 8
periods = 1
[tasks]
Set = {}
[units.Vat]
batch_max = 1
[states]
Curd = {}
"""


def test_each_row_of_an_inline_list_has_its_own_line(tmp_path):
    (tmp_path / "a.toml").write_text(TOML)
    with pytest.raises(wearplan.InputError, match=r"(?s)\[1\].duration \(line 6\).*\[2\].unit \(line 7\)"):
        wearplan.load(tmp_path / "a.toml")


@pytest.mark.parametrize("header", ["[time]", "[units.Vat]", "[states]"])
def test_a_key_of_the_whole_spec_below_a_header_is_told_where_to_go(tmp_path, header):
    (tmp_path / "a.toml").write_text(TOML.replace(header, f'{header}\norders = "orders.csv"'))
    with pytest.raises(wearplan.InputError, match=r"orders \(line \d+\): is a key of the whole spec.*above the first"):
        wearplan.load(tmp_path / "a.toml")
