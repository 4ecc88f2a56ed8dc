import datetime

import openpyxl
import pytest
import wearplan
from support import pump
from wearplan.files.tables import read_table
from wearplan.files.times import Clock
from wearplan.fitting.readings import read_readings
from wearplan.results.logs import read_log

CLEAN = "asset,time,reading\nPompé,0,0.5\nPompé,1,1.25\n"


def table(tmp_path, content, required=("time",)):
    path = tmp_path / "t.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, required)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.encode().replace("é,1".encode(), b"\xe9,1"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        'Export of May,,\n\n Asset , TIME (h),Reading \n,,\n"Pompé",0,"0,5"\n\nPompé ,1,"1,25",\n# end\n',
    ],
    ids=range(8),
)
def test_every_way_of_saving_gives_the_same_cells(tmp_path, content):
    read = table(tmp_path, content, ["asset", "time", "reading"])
    assert (list(read.labels("asset")), list(read.numbers("time")), list(read.numbers("reading"))) == (
        ["Pompé"] * 2,
        [0, 1],
        [0.5, 1.25],
    )


def test_a_workbook_may_hold_numbers_for_names_and_real_dates(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("data")
    for row in (
        ["Readings"],
        [],
        ["Unit", "Time"],
        [101, datetime.datetime(2025, 3, 4)],
        [101.0, datetime.datetime(2025, 3, 5, 6)],
    ):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    read = read_table(tmp_path / "t.xlsx", ["unit", "time"])
    assert read.names("unit", ["101", "102"]).to_dict() == {4: "101", 5: "101"}
    assert list(Clock().read(read, "time")) == [0, 30]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ('"1,234.5"\n2', [1234.5, 2]),
        ('"1.234,5"\n"2,5"', [1234.5, 2.5]),
        ("1 234\n\u22122", [1234, -2]),
        ('"1,200"\n900', [1200, 900]),
    ],
)
def test_numbers_as_people_write_them(tmp_path, cells, expected):
    assert list(table(tmp_path, f"time\n{cells}\n").numbers("time")) == expected


@pytest.mark.parametrize(
    ("cells", "options", "hours"),
    [
        ("03/04/2025\n13/04/2025", {}, 240),
        ("04/03/2025\n04/13/2025", {}, 240),
        ("03.04.2025 06:00\n04.04.2025 07:30", {}, 25.5),
        ("03/04/2025\n04/04/2025", {"date_format": "%d/%m/%Y"}, 24),
        ("3 Apr 2025\n5 Apr 2025", {}, 48),
        ("2025-03-30T01:00+01:00\n2025-03-30T04:00+02:00", {}, 2),
        ("2025-03-30 01:00\n2025-03-30 04:00", {"timezone": "Europe/Berlin"}, 2),
        ("2025-10-26 02:30\n2025-10-26 02:30", {"timezone": "Europe/Berlin"}, 1),
    ],
)
def test_dates_become_elapsed_time(tmp_path, cells, options, hours):
    assert list(Clock(**options).read(table(tmp_path, f"time\n{cells}\n"), "time")) == [0, hours]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time\n03/04/2025\n05/04/2025\n", "row 2.*day or the month first.*--date-format"),
        ("time\n1\nlate\n", 'row 3: time "late"'),
        ("time\n1\ninf\n", "row 3.*not a finite"),
        ("time\n2025-01-01T00:00Z\n2025-01-02T00:00\n", "row 3: time has no zone"),
        ("time\n06:00\n07:00\n", "row 2.*not a date"),
        ("a,time\nx,1,5\n", "row 2: has more cells"),
        ("a\ttime\nx\t1,234\n", "thousands or decimals"),
        ("time,Time \n1,2\n".replace("time", "TIME"), "more than one column"),
        ("a,tiem\n1,2\n", 'did you mean "tiem"'),
        (b"PK\x03\x04 broken", "not a readable xlsx"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_named(tmp_path, content, words):
    with pytest.raises(wearplan.InputError, match=words):
        Clock().read(table(tmp_path, content), "time")


def demand(tmp_path, content, **time):
    (tmp_path / "d.csv").write_text(content, encoding="utf-8")
    clock = {"periods": 3, "period": 168, "unit": "h", "start": "2027-01-04T06:00"} | time
    return pump(time=clock, demand=str(tmp_path / "d.csv")).demand["Product"]


@pytest.mark.parametrize(
    "content",
    [
        "Period,Product (kg),Total\n1,1200,1200\n2,950,950\n3,0,0\nTotal,2150,2150\n",
        "period;Product\n;kg\n1;1.200,0\n2;950\n3;0\n",
        "period,Product\n[-],[t]\n１,１２００\n２,９５０\n３,０\n",
        "week,SKU,Qty\n3,product,0\n1,Product,700\n1,Product,500\n2,Product,950\n",
        "Item,Week 1,Week 2,Week 3,Sum\nProduct,1200,950,0,2150\n",
        ",04.01.2027,11.01.2027,18.01.2027\nProduct,1200,950,0\n",
        "Date,Product\n20261220,5\n20270104,1200\n20270117,950\n20270118,0\n",
        "Date,Item,Quantity\n46391,Product,1200\n46398,Product,950\n46405,Product,0\n",
    ],
    ids=range(8),
)
def test_demand_in_any_form(tmp_path, content):
    assert demand(tmp_path, content) == [1200, 950, 0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("period,Product\n1,1.200\n2,950\n3,1.500\n", "row 2.*thousands or decimals"),
        ("period;Product\n1;1,200\n2;950\n3;1,500\n", "row 2.*thousands or decimals"),
        ("period,Product\n1,#REF!\n2,950\n3,1\n", 'row 2: Product "#REF!"'),
        ("week,item,amount\n14,Product,5\n", "first period is 14"),
        ("date,Product\n27-01-13,5\n", "year first or last"),
    ],
)
def test_demand_that_is_in_doubt_is_refused(tmp_path, content, words):
    with pytest.raises(wearplan.InputError, match=words):
        demand(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        "time\n2025-01-31 06:00 UTC+01:00\n2025-01-31 06:00 UTC-1\n",
        "time\nFri Jan 31 2025 06:00:00 GMT+0100 (Central European Standard Time)\nFri Jan 31 2025 07:00:00 GMT+0000\n",
        "time\n2025-03-30 01:00 CET\n2025-03-30 04:00 CEST\n",
        "time\n202501312300\n202502010100\n",
        "Date;Time\n31.01.2025;23:00\n01.02.2025;01:00\n",
        "Timestamp\n45688.25\n45688.333333333\n",
        "time (min)\n0\n120\n",
    ],
    ids=range(7),
)
def test_times_as_other_systems_write_them(tmp_path, content):
    assert list(Clock("h").read(table(tmp_path, content), "time")) == [0, 2]


def test_a_log_may_share_one_date_or_count_in_days(tmp_path):
    for content in (
        "Date,Unit,Task,Start,End\n2025-01-31,Pump,Run,23:00,01:00\n",
        "unit,task,start,end\nPump,Run,45688.25,45688.333333\n",
    ):
        (tmp_path / "log.csv").write_text(content)
        rows = read_log(tmp_path / "log.csv", pump(), Clock("h"), []).rows
        assert (rows.end - rows.start).tolist() == [2]


@pytest.mark.parametrize(
    "content",
    ["Timestamp,A [mm],B [mm],Note\n0,1,2,ok\n1,2,,\n2,Bad,4,\n", "asset,0,1,2\nA,1,2,\nB,2,,4\n"],
)
def test_readings_may_be_wide_either_way(tmp_path, content):
    (tmp_path / "r.csv").write_text(content)
    rows = read_readings(tmp_path / "r.csv", None, Clock()).rows
    assert rows[["asset", "time", "reading"]].values.tolist() == [["A", 0, 1], ["A", 1, 2], ["B", 0, 2], ["B", 2, 4]]


def test_no_sheet_or_formula_is_passed_over_in_silence(tmp_path):
    book = openpyxl.Workbook()
    path = tmp_path / "t.xlsx"
    for sheet, value in ((book.active, 1), (book.create_sheet("May"), 2)):
        sheet.append(["time"])
        sheet.append([value])
    book.save(path)
    with pytest.raises(wearplan.InputError, match='"Sheet" and "May" both'):
        read_table(path, ["time"])
    assert list(read_table(f"{path}#may", ["time"]).numbers("time")) == [2]
    book["Sheet"].sheet_state = "hidden"
    book.active = 1
    book["May"].append(["=A2+1"])
    book.save(path)
    with pytest.raises(wearplan.InputError, match="row 3: time is a formula with no saved value"):
        read_table(path, ["time"]).numbers("time")
