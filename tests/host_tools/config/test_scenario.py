"""Reading a scenario's table, as people, historians and spreadsheets write it."""

import io
import json
from datetime import datetime

import openpyxl
import pytest

from modtwin import ModtwinError
from modtwin.config.scenario import Scenario
from modtwin.maps.catalog import find_model


@pytest.fixture
def read(tmp_path):
    """Gives each row's time in seconds, with its cells."""

    def read(content):
        path, script = tmp_path / "day.csv", io.BytesIO()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        if problems := Scenario(path, find_model("altosonic-v")).write(script):
            raise problems.error()
        _, *rows = map(json.loads, script.getvalue().splitlines())
        return [(ms / 1000, *cells, *actions) for ms, _, cells, actions in rows]

    return read


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        ("5|7.25", [5, 7.25]),
        ("1735689600|1735689660", [0, 60]),
        ("1735689600000|1735689600250", [0, 0.25]),
        ("08:00|08:30|24:00", [0, 1800, 57600]),
        ("23:59:59|00:00:01", [0, 2]),
        ("59:59.5|00:00.5", [0, 1]),
        ("2024-02-28 23:00:00|2024-03-01T00:00:00.5", [0, 90000.5]),
        ("2024-10-27T02:59:00+02:00|2024-10-27T02:00:00+01:00|2024-10-27T01:01:00Z", [0, 60, 120]),
        ("01.02.2024 00:00:00|02.02.2024 00:00:00", [0, 86400]),
        ("1/2/2024 11:59:00 PM|1/3/2024 12:00:00 AM|1/3/2024 12:00:00 PM", [0, 60, 43260]),
        ("01/02/2024 23:59:00|02/02/2024 00:00:00", [0, 60]),
        ("12/01/2024|13/01/2024", [0, 86400]),
        ("31-Dec-24 23:59:00|01-Jan-25 00:00:00", [0, 60]),
        ("1/2/2024 10:00|1/2/2024 10:00|1/2/2024 10:01", [0, 30, 60]),
    ],
)
def test_times(read, times, seconds):
    rows = read("time,flow\n" + "".join(f"{time},1\n" for time in times.split("|")))
    assert [row[0] for row in rows] == seconds


@pytest.mark.parametrize(
    "content",
    [
        "time,flow\n0,1200.5\n60,3\n",
        "\ufeffTime (min);Flow [m³/h];\r\n0;1.200,5;\r\n;;\r\n1;3,000;\r\n",
        "sep=;\nExport;FT-101\nDate;02.01.2024\n\nDatum;Zeit;flow\n"
        "02.01.2024;10:00:00;1200,50\n02.01.2024;10:01:00;3\n",
        'Timestamp,flow\n,m³/h\n2024-01-02 10:00:00,"1,200.5"\n2024-01-02 10:01:00,3E+00\n',
        "Timestamp,flow\n2024-01-02 10:01:00,3\n2024-01-02 10:00:00,1200.5\n",
        "Timestamp,flow\n45293.5,1200.5\n45293.50069444445,3\n",
        "time\tflow\tcomment\r0\t1200.5\tstart\r60\t3\r".encode("utf-16"),
        "time;flow (m³/h)\n0;1200,5\ntime;flow (m³/h)\n60;3\n".encode("cp1252"),
    ],
)
def test_tables(read, content):
    assert read(content) == [(0, "1200.5"), (60, "3")]


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        ("time (sec)", 2),
        ("time (msec)", 0.002),
        ("Time [milliseconds]", 0.002),
        ("Time (mins)", 120),
        ("Zeit [Minuten]", 120),
        ("time (hr)", 7200),
        ("Zeit [Std.]", 7200),
        ("time (days)", 172_800),
    ],
)
def test_the_heading_names_the_unit_of_time(read, heading, seconds):
    assert read(f"{heading},flow\n2,1\n") == [(seconds, "1")]


@pytest.mark.parametrize("heading", ["time (µs)", "time [us]", "time (weeks)"])
def test_an_unknown_unit_of_time_is_not_read_as_seconds(read, heading):
    with pytest.raises(ModtwinError, match="names an unknown unit; use ms, s, min, h or d"):
        read(f"{heading},flow\n2,1\n")
    assert read(f"{heading},flow\n08:00,1\n08:01,1\n") == [(0, "1"), (60, "1")]


def test_month_first_holds_for_dates_with_points_too(read):
    rows = read("dates = month-first\ntime,flow\n01.02.2024,1\n02.02.2024,1\n")
    assert [row[0] for row in rows] == [0, 31 * 86400]


def test_a_workbook(read):
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Time", "flow"])
    book.active.append([datetime(2024, 1, 2), 1.234])
    book.active.append([datetime(2024, 1, 2, 0, 0, 5), 3])
    book.save(content)
    assert read(content.getvalue()) == [(0, "1.234"), (5, "3")]


def test_actions(read):
    assert read('time;do\n1;"fault kind=delay seconds=0,5;\xa0power_cycle"\n') == [
        (1, ["fault", {"kind": "delay", "seconds": "0.5"}], ["power_cycle", {}])
    ]


def test_a_setting_decides_what_is_in_doubt(read):
    doubtful = "time;flow\n01/02/2024;1.234\n02/02/2024;\n"
    with pytest.raises(ModtwinError, match="either the day or the month"):
        read(doubtful)
    with pytest.raises(ModtwinError, match="row 3: flow 1.234 could be 1.234 or 1234"):
        read("dates = day-first\n" + doubtful)
    assert read("dates = month-first\ndecimal = comma\n" + doubtful) == [
        (0, "1234"),
        (31 * 86400, ""),
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "no header with a column `time`"),
        ("time,flow\n", "no row below"),
        ("time,flow\n0,1\nnoon,1\n,1\n", "row 3: 'noon' is not a time.* row 4: it has no time"),
        ("time,flow\n5,1\n4,1\n", "row 3: the time 4 is before"),
        ("time,flow\n0,1\n00:01,1\n", "not written like"),
        ("time,flow\n0,1,5\n", "row 2: it has a cell in a column with no name"),
        ('time,flow,comment\n0,1,"open\n1,2,\n', "row 2: a quote"),
        ("time,do\n0,fault silence\n", "fault takes NAME=VALUE"),
        ("time,flow\n2024-02-30 00:00:00,1\n", "is not a time"),
        ("time,flow\n45293.5,1\n45293.50069444445,3\n", "seconds or a spreadsheet's dates"),
        ("format = 2\ntime,flow\n0,1\n", "format must be 1"),
    ],
)
def test_mistakes(read, content, words):
    with pytest.raises(ModtwinError, match=words):
        read(content)
