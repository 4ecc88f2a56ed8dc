import datetime

import openpyxl
import pytest
import wearplan
from wearplan.files.tables import read_table
from wearplan.files.times import Clock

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
